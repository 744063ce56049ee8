"""A Raspberry Pi Pico on rp2040py, with the official MicroPython or CircuitPython image."""

from .board import EmulatedPico
from .server import SerialServer, serve

__all__ = ["EmulatedPico", "SerialServer", "serve"]
