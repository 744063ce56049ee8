"""TIM1-5 and TIM9-11, counting up: buffered registers, the update event and PWM outputs."""

from collections.abc import Callable
from typing import NamedTuple

from backlightctl.sim.board import Level
from backlightctl.sim.emulators.errors import EmulationError

from .clock import NEVER, Alarm, Clock
from .nvic import Nvic
from .peripheral import Peripheral
from .system import Rcc

CR1, DIER, SR, EGR, CCMR1, CCER = 0x00, 0x0C, 0x10, 0x14, 0x18, 0x20
CNT, PSC, ARR, RCR, CCR1, BDTR = 0x24, 0x28, 0x2C, 0x30, 0x34, 0x44
CEN, UDIS, URS, ARPE = 0x01, 0x02, 0x04, 0x80
BUFFERED = (PSC, ARR, CCR1, CCR1 + 4, CCR1 + 8, CCR1 + 12)
FORCED_HIGH, PWM1, PWM2 = 5, 6, 7
UNMODELLED = {
    CR1: (0x78, "one-pulse mode, or counting down"),
    0x08: (0x4007, "slave mode, or an external clock"),
    DIER: (0xFFFE, "DMA, or an interrupt other than update"),
    RCR: (0xFF, "the repetition counter"),
}


class TimerSpec(NamedTuple):
    base: int
    apb: int
    rcc_bit: int
    irq: int
    top: int
    af: int
    channels: tuple[str, ...]
    """The pins of each channel. The complementary outputs of TIM1 have no model."""


TIMERS = {
    1: TimerSpec(0x4001_0000, 2, 0, 25, 0xFFFF, 1, ("A8", "A9", "A10", "A11")),
    2: TimerSpec(0x4000_0000, 1, 0, 28, 0xFFFF_FFFF, 1, ("A0 A5 A15", "A1 B3", "A2 B10", "A3")),
    3: TimerSpec(0x4000_0400, 1, 1, 29, 0xFFFF, 2, ("A6 B4", "A7 B5", "B0", "B1")),
    4: TimerSpec(0x4000_0800, 1, 2, 30, 0xFFFF, 2, ("B6", "B7", "B8", "B9")),
    5: TimerSpec(0x4000_0C00, 1, 3, 50, 0xFFFF_FFFF, 2, ("A0", "A1", "A2", "A3")),
    9: TimerSpec(0x4001_4000, 2, 16, 24, 0xFFFF, 3, ("A2", "A3")),
    10: TimerSpec(0x4001_4400, 2, 17, 25, 0xFFFF, 3, ("B8",)),
    11: TimerSpec(0x4001_4800, 2, 18, 26, 0xFFFF, 3, ("B9",)),
}


class Timer(Peripheral):
    """The count is worked out on demand. Only interrupts and the edges of watched channels cost an event."""

    def __init__(self, number: int, clock: Clock, rcc: Rcc, nvic: Nvic, changed: Callable[[], None]) -> None:
        self.number = number
        self.spec = TIMERS[number]
        self._clock = clock
        self._rcc = rcc
        self._nvic = nvic
        self._changed = changed
        self._watched: set[int] = set()
        self._alarm = Alarm(clock, self._refresh)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.regs[ARR] = self.spec.top
        self._live = {offset: self.regs[offset] for offset in BUFFERED}
        self._counted_at = 0
        self._requesting = False
        self._alarm.set(NEVER)

    def watch(self, channel: int) -> None:
        self._watched.add(channel)
        self._refresh()

    def output(self, channel: int) -> Level:
        """What a channel, counted from 0, drives now."""
        self._catch_up()
        enables = self.regs[CCER] >> 4 * channel
        if not enables & 1 or (self.number == 1 and not self.regs[BDTR] >> 15 & 1):
            return None
        mode = self._ccmr(channel) >> 4 & 7
        if mode in (PWM1, PWM2):
            active = (self.regs[CNT] < self._live[CCR1 + 4 * channel]) == (mode == PWM1)
        elif mode in (1, 2, 3):
            raise EmulationError(f"TIM{self.number}: there is no model of output-compare mode {mode}")
        else:
            active = mode == FORCED_HIGH
        return active ^ enables >> 1 & 1

    def read(self, offset: int) -> int:
        self._catch_up()
        return self.regs[offset]

    def write(self, offset: int, value: int) -> None:
        if not self._rcc.clocked(self.spec.apb, self.spec.rcc_bit):
            return
        if offset in UNMODELLED and value & UNMODELLED[offset][0]:
            raise EmulationError(f"TIM{self.number}: there is no model of {UNMODELLED[offset][1]}")
        self._catch_up()
        if offset == SR:
            self.regs[SR] &= value
        elif offset == EGR:
            if value & 1:
                self.regs[CNT], self._counted_at = 0, self._clock.now
                self._update_event(flag=not self.regs[CR1] & URS)
        else:
            wide = offset != PSC and (offset == CNT or offset in BUFFERED)
            self.regs[offset] = value & (self.spec.top if wide else 0xFFFF)
        if not self.regs[CR1] & ARPE:
            self._live[ARR] = self.regs[ARR]
        for channel in range(4):
            if not self._ccmr(channel) & 8:
                self._live[CCR1 + 4 * channel] = self.regs[CCR1 + 4 * channel]
        self._refresh()

    def _ccmr(self, channel: int) -> int:
        return self.regs[CCMR1 + channel // 2 * 4] >> channel % 2 * 8

    def _cycles_per_count(self) -> int:
        # A timer runs at twice the rate of a divided bus.
        return (self._live[PSC] + 1) * max(1, self._rcc.divider(self.spec.apb) // 2)

    def _counting(self) -> bool:
        return bool(self.regs[CR1] & CEN and self._live[ARR])

    def _end(self) -> int:
        """The count that wraps to 0. A counter that has missed ARR runs on to its top."""
        return (self._live[ARR] if self.regs[CNT] <= self._live[ARR] else self.spec.top) + 1

    def _update_event(self, flag: bool) -> None:
        if not self.regs[CR1] & UDIS:
            self._live = {offset: self.regs[offset] for offset in BUFFERED}
            self.regs[SR] |= flag

    def _catch_up(self) -> None:
        now, wraps = self._clock.now, 0
        while self._counting():
            step = self._cycles_per_count()
            counts, left = (now - self._counted_at) // step, self._end() - self.regs[CNT]
            if counts < left:
                self.regs[CNT] += counts
                self._counted_at += counts * step
                return
            # After the first wrap every period is alike.
            self._counted_at += (counts // left if wraps else 1) * left * step
            self.regs[CNT] = 0
            self._update_event(flag=True)
            wraps += 1
        self._counted_at = now

    def _refresh(self) -> None:
        """Pass on the state as of now, and wait for the next count at which it can change."""
        self._catch_up()
        requesting = bool(self.regs[SR] & self.regs[DIER] & 1)
        if requesting != self._requesting:
            self._requesting = requesting
            self._nvic.set_line(self.spec.irq, requesting)
        if self._counting() and (self._watched or self.regs[DIER] & 1):
            count = self.regs[CNT]
            matches = (self._live[CCR1 + 4 * channel] for channel in self._watched)
            target = min([self._end(), *(match for match in matches if match > count)])
            self._alarm.set(self._counted_at + (target - count) * self._cycles_per_count())
        else:
            self._alarm.set(NEVER)
        if self._watched:
            self._changed()
