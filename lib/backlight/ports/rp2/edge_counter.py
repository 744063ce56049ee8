"""Counts an encoder's edges from the pins' hard interrupts, which a soft reset shuts down safely."""

from time import ticks_ms

from machine import Pin, disable_irq, enable_irq
from micropython import const

from backlight.ports.micropy.quadrature import Quadrature

_WINDOW_SHIFT = const(4)  # 16 ms
_MOST_IN_A_WINDOW = const(24)  # 200 detents a second make 13.
_MOST_REPEATS = const(2)  # Bounce is over by the next poll, or the one after.


class InterruptCounter(Quadrature):
    """After its edge, a line goes unwatched until the other's edge or a poll. So chatter costs nothing."""

    def open(self) -> None:
        super().open()
        self._window = self._interrupts = self._repeats = 0
        self._last: Pin | None = None
        self._handler = self._on_edge
        self._watch_both()

    def _watch_both(self) -> None:
        for line in self.lines:
            line.irq(self._handler, hard=True)
        self.look(None)
        self.unwatched = None

    def _on_edge(self, line: Pin) -> None:
        try:
            line.irq(None)
            window = ticks_ms() >> _WINDOW_SHIFT  # type: ignore[operator]
            self._interrupts = self._interrupts + 1 if window == self._window else 1
            self._repeats = self._repeats + 1 if line is self._last else 0
            self._window, self._last = window, line
            if self._interrupts > _MOST_IN_A_WINDOW:
                self.lost = True  # Noise on both lines, which stay unwatched until the poll.
            elif self.unwatched:
                self.unwatched.irq(self._handler, hard=True)
            self.look(None)
            self.unwatched = line
            self.stir()
        except KeyboardInterrupt:
            self._stirred = True  # As in `look`. The next poll puts it right.

    def was_stirred(self) -> bool:
        stirred = super().was_stirred()
        if stirred:
            state = disable_irq()
            try:
                self._watch_both()
            finally:
                enable_irq(state)
        else:
            self._last, self._repeats = None, 0
        self.noisy = self._repeats > _MOST_REPEATS
        return stirred

    def close(self) -> None:
        for line in self.lines:
            line.irq(None)
