"""An ADC pin on CircuitPython."""

from backlight.ports.circuitpy.port import pad


class Analog:
    def __init__(self, pin: int) -> None:
        try:
            from analogio import AnalogIn
        except ImportError:
            raise OSError("this CircuitPython has no analogio, which an ADC pin needs") from None
        self._input = AnalogIn(pad(pin))

    def read(self) -> int:
        return self._input.value

    def close(self) -> None:
        self._input.deinit()
