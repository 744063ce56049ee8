"""Puts the firmware on a board: over the serial line for MicroPython, on the drive for CircuitPython."""
