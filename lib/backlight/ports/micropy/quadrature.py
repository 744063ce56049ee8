"""Counts a rotary encoder's edges by walking its four states."""

from machine import Pin
from micropython import const, schedule

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

# For each reading of (a, b) as two bits, its place in the cycle that starts at rest with `a` falling.
_PLACES = b"\x02\x01\x03\x00"


class Quadrature:
    """The count's last two bits are always that place, so bounce cancels itself and a detent never slips."""

    def __init__(self, a: int, b: int, counts: int) -> None:
        self._pins = a, b
        self._counts = counts
        self.wake: Callable[[object], None] | None = None
        self.lines: list[Pin] = []
        self.edges = 0
        self.noisy = False
        self._direction = 1

    def open(self) -> None:
        self.lines = [Pin(pad(pin), Pin.IN, Pin.PULL_UP) for pin in self._pins]
        self._read_a, self._read_b = self.lines
        self.look(None)

    def look(self, _: object) -> None:
        """A hard interrupt calls this. It allocates nothing."""
        try:
            move = _PLACES[self._read_a() << 1 | self._read_b()] - self.edges & 3
            if move:
                self._count(move)
        except (KeyboardInterrupt, RuntimeError):
            pass  # Ctrl-C or a full scheduler. Uncaught, either would switch the interrupt off.

    def _count(self, move: int) -> None:
        if move == 2:  # An edge went by unseen.
            self.edges += 2 * self._direction
        else:
            self._direction = 2 - move
            self.edges += 2 - move
        wake = self.wake
        if wake and not self.edges % self._counts:
            self.wake = None
            schedule(wake, None)

    def recover(self) -> None:
        pass
