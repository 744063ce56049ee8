"""A knob and buttons: contacts that close to ground, and bounce as they open and close."""

import functools
import random

from backlightctl.sim.board import Board

_MS = 1_000_000
_MOST_BOUNCES = 3


class Contact:
    """Open, it leaves the pin to the board's pull-up. In `edges` that is a 1."""

    def __init__(self, board: Board, pin: str, bounce_ms: float, record: bool = True) -> None:
        self._board, self._pin, self._record = board, pin, record
        self._bounce_ns = bounce_ms * _MS
        self._random = random.Random(pin)
        self.chatter: int | None = None
        """The extra edges in each bounce, an even number. Without it, there are a few."""
        self._level = 1
        self._disturbed = False
        self.edges: list[tuple[int, int]] = [(board.now_ns, 1)]

    def move(self, t_ns: int, level: int) -> None:
        """Begin to close (0) or open (1) at that time. It has come to rest after the bounce time."""
        count = self.chatter or 2 * self._random.randint(1, _MOST_BOUNCES) if self._bounce_ns else 0
        delays = sorted(round(self._random.uniform(0, self._bounce_ns)) for _ in range(count))
        for number, delay_ns in enumerate([0, *delays]):
            self._board.call_at(t_ns + delay_ns, functools.partial(self._put, level ^ number & 1))

    def noise(self, hz: float, duty: float, ms: float, after_ms: float = 0) -> None:
        """Pull the wire low for this part of each period. A closed contact hides it. This returns at once."""
        start_ns = self._board.now_ns + after_ms * _MS
        for period in range(round(hz * ms / 1000)):
            for part, disturbed in (0, True), (duty, False):
                t_ns = round(start_ns + (period + part) * 1000 * _MS / hz)
                self._board.call_at(t_ns, functools.partial(self._disturb, disturbed))

    def _disturb(self, disturbed: bool) -> None:
        self._disturbed = disturbed
        self._put(self._level)

    def _put(self, level: int) -> None:
        self._level, level = level, 0 if self._disturbed else level
        if self._record:
            self.edges.append((self._board.now_ns, level))
        self._board.drive(self._pin, None if level else 0)


class Button(Contact):
    def __init__(self, board: Board, pin: str, bounce_ms: float = 2, record: bool = True) -> None:
        super().__init__(board, pin, bounce_ms, record)

    def press(self, ms: float = 80) -> None:
        """From now, for that long. This returns at once."""
        self.move(self._board.now_ns, 0)
        self.move(self._board.now_ns + round(ms * _MS), 1)


class Encoder:
    """It starts on a detent with both contacts open. `counts` is the edges from one detent to the next."""

    def __init__(
        self, board: Board, a: str, b: str, counts: int = 4, bounce_ms: float = 0.1, record: bool = True
    ) -> None:
        self._board, self._counts = board, counts
        self.a, self.b = (Contact(board, pin, bounce_ms, record) for pin in (a, b))
        self._phase = 0  # Forwards: a falls, b falls, a rises, b rises.
        self._free_ns = 0

    def turn(self, detents: float, ms_each: float = 20) -> None:
        """Forwards if positive, from now or from the end of the last turn. This returns at once."""
        t_ns = max(self._board.now_ns, self._free_ns)
        for _ in range(round(abs(detents) * self._counts)):
            boundary = self._phase if detents > 0 else (self._phase - 1) % 4
            (self.b if boundary & 1 else self.a).move(t_ns, int((boundary > 1) == (detents > 0)))
            self._phase = (self._phase + (1 if detents > 0 else -1)) % 4
            t_ns += round(ms_each * _MS / self._counts)
        self._free_ns = t_ns
