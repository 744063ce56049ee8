"""Counts an encoder's edges with rotaryio, which goes on between polls."""

from micropython import const

from backlight.ports.circuitpy.port import RP2, pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

try:
    import rotaryio
except ImportError:
    raise ValueError("encoder needs rotaryio, which this board's CircuitPython lacks: use buttons") from None


class RotaryCounter:
    noisy = False
    wake: Any = None

    def __init__(self, a: int, b: int) -> None:
        if RP2 and abs(a - b) != 1:
            raise ValueError(
                f"on CircuitPython, encoder a and b must be neighbours, such as GP{a} and GP{a ^ 1}"
            )
        self._pins = a, b
        self._encoder: rotaryio.IncrementalEncoder | None = None

    def open(self) -> None:
        try:
            self._encoder = rotaryio.IncrementalEncoder(pad(self._pins[0]), pad(self._pins[1]), divisor=1)
        except RuntimeError:
            raise OSError("encoder needs a PIO state machine, and none is free") from None

    @property
    def edges(self) -> int:
        return self._encoder.position if self._encoder else 0

    def recover(self) -> None:
        pass

    def close(self) -> None:
        if self._encoder:
            self._encoder.deinit()
            self._encoder = None
