"""An up-counter with buffered compare values: an RP2040 PWM slice or an STM32 timer."""

import math
from collections.abc import Callable
from operator import itemgetter

from .clock import NEVER, Clock
from .pads import Pad

Tap = tuple[int, Pad, int]
"""A channel, a pad that it drives, and the pad's level while the count is below the compare value."""

_TIME = itemgetter(0)


class Counter:
    """Positions are in sixteenths of a source cycle, and edges fall on whole cycles.

    A counter whose pads are steady and whose wraps nobody wants has no events. So call `sync` before
    reading or changing a field, and then `plan`, or `buffered` if only `next_*` or `on_wrap` changed.
    """

    def __init__(self, clock: Clock, source_hz: int, channels: int, mask: int = 0xFFFF) -> None:
        self._clock = clock
        common = math.gcd(10**9, source_hz)
        self._ns, self._cycles = 10**9 // common, source_hz // common
        self._mask = mask
        self.due = NEVER
        self.running = False
        self.tick = self.next_tick = 16
        self.top = self.next_top = mask
        self.compare = self.next_compare = (0,) * channels
        self.hold = False  # wraps load nothing and raise no flag
        self.wrapped = False
        self.on_wrap: Callable[[], None] | None = None
        self.taps: list[Tap] = []
        self._held = 0  # the count while stopped
        self._start = self._end = 0  # of this period
        self._wrap_ns = NEVER
        self._falls: list[tuple[int, Pad, int]] = []  # this period's, the latest first

    def _time(self, position: int) -> int:
        return (position >> 4) * self._ns // self._cycles

    def _position(self) -> int:
        return ((self._clock.now + 1) * self._cycles - 1) // self._ns << 4

    def sync(self) -> None:
        if self.running and self.due == NEVER and (past := self._position() + 15 - self._end) >= 0:
            period = (self.top + 1) * self.tick
            self._start = self._end + past // period * period
            self._end = self._start + period
            self.wrapped |= not self.hold

    @property
    def count(self) -> int:
        if not self.running:
            return self._held
        return (min(self._position() + 15, self._end - 1) - self._start) // self.tick

    def move(self, count: int) -> None:
        self._held = count
        self._start = self._position() - count * self.tick
        self._end = NEVER << 8  # until `plan`

    def set_source(self, source_hz: int) -> None:
        """Go on from the present count at another rate."""
        self.sync()
        count, common = self.count, math.gcd(10**9, source_hz)
        self._ns, self._cycles = 10**9 // common, source_hz // common
        self.move(count)
        self.plan()

    def enable(self, on: bool) -> None:
        if on != self.running:
            self.move(self.count)
            self.running = on
            if self not in self._clock.sources:
                self._clock.sources.append(self)

    def load(self) -> None:
        self.tick, self.top, self.compare = self.next_tick, self.next_top, self.next_compare

    def buffered(self) -> None:
        if self.running and self.due == NEVER:
            self.plan()

    def plan(self) -> None:
        """Set the pads from the count, and work out the rest of the period."""
        count, falls = self.count, self._falls
        length = (self.top if count <= self.top else self._mask) + 1
        self._end = self._start + length * self.tick
        self._wrap_ns = self._time(self._end)
        falls.clear()
        steady = count <= self.top
        for channel, pad, active in self.taps:
            value = self.compare[channel]
            pad.driven = True
            pad.set(active if count < value else 1 - active)
            steady = steady and not 0 < value < length
            if self.running and count < value < length:
                falls.append((self._time(self._start + value * self.tick), pad, 1 - active))
        falls.sort(key=_TIME, reverse=True)
        loaded = (self.tick, self.top, self.compare) == (self.next_tick, self.next_top, self.next_compare)
        if not self.running or (steady and not self.on_wrap and (loaded or self.hold)):
            self.due = NEVER
        else:
            self.due = max(falls[-1][0] if falls else self._wrap_ns, self._clock.now)
            self._clock.expect(self.due)

    def run(self) -> None:
        # The shim spends most of its time here, so `load`, `_time` and `Pad.set` are written out.
        clock, falls, ns, cycles = self._clock, self._falls, self._ns, self._cycles
        while (t := self.due) <= clock.limit:
            clock.now = t
            if falls:
                _, pad, level = falls.pop()
                self.due = falls[-1][0] if falls else self._wrap_ns
                pad.level = level
                for listener in pad.listeners:
                    listener(t, level)
                continue
            on_wrap = self.on_wrap
            if not self.hold:
                self.tick, self.top, self.compare = self.next_tick, self.next_top, self.next_compare
                self.wrapped = True
            tick, top = self.tick, self.top
            self._start = start = self._end
            self._end = end = start + (top + 1) * tick
            self._wrap_ns = (end >> 4) * ns // cycles
            for channel, pad, level in self.taps:
                value = self.compare[channel]
                if not value:
                    level = 1 - level
                elif value <= top:
                    falls.append(((start + value * tick >> 4) * ns // cycles, pad, 1 - level))
                if pad.level != level:
                    pad.level = level
                    for listener in pad.listeners:
                        listener(t, level)
            if falls:
                if len(falls) > 1:
                    falls.sort(key=_TIME, reverse=True)
                self.due = falls[-1][0]
            else:
                self.due = self._wrap_ns if on_wrap else NEVER
            if on_wrap and not self.hold:
                on_wrap()
