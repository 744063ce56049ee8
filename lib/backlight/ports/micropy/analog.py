"""An ADC pin on MicroPython."""

from machine import ADC, Pin

from backlight.ports.micropy.port import pad


class Analog:
    def __init__(self, pin: int) -> None:
        self.read = ADC(Pin(pad(pin))).read_u16

    def close(self) -> None:
        """MicroPython reserves nothing for an ADC."""
