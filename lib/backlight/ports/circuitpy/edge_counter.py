"""Counts an encoder's edges with rotaryio, which goes on between polls."""

from micropython import const

from backlight.ports.circuitpy.port import RP2, pad, since, ticks_ms

try:
    import rotaryio
except ImportError:
    raise ValueError("encoder needs rotaryio, which this board's CircuitPython lacks: use buttons") from None

# No hand makes more edges than a burst and so many a millisecond.
_BURST = const(8)
_MOST_PER_MS = const(1)


class RotaryCounter:
    RESTING_POLL_MS = 10
    TIMER: int | None = None
    noisy = lost = False

    def __init__(self, a: int, b: int) -> None:
        if RP2 and abs(a - b) != 1:
            raise ValueError(
                f"on CircuitPython, encoder a and b must be neighbours, such as GP{a} and GP{a ^ 1}"
            )
        self._pins = a, b
        self._encoder: rotaryio.IncrementalEncoder | None = None
        self.edges, self._read_at = 0, ticks_ms()

    def open(self) -> None:
        try:
            self._encoder = rotaryio.IncrementalEncoder(pad(self._pins[0]), pad(self._pins[1]), divisor=1)
        except RuntimeError:
            raise OSError("encoder needs a PIO state machine, and none is free") from None

    def was_stirred(self) -> bool:
        before, self.edges = self.edges, self._encoder.position if self._encoder else 0
        if abs(self.edges - before) > _BURST + _MOST_PER_MS * since(self._read_at):
            self.lost = True
        self._read_at = ticks_ms()
        return self.edges != before

    def close(self) -> None:
        if self._encoder:
            self._encoder.deinit()
            self._encoder = None
