"""LED backlight control for MicroPython and CircuitPython."""

from backlight.controller import Backlight as Backlight
