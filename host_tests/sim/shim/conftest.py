from itertools import pairwise

import pytest

from backlightctl.sim.shim import ShimBoard


class Trace(list):
    """A pin's changes from now on, as (time, level)."""

    def __init__(self, board, pin):
        board.watch(pin, lambda t, level: self.append((t, level)))
        self.clear()

    @property
    def levels(self):
        return [level for _, level in self]

    @property
    def pulses(self):
        """The start and the width of each whole high pulse."""
        return [(t, end - t) for (t, level), (end, _) in pairwise(self) if level]

    @property
    def widths(self):
        return [width for _, width in self.pulses]

    @property
    def periods(self):
        return [b - a for a, b in pairwise(t for t, level in self if level)]


@pytest.fixture
def record():
    return Trace


@pytest.fixture
def booted():
    """Makes boards, runs some code on them, and closes them afterwards."""
    boards = []

    def make(board="pico", runtime="micropython", files=None, code="", **options):
        made = ShimBoard(board, runtime, {k: v.encode() for k, v in (files or {}).items()}, **options)
        boards.append(made)
        made.boot()
        if code:
            made.exec(code)
        return made

    yield make
    for board in boards:
        board.close()
