"""Counts a rotary encoder's edges by walking its four states."""

from machine import Pin
from micropython import const

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# For each reading of (a, b) as two bits, its place in the cycle that starts with both open and `a` falling.
_PLACES = b"\x02\x01\x03\x00"


class Quadrature:
    """The count's last two bits are always that place, so bounce cancels itself and a detent never slips."""

    RESTING_POLL_MS = 1000  # In case a wake found the scheduler's queue full.
    TIMER: int | None = None

    def __init__(self, a: int, b: int, wake: Callable[[], None]) -> None:
        self._pins, self._wake = (a, b), wake
        self.lines: list[Pin] = []
        self.edges = 0
        self.unwatched: Pin | None = None
        """A line that may have moved unseen."""
        self.noisy = self.lost = self._stirred = self._asleep = False

    def open(self) -> None:
        self.lines = [Pin(pad(pin), Pin.IN, Pin.PULL_UP) for pin in self._pins]
        self._a, self._b = self.lines
        self.edges = _PLACES[self._a() << 1 | self._b()]

    def look(self, _: object) -> None:
        """A hard interrupt calls this. It allocates nothing."""
        try:
            move = _PLACES[self._a() << 1 | self._b()] - self.edges & 3
            if move:
                self._count(move)
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch the interrupt off.

    def _count(self, move: int) -> None:
        if move != 2:
            self.edges += 2 - move
        else:  # Both have changed. The unwatched one came first, and without one this is no turn.
            self.edges += 2 if self.unwatched is self.lines[self.edges & 1] else -2
            self.lost = self.lost or self.unwatched is None
        self.stir()

    def stir(self) -> None:
        self._stirred = True
        if self._asleep:
            self._wake()
            self._asleep = False

    def was_stirred(self) -> bool:
        self._asleep = True  # First, so that no edge can come between the answer and this.
        if not self._stirred:
            return False
        self._asleep = self._stirred = False
        return True
