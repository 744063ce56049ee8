"""Emulated time, in cycles of the 96 MHz core, and the events that wait on it."""

import heapq
import itertools
from collections.abc import Callable

CPU_HZ = 96_000_000
NEVER = 1 << 62


def to_cycles(ns: float) -> int:
    """The first cycle at or after a time."""
    return -(-round(ns) * CPU_HZ // 1_000_000_000)


class Clock:
    """Runs events in time order. It outlives resets."""

    def __init__(self) -> None:
        self.now = 0
        self.due = NEVER
        """No event comes before this cycle."""
        self._events: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    @property
    def now_ns(self) -> int:
        return self.now * 1_000_000_000 // CPU_HZ

    def call_at(self, cycle: int, callback: Callable[[], None]) -> None:
        heapq.heappush(self._events, (max(cycle, self.now), next(self._order), callback))
        self.due = self._events[0][0]

    def cancel(self, callback: Callable[[], None]) -> None:
        self._events = sorted(event for event in self._events if event[2] != callback)
        self.due = self._events[0][0] if self._events else NEVER

    def advance(self, cycle: int) -> None:
        while self.due <= cycle:
            self.now, _, callback = heapq.heappop(self._events)
            self.due = self._events[0][0] if self._events else NEVER
            callback()
        self.now = cycle


class Alarm:
    """A peripheral's one next event."""

    def __init__(self, clock: Clock, callback: Callable[[], None]) -> None:
        self._clock = clock
        self._callback = callback
        self.cycle = NEVER

    def set(self, cycle: int) -> None:
        """Move the event. NEVER cancels it."""
        if cycle == self.cycle:
            return
        if self.cycle != NEVER:
            self._clock.cancel(self._ring)
        self.cycle = cycle
        if cycle != NEVER:
            self._clock.call_at(cycle, self._ring)

    def _ring(self) -> None:
        self.cycle = NEVER
        self._callback()
