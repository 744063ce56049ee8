"""The history of an LED current, as steps."""

from array import array
from bisect import bisect_left, bisect_right
from operator import mul, sub

BLOCK = 64
"""Steps between two running totals."""

SCALE = 1 << 32
"""Totals are integers in 1/SCALE mA ns: a float would lose a dim pulse after a week at full current."""


class Record:
    """Each current holds from its time to the next. Windows include their start and exclude their end."""

    def __init__(self) -> None:
        self.last_ma = 0.0
        self._times = array("q", [0])
        self._currents = array("d", [0.0])
        self._totals = [0]  # The charge before each block, brought up to date by the queries

    @property
    def start_ns(self) -> int:
        return self._times[0]

    def add(self, t_ns: int, ma: float) -> None:
        self.last_ma = ma
        self._times.append(t_ns)
        self._currents.append(ma)

    def mean(self, t0_ns: int, t1_ns: int) -> float:
        times, currents = self._times, self._currents
        first, end = self._steps(t0_ns, t1_ns)
        last = end - 1
        if first == last:
            return currents[first]
        ends = currents[first] * (times[first + 1] - t0_ns) + currents[last] * (t1_ns - times[last])
        return (ends + self._charge(first + 1, last)) / (t1_ns - t0_ns)

    def peak(self, t0_ns: int, t1_ns: int) -> float:
        first, end = self._steps(t0_ns, t1_ns)
        return max(self._currents[first:end])

    def trace(self, t0_ns: int, t1_ns: int) -> list[tuple[int, float]]:
        first, end = self._steps(t0_ns, t1_ns)
        later = zip(self._times[first + 1 : end], self._currents[first + 1 : end], strict=True)
        return [(t0_ns, self._currents[first]), *later]

    def forget(self, before_ns: int) -> None:
        if before_ns > self._times[0]:
            first = bisect_right(self._times, before_ns) - 1
            del self._times[:first], self._currents[:first], self._totals[1:]
            self._times[0] = before_ns

    def _steps(self, t0_ns: int, t1_ns: int) -> tuple[int, int]:
        """The range of steps that a window touches. An empty window touches the step it lies in."""
        first = bisect_right(self._times, t0_ns) - 1
        return first, max(bisect_left(self._times, t1_ns), first + 1)

    def _charge(self, first: int, end: int) -> float:
        """The charge of whole steps, in mA ns."""
        low, high = -(-first // BLOCK), end // BLOCK
        if low >= high:
            return self._add_up(first, end)
        totals = self._totals
        for block in range(len(totals) - 1, high):
            totals.append(totals[-1] + round(self._add_up(block * BLOCK, (block + 1) * BLOCK) * SCALE))
        blocks = (totals[high] - totals[low]) / SCALE
        return self._add_up(first, low * BLOCK) + blocks + self._add_up(high * BLOCK, end)

    def _add_up(self, first: int, end: int) -> float:
        lengths = map(sub, self._times[first + 1 : end + 1], self._times[first:end])
        return float(sum(map(mul, self._currents[first:end], lengths)))
