"""The RP2040 at register level, and MicroPython's rp2 port on top of it."""
