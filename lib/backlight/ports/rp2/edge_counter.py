"""Counts an encoder's edges from the pins' hard interrupts, which a soft reset shuts down safely."""

from time import ticks_ms

from micropython import const

from backlight.ports.micropy.port import since
from backlight.ports.micropy.quadrature import Quadrature

# The fastest hand makes about 40 interrupts in a window, bounce included. Noise gets a rest after each burst.
_WINDOW_SHIFT = const(4)  # 16 ms
_MOST_IN_A_WINDOW = const(80)
_REST_MS = const(200)
_QUIET_MS = const(50)


class InterruptCounter(Quadrature):
    def open(self) -> None:
        super().open()
        self._window = self._interrupts = self._tripped = 0
        self._armed = False
        self._handler = self._on_edge
        self._arm(True)

    def _arm(self, armed: bool) -> None:
        self._armed = armed
        for line in self.lines:
            line.irq(self._handler if armed else None, hard=True)

    def _on_edge(self, _: object) -> None:
        self.look(None)
        try:
            now = ticks_ms()
            if now >> _WINDOW_SHIFT != self._window:  # type: ignore[operator]
                self._window = now >> _WINDOW_SHIFT  # type: ignore[operator]
                self._interrupts = 0
            self._interrupts += 1
            if self._interrupts > _MOST_IN_A_WINDOW:
                self._tripped = now  # type: ignore[assignment]
                self.noisy = True
                self._arm(False)
        except KeyboardInterrupt:
            pass  # As in `look`.

    def recover(self) -> None:
        rested_ms = since(self._tripped)
        if not self._armed and rested_ms > _REST_MS:
            self.look(None)
            self._arm(True)
        elif self._armed and rested_ms > _REST_MS + _QUIET_MS:
            self.noisy = False

    def close(self) -> None:
        self._arm(False)
