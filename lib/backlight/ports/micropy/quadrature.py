"""Counts a rotary encoder's edges by walking its four states."""

from machine import Pin

from backlight.ports.micropy.port import pad

# For each reading of (a, b) as two bits, its place in the cycle that starts at rest with `a` falling.
_PLACES = b"\x02\x01\x03\x00"


class Quadrature:
    """The count's last two bits are always that place, so bounce cancels itself and a detent never slips."""

    def __init__(self, a: int, b: int) -> None:
        self._pins = a, b
        self.lines: list[Pin] = []
        self.edges = 0
        self._direction = 1

    def open(self) -> None:
        self.lines = [Pin(pad(pin), Pin.IN, Pin.PULL_UP) for pin in self._pins]
        self._a, self._b = self.lines
        self.look(None)

    def look(self, _: object) -> None:
        """A hard interrupt calls this. It allocates nothing."""
        try:
            move = _PLACES[self._a() << 1 | self._b()] - self.edges & 3
            if move == 2:  # An edge went by unseen.
                self.edges += 2 * self._direction
            elif move:
                self._direction = 2 - move
                self.edges += 2 - move
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch the interrupt off. The next look catches up.

    def is_noisy(self) -> bool:
        return False
