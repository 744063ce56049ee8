"""Turns a knob's edges into clicks, wherever in their cycle it rests."""


class Detents:
    """A click is `counts` edges from where the knob last rested, so rocking short of one does nothing.

    That place may be no detent: a hand can pause, and power can come on, between two. So the edges that are
    left over at each rest are kept, and make a click when they add up to one.
    """

    def __init__(self, counts: int) -> None:
        self._counts = counts
        self._used = self._spare = 0

    def begin_at(self, edges: int) -> None:
        """Take this for a detent."""
        self._used, self._spare = edges, 0

    def was_on_a_detent(self) -> None:
        """The last rest was too long to be a pause."""
        self._spare = 0

    def moving(self, edges: int) -> int:
        """The clicks since the last call."""
        moved = edges - self._used
        if self._counts == 1:  # The newest edge may be bounce or noise, so it waits for another or a rest.
            moved -= (moved > 0) - (moved < 0)
        clicks = self._whole(moved)
        self._used += clicks * self._counts
        return clicks

    def resting(self, edges: int) -> int:
        """The same, once the knob has stopped."""
        self._spare += edges - self._used
        self._used = edges
        clicks = self._whole(self._spare)
        self._spare -= clicks * self._counts
        return clicks

    def _whole(self, edges: int) -> int:
        return edges // self._counts if edges > 0 else -(-edges // self._counts)
