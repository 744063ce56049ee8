"""Virtual time, the hardware that runs on it, and the interrupt controller."""

import heapq
import itertools
from collections.abc import Callable
from typing import Protocol

NEVER = 1 << 62
US = 1_000
MS = 1_000_000


def to_ns(ms: float) -> int:
    if not 0 <= ms < NEVER / MS:
        raise ValueError(f"a time must be finite and not negative, not {ms} ms")
    return round(ms * MS)


class Source(Protocol):
    """Hardware with events of its own. It calls `Clock.expect` when `due` moves earlier from outside."""

    due: int

    def run(self) -> None:
        """Carry out each event up to `Clock.limit`, setting `Clock.now`. The limit may fall meanwhile."""


class Agenda:
    """Calls at set times."""

    def __init__(self, clock: "Clock") -> None:
        self.due = NEVER
        self._clock = clock
        self._heap: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def add(self, t_ns: int, callback: Callable[[], None]) -> None:
        heapq.heappush(self._heap, (max(int(t_ns), self._clock.now), next(self._order), callback))
        self.due = self._heap[0][0]
        self._clock.expect(self.due)

    def run(self) -> None:
        self._clock.now, _, callback = heapq.heappop(self._heap)
        self.due = self._heap[0][0] if self._heap else NEVER
        callback()


class Clock:
    """Runs the sources in time order. Each keeps control until another is due, so edges need no queue."""

    def __init__(self) -> None:
        self.now = 0
        self.next = NEVER  # nothing is due before this
        self.limit = 0
        self.agenda = Agenda(self)
        self.sources: list[Source] = [self.agenda]
        self.requests: dict[Callable[[], None], None] = {}  # pending interrupt handlers, in order
        self.masked = False
        self.serving = False

    def reset(self) -> None:
        """Drop the processor's hardware. Time and the agenda go on."""
        self.sources = [self.agenda]
        self.requests.clear()
        self.masked = False

    def expect(self, t_ns: int) -> None:
        if t_ns < self.next:
            self.next = t_ns
        if t_ns < self.limit:
            self.limit = t_ns

    def request(self, handler: Callable[[], None]) -> None:
        """Raise an interrupt. One that is already pending merges with it."""
        self.requests[handler] = None
        self.expect(self.now)

    def wake(self) -> None:
        """An interrupt with nothing to do but end a wait."""
        self.request(_nothing)

    def advance(self, target: int, *, until_interrupt: bool = False) -> None:
        """Move to `target`, or past it if a handler takes that long."""
        while True:
            first: Source = self.agenda
            soonest = second = NEVER
            for source in self.sources:
                due = source.due
                if due < soonest:
                    first, second, soonest = source, soonest, due
                elif due < second:
                    second = due
            self.next = soonest
            if self.requests and not (self.masked or self.serving):
                if soonest > self.now:
                    self._serve()
                    if until_interrupt:
                        return
                    continue
                self.limit = self.now
            elif soonest > target:
                break
            else:
                self.limit = second if second < target else target
            first.run()
        if self.now < target:
            self.now = target

    def _serve(self) -> None:
        self.serving = True
        try:
            while self.requests:
                handler = next(iter(self.requests))
                del self.requests[handler]
                handler()
        finally:
            self.serving = False


def _nothing() -> None:
    pass
