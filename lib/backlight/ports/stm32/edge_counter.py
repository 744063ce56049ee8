"""Counts an encoder's edges by looking at its pins from a timer's hard callback.

A pin's own interrupt would outlive the heap at a soft reset, and noise could starve the REPL through it.
"""

from micropython import const
from pyb import Timer

from backlight.ports.micropy.quadrature import Quadrature

_TIMER = const(9)
_LOOKS_PER_S = const(1000)  # At 200 detents a second, each state lasts 1.25 ms.


class SampledCounter(Quadrature):
    TIMER: int | None = _TIMER

    def open(self) -> None:
        super().open()
        Timer(_TIMER, freq=_LOOKS_PER_S).callback(self.look)

    def close(self) -> None:
        if self.lines:
            Timer(_TIMER).deinit()
            self.lines = []
