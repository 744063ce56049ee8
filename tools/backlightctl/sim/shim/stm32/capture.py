"""A timer's input capture on channels 1 and 2, and its slave reset: PWM input mode (RM0090, 18.3.6)."""

import functools

from backlightctl.sim.board import Level

from ..clock import Clock
from ..errors import NotModelled
from ..pads import Pad
from .tables import TimerOutput
from .timer import CCER, CCMR1, CCR1, SR, Tim

SMCR = 0x08
_SELECTIONS = 0x0303  # CC1S and CC2S
_DIRECT, _CROSSED = 1, 2
_RESET_BY_INPUT = {0x54: 0, 0x64: 1}  # SMS is reset, and TS is TI1FP1 or TI2FP2


class CapturingTim(Tim):
    """Both channels are inputs or neither is. There are no filters, and no interrupts on a capture."""

    def __init__(self, clock: Clock, number: int, source_hz: int) -> None:
        super().__init__(clock, number, source_hz)
        self._slave_mode = self._selections = self._enables = self._flags = 0
        self._captured = [0, 0]
        self._inputs: dict[Pad, int] = {}  # each one's last level

    def connect(self, pad: Pad, output: TimerOutput | None, pull: Level = None) -> None:
        if self._inputs.pop(pad, None) is not None:
            pad.sensor = None
        super().connect(pad, output, pull)
        if output and output.channel <= 2 and not output.complementary:
            self._inputs[pad] = pad.read()
            pad.sensor = functools.partial(self._sense, pad, output.channel - 1)

    def _sense(self, pad: Pad, source: int) -> None:
        level = pad.read()
        before, self._inputs[pad] = self._inputs[pad], level
        if level == before or not self._selections:
            return
        self._counter.sync()
        for index in (0, 1):
            selected = self._selections >> 8 * index & 3 == (_DIRECT if index == source else _CROSSED)
            if selected and self._enables >> 4 * index & 1 and self._is_active(index, level):
                self._captured[index] = self._counter.count
                self._flags |= 2 << index
        if _RESET_BY_INPUT.get(self._slave_mode) == source and self._is_active(source, level):
            self._generate_update()

    def _is_active(self, index: int, level: int) -> bool:
        """Whether an edge to this level is the one that the channel's polarity picks."""
        return level != self._enables >> 4 * index + 1 & 1

    def read(self, offset: int) -> int:
        if offset == SMCR:
            return self._slave_mode
        if not self._selections:
            return super().read(offset)
        if offset in (CCR1, CCR1 + 4):
            self._flags &= ~(2 << (offset - CCR1 >> 2))
            return self._captured[offset - CCR1 >> 2]
        more = {SR: self._flags, CCMR1: self._selections, CCER: self._enables}
        return super().read(offset) | more.get(offset, 0)

    def write(self, offset: int, value: int) -> None:
        if offset == SMCR:
            if value and value not in _RESET_BY_INPUT:
                raise NotModelled(f"the slave mode {value:#x} of TIM{self.number}")
            self._slave_mode = value
            return
        if offset == SR:
            self._flags &= value
        elif offset == CCMR1:
            if not self.read(CCER) & 0x11:  # A channel's direction is locked while it is on.
                self._selections = value & _SELECTIONS
            value &= ~_SELECTIONS
        elif offset == CCER and self._selections:
            self._enables, value = value & 0xFF, value & ~0xFF
        super().write(offset, value)
