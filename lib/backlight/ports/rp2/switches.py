"""Switches whose every edge is noticed, by the pins' hard interrupts."""

from time import sleep_ms

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_RESTING_POLL_MS = const(1000)  # In case a wake found the scheduler's queue full.


class InterruptSwitches:
    """An edge turns its pin's interrupt off until the next poll, so noise cannot take the processor."""

    BUSY_POLL_MS = 5

    def __init__(self, pins: list[int], wake: Callable[[], None]) -> None:
        self._lines = [Pin(pin, Pin.IN, Pin.PULL_UP) for pin in pins]
        self._moved = [False] * len(pins)
        self._wake, self._handler = wake, self._on_edge
        self.poll_ms = self.BUSY_POLL_MS
        sleep_ms(1)  # For the pull-ups to charge the wires.
        for line in self._lines:
            line.irq(self._handler, hard=True)

    def _on_edge(self, line: Pin) -> None:
        try:
            self._moved[self._lines.index(line)] = True
            line.irq(None)
            if self.poll_ms == _RESTING_POLL_MS:
                self.poll_ms = self.BUSY_POLL_MS
                self._wake()
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch the interrupt off.

    def stayed_closed(self) -> int:
        self.poll_ms = _RESTING_POLL_MS
        closed = 0
        for n in range(len(self._lines)):
            line = self._lines[n]
            if self._moved[n]:
                self._moved[n], self.poll_ms = False, self.BUSY_POLL_MS
                line.irq(self._handler, hard=True)
            elif not line():
                closed |= 1 << n
        return closed

    def close(self) -> None:
        for line in self._lines:
            line.irq(None)
