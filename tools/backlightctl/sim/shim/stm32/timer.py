"""A general-purpose or advanced timer, counting up (RM0090, chapters 17 to 19)."""

from collections.abc import Callable

from backlightctl.sim.board import Level

from ..clock import Clock
from ..counter import Counter, Tap
from ..errors import NotModelled
from ..pads import Pad
from .tables import TIMER_CHANNELS, TimerOutput

REGISTERS = {
    "CR1": 0x00,
    "DIER": 0x0C,
    "SR": 0x10,
    "EGR": 0x14,
    "CCMR1": 0x18,
    "CCMR2": 0x1C,
    "CCER": 0x20,
    "CNT": 0x24,
    "PSC": 0x28,
    "ARR": 0x2C,
    "CCR1": 0x34,
    "CCR2": 0x38,
    "CCR3": 0x3C,
    "CCR4": 0x40,
    "BDTR": 0x44,
}
CR1, DIER, SR, EGR, CCMR1, CCMR2, CCER, CNT, PSC, ARR, CCR1, _, _, CCR4, BDTR = REGISTERS.values()
CEN, UDIS, URS, ARPE = 1, 2, 4, 0x80
MOE = 0x8000
PRELOAD = 8
FORCED_INACTIVE, FORCED_ACTIVE, PWM1, PWM2 = range(4, 8)

_MODELLED_BITS = {
    CR1: CEN | UDIS | URS | ARPE,
    DIER: 1,
    CCMR1: 0x7878,
    CCMR2: 0x7878,
    CCER: 0xFFFF,
    BDTR: MOE,
}


class Tim:
    """Of SR, only the update flag is modelled."""

    def __init__(self, clock: Clock, number: int, source_hz: int) -> None:
        self._clock, self.number = clock, number
        self.mask = 0xFFFF_FFFF if number in (2, 5) else 0xFFFF
        self.advanced = number in (1, 8)
        self.handler: Callable[[], None] | None = None
        self._counter = Counter(clock, source_hz, 4, self.mask)
        self._control = dict.fromkeys(_MODELLED_BITS, 0)
        self._pads: dict[Pad, tuple[TimerOutput, Level]] = {}

    def set_source(self, source_hz: int) -> None:
        self._counter.set_source(source_hz)

    def connect(self, pad: Pad, output: TimerOutput | None, pull: Level = None) -> None:
        if output:
            self._pads[pad] = (output, pull)
        elif not self._pads.pop(pad, None):
            return
        self._counter.sync()
        self._rewire()

    def _mode_byte(self, index: int) -> int:
        return self._control[CCMR2 if index > 1 else CCMR1] >> 8 * (index & 1) & 0xFF

    def _rewire(self) -> None:
        taps: list[Tap] = []
        for pad, (output, pull) in self._pads.items():
            index = output.channel - 1
            bits = self._control[CCER] >> 4 * index
            enabled, invert = (
                (bits >> 2 & 1, bits >> 3 & 1) if output.complementary else (bits & 1, bits >> 1 & 1)
            )
            invert ^= output.complementary and bits & 1  # with both outputs on, CHxN is the opposite
            mode = self._mode_byte(index) >> 4 & 7
            if not enabled or (self.advanced and not self._control[BDTR] & MOE):
                pad.configure(None, pull)
            elif mode in (PWM1, PWM2):
                taps.append((index, pad, (mode == PWM1) ^ invert))
            elif mode in (FORCED_INACTIVE, FORCED_ACTIVE):
                pad.configure((mode == FORCED_ACTIVE) ^ invert)
            else:
                raise NotModelled(f"output compare mode {mode} on TIM{self.number}")
        self._counter.taps = taps
        self._counter.plan()

    def _update(self) -> None:
        self._clock.request(self._interrupt)

    def _interrupt(self) -> None:
        if self._counter.wrapped and self._control[DIER] and self.handler:
            self._counter.wrapped = False
            self.handler()

    def read(self, offset: int) -> int:
        counter = self._counter
        counter.sync()
        if offset in self._control:
            return self._control[offset]
        if CCR1 <= offset <= CCR4:
            return counter.next_compare[offset - CCR1 >> 2]
        if offset == CNT:
            return counter.count
        values = {SR: int(counter.wrapped), EGR: 0, PSC: counter.next_tick // 16 - 1, ARR: counter.next_top}
        if offset not in values:
            raise NotModelled(f"the register at offset {offset:#x} of TIM{self.number}")
        return values[offset]

    def write(self, offset: int, value: int) -> None:
        counter = self._counter
        counter.sync()
        if CCR1 <= offset <= CCR4:
            self._write_compare(offset - CCR1 >> 2, value & self.mask)
        elif offset == ARR:
            counter.next_top = value & self.mask
            if self._control[CR1] & ARPE:
                counter.buffered()
            else:
                counter.top = counter.next_top
                counter.plan()
        elif offset == PSC:
            counter.next_tick = 16 * ((value & 0xFFFF) + 1)
            counter.buffered()
        elif offset == SR:
            counter.wrapped &= bool(value & 1)
        elif offset == CNT:
            counter.move(value & self.mask)
            counter.plan()
        elif offset == EGR and value <= 1:
            if value:
                self._generate_update()
        elif offset in self._control and not value & 0xFFFF & ~_MODELLED_BITS[offset]:
            self._write_control(offset, value & 0xFFFF)
        else:
            raise NotModelled(f"writing {value:#x} at offset {offset:#x} of TIM{self.number}")

    def _write_compare(self, index: int, value: int) -> None:
        counter = self._counter
        if index >= TIMER_CHANNELS[self.number]:
            return
        counter.next_compare = (*counter.next_compare[:index], value, *counter.next_compare[index + 1 :])
        if self._mode_byte(index) & PRELOAD:
            counter.buffered()
        else:
            counter.compare = (*counter.compare[:index], value, *counter.compare[index + 1 :])
            counter.plan()

    def _generate_update(self) -> None:
        counter = self._counter
        if not counter.hold:
            counter.load()
            if not self._control[CR1] & URS:
                counter.wrapped = True
                self._update()
        counter.move(0)
        counter.plan()

    def _write_control(self, offset: int, value: int) -> None:
        counter = self._counter
        self._control[offset] = value
        if offset == CR1:
            counter.hold = bool(value & UDIS)
            counter.enable(bool(value & CEN))
        elif offset == DIER:
            counter.on_wrap = self._update if value else None
            if value and counter.wrapped:
                self._update()
        self._rewire()
