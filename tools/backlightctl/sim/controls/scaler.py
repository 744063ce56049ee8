"""The board that makes the picture, as the backlight sees it: an enable and a dimming signal."""

import functools
import random

from backlightctl.sim.board import Board


class Wire:
    """A pin that is driven from outside, with a probe on it."""

    def __init__(self, board: Board, pin: str, level: int = 0, record: bool = True) -> None:
        self.board, self._pin, self._record = board, pin, record
        self.level = level
        self.edges: list[tuple[int, int]] = [(board.now_ns, level)]
        board.drive(pin, level)

    def put(self, level: int) -> None:
        if level != self.level:
            self.level = level
            if self._record:
                self.edges.append((self.board.now_ns, level))
            self.board.drive(self._pin, level)


class Pwm(Wire):
    """Low until `play`. A change takes effect at the next period, as it does in a scaler's counter."""

    def __init__(self, board: Board, pin: str, record: bool = True, seed: int = 0) -> None:
        super().__init__(board, pin, 0, record)
        self.hz, self.duty, self.jitter = 200.0, 0.0, 0.0
        self._random = random.Random(seed)
        self._running = False
        self._start_ns = 0.0
        self._fall = functools.partial(self.put, 0)

    def play(self, duty: float, hz: float | None = None, jitter: float | None = None) -> None:
        """`duty` is the part of each period that is high. Each width is off by up to `jitter` of itself."""
        self.duty = duty
        self.hz = self.hz if hz is None else hz
        self.jitter = self.jitter if jitter is None else jitter
        if not self._running:
            self._start_ns = self.board.now_ns
            self._period()

    def _period(self) -> None:
        self._running = 0 < self.duty < 1
        self.put(int(self.duty > 0))
        if self._running:
            period_ns = 1e9 / self.hz
            width_ns = self.duty * period_ns * (1 + self.jitter * self._random.uniform(-1, 1))
            if width_ns < period_ns:
                self.board.call_at(round(self._start_ns + width_ns), self._fall)
            self._start_ns += period_ns
            self.board.call_at(round(self._start_ns), self._period)
