"""LED backlight control for MicroPython and CircuitPython."""

from backlight.api import Backlight as Backlight

__version__ = "0.3.0"
