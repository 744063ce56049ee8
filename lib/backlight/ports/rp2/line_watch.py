"""A logic signal that may be pulsed, whose every edge is noticed by the pin's hard interrupt."""

from machine import Pin
from micropython import const

from backlight.ports.line_watch import SampledLine

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_PULSING_POLL_MS = const(500)
_RESTING_POLL_MS = const(2000)  # In case a wake found the scheduler's queue full.


class InterruptLine(SampledLine):
    """An edge turns the interrupt off until the next look, so pulses and noise cannot take the processor."""

    BUSY_POLL_MS = 50

    def __init__(self, pin: int, active: int, wake: Callable[[], None]) -> None:
        super().__init__(pin, active)
        self._line = Pin(pin)
        self._moved = False
        self._wake, self._handler = wake, self._on_edge
        self._line.irq(self._handler, hard=True)

    def _on_edge(self, line: Pin) -> None:
        try:
            self._moved = True
            line.irq(None)
            if self.poll_ms == _RESTING_POLL_MS:
                self._wake()
        except KeyboardInterrupt:
            pass  # The next look finds the edge.

    def was_active(self) -> bool:
        """After a lone edge, the next look comes soon enough to tell it from pulses."""
        last_ms, self.poll_ms = self.poll_ms, _RESTING_POLL_MS
        if not self._moved:
            return self._level() == self._active
        self._moved = False
        self.poll_ms = self.BUSY_POLL_MS if last_ms == _RESTING_POLL_MS else _PULSING_POLL_MS
        self._line.irq(self._handler, hard=True)
        return True

    def close(self) -> None:
        self._line.irq(None)
