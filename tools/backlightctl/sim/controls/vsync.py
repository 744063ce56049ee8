"""A display's VSYNC: a short pulse for each frame, at a fixed rate or a variable one."""

import functools
import random

from backlightctl.sim.board import Board
from backlightctl.sim.controls.scaler import Wire

PULSE_NS = 100_000
_GLITCH_NS = 2_000


class Vsync(Wire):
    """Low until `play`. `frames` are the times at which its pulses began, glitches apart."""

    def __init__(self, board: Board, pin: str, record: bool = True, seed: int = 0) -> None:
        super().__init__(board, pin, 0, record)
        self.frames: list[int] = []
        self._random = random.Random(seed)
        self._rates = 0.0, 0.0
        self._turn = 0  # Edges that were planned before the last `play` are dropped.

    def play(self, hz: float, most_hz: float | None = None, after_ns: int = PULSE_NS) -> None:
        """With `most_hz`, each frame has a rate of its own between the two. 0 stops it."""
        self._rates = hz, most_hz or hz
        self._turn += 1
        self.put(0)
        if hz:
            self._plan(self.board.now_ns + after_ns)

    def glitch(self) -> None:
        """A spike, now."""
        if not self.level:
            self.put(1)
            self.board.call_at(self.board.now_ns + _GLITCH_NS, functools.partial(self.put, 0))

    def _plan(self, t_ns: float) -> None:
        self.board.call_at(round(t_ns), functools.partial(self._rise, self._turn, t_ns))

    def _rise(self, turn: int, t_ns: float) -> None:
        if turn == self._turn:
            self.put(1)
            if self._record:
                self.frames.append(round(t_ns))
            self.board.call_at(round(t_ns) + PULSE_NS, functools.partial(self._fall, turn))
            self._plan(t_ns + 1e9 / self._random.uniform(*self._rates))

    def _fall(self, turn: int) -> None:
        if turn == self._turn:
            self.put(0)
