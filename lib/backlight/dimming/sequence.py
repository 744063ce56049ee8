"""The steps of `play`. Each one's end is counted from the end of the last, so lateness never adds up."""

from micropython import const

from backlight.dimming.curve import LONGEST_MS
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_MOST_STEPS = const(64)
_MOST_ROUNDS = const(1_000_000)
_LEAST_ROUND_MS = const(10)
_TICKS_MASK = const((1 << 29) - 1)  # Every port's ticks have this many bits at least.


class Sequence:
    def __init__(self, steps: Any, repeat: int) -> None:
        try:
            pairs = [(percent, ms) for _, (percent, ms) in zip(range(_MOST_STEPS + 1), steps)]
        except (TypeError, ValueError):
            pairs = []
        if not 0 < len(pairs) <= _MOST_STEPS:
            raise ValueError(f"steps must be 1 to {_MOST_STEPS} pairs of (percent, ms)")
        self._steps = pairs
        self._round_ms: float = 0
        for percent, ms in pairs:
            number("a step's percent", percent, 0, 100)
            self._round_ms += number("a step's ms", ms, 0, LONGEST_MS)
        if number("repeat", repeat, 0, _MOST_ROUNDS) % 1:
            raise ValueError(f"repeat must be a whole number, not {repeat}")
        if repeat != 1 and self._round_ms < _LEAST_ROUND_MS:
            raise ValueError(f"steps that repeat must take {_LEAST_ROUND_MS} ms or more")
        self._total = int(repeat) * len(pairs)
        # How many steps have begun, a reading of the ticks, and the time from then to that step's end.
        self._place: tuple[int, int, float] = 0, 0, 0
        self.ended = False

    def advance(self, start: float, now: int) -> tuple[float, float, int]:
        """The fade that is due now: its start, end and time. Steps whose time has gone are skipped."""
        begun, mark, left_ms = self._place
        steps = self._steps
        if begun:
            left_ms -= now - mark & _TICKS_MASK
        if begun and left_ms < -2 * self._round_ms:
            rounds = int(-left_ms // max(self._round_ms, 1)) - 1
            begun += rounds * len(steps)
            left_ms += rounds * self._round_ms
        end = steps[(begun - 1) % len(steps)][0] if begun else start
        while left_ms < 1:
            if 0 < self._total <= begun:
                self.ended = True
                return end, steps[-1][0], 0
            start = end
            end, ms = steps[begun % len(steps)]
            begun += 1
            left_ms += ms
        self._place = begun, now, left_ms
        return start, end, int(left_ms)
