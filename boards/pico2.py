"""Raspberry Pi Pico 2 and Pico 2 W, which have the Pico's pins."""

from backlight.loading import load

TRANSIENT = True

_PICO = load("boards.pico")
FAMILY = "rp2"
PINS: str = _PICO.PINS
I2C: dict[str, int] = _PICO.I2C
WIRING: dict[str, str] = _PICO.WIRING
