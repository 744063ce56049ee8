"""The processor's sleep, the divider, the timer and the block resets.

| rp2040py | Silicon |
|---|---|
| An interrupt that ends a sleep is taken even under PRIMASK | It wakes the core, and stays pending |
| WFI sleeps on with a masked interrupt already pending | It returns at once |
| The divider adds to the core's cycle count, though no time passes | It works beside the core |
| A timer alarm fires up to 1 us before the count reaches it | It fires on the match |
| Writing RESETS resets nothing | It resets the block; the SDK's `i2c_init` relies on that |
"""

import operator
from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import reset, timer
from rp2040py.sio import RPSIO

CYCLE_NS = 8

_WORD = 0xFFFFFFFF
_MASKED_CHECK_NS = 2_000


class Cpu:
    """Wakes the core, and counts its busy cycles."""

    def __init__(self, mcu: Any) -> None:
        self._core = mcu.core
        self._clock = mcu.clock
        self._spun_ns = 0.0
        self._spin_start: float | None = None
        self._spin_alarm = mcu.clock.create_alarm(self.end_spin)
        self._masked_alarm = mcu.clock.create_alarm(self._check_masked)
        self.trace_calls(None)
        mcu.set_interrupt = self.set_interrupt

    @property
    def busy_cycles(self) -> int:
        spinning_ns = 0 if self._spin_start is None else self._clock.nanos - self._spin_start
        return int(self._core.cycles + (self._spun_ns + spinning_ns) // CYCLE_NS)

    def trace_calls(self, hook: Callable[[Any, bool], None] | None) -> None:
        """Call `hook(core, indirect)` on each BL and BLX."""
        self._core.bl_taken = hook or operator.is_  # a built-in is the quickest way to do nothing

    def set_interrupt(self, irq: int, level: bool) -> None:
        core = self._core
        if level and core.enabled_interrupts >> irq & 1:
            self.end_spin()
            core.waiting = False
            if core.pm:
                self._masked_alarm.schedule(_MASKED_CHECK_NS)
        core.set_interrupt(irq, level)

    def spin(self, ns: float) -> None:
        """Skip the turns of a polling loop for that long, or until an interrupt. They count as busy."""
        if not self._core.waiting and not self._core.interrupts_updated:
            self._core.waiting = True
            self._spin_start = self._clock.nanos
            self._spin_alarm.schedule(ns)

    def end_spin(self) -> None:
        if self._spin_start is not None:
            self._spun_ns += self._clock.nanos - self._spin_start
            self._spin_start = None
            self._spin_alarm.cancel()
            self._core.waiting = False

    def _check_masked(self) -> None:
        core = self._core
        if core.pm and core.pending_interrupts & core.enabled_interrupts:
            self.end_spin()
            core.waiting = False
            self._masked_alarm.schedule(_MASKED_CHECK_NS)


class Sio(RPSIO):
    def update_hardware_divider(self, signed: bool) -> None:
        core = self.rp2040.core
        cycles = core.cycles
        super().update_hardware_divider(signed)
        core.cycles = cycles


class Timer(timer.RPTimer):
    def read_uint32(self, offset: int) -> int:
        if offset == timer.TIMERAWL:
            return int(self._micros()) & _WORD
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset in timer.ALARM_REGS:
            micros, nanos = divmod(int(self.clock.nanos - self._epoch_nanos), 1000)
            alarm = self.alarms[timer.ALARM_REGS.index(offset)].clock_alarm
            alarm.schedule(max(0, ((value - micros) & _WORD) * 1000 - nanos))


class Resets(reset.RPReset):
    def __init__(self, mcu: Any, blocks: dict[int, Callable[[], None]]) -> None:
        super().__init__(mcu, "RESETS")
        self._blocks = blocks

    def write_uint32(self, offset: int, value: int) -> None:
        asserted = value & ~self._reset if offset == reset.RESET else 0
        super().write_uint32(offset, value)
        for bit, reset_block in self._blocks.items():
            if asserted & bit:
                reset_block()
