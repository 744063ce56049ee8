"""A Raspberry Pi Pico on rp2040py, with the official MicroPython or CircuitPython image."""

from .board import EmulatedPico

__all__ = ["EmulatedPico"]
