"""The PWM block, in place of rp2040py's. It also runs several times faster.

| rp2040py | Silicon |
|---|---|
| The wrap's DMA request is never cleared | One transfer per wrap |
| EN reads 0 | It mirrors each slice's enable bit |
| The first period after enabling has no pulse | The output is high while the count is under CC |
| A_INV and B_INV wait for the next edge | They invert the output as it stands |
| PH_ADV and PH_RET are dropped | They move the count by one |

A halted slice holds its output whatever is written to CC, as the SDK's notes on `pwm_set_enabled` describe.
"""

from typing import Any

from rp2040py.irq import IRQ
from rp2040py.peripherals.dma import DREQChannel
from rp2040py.peripherals.peripheral import BasePeripheral

from .core import CYCLE_NS
from .pads import Pad

_CSR, _DIV, _CTR, _CC, _TOP, _STRIDE = range(0, 0x18, 4)
_EN, _INTR, _INTE, _INTF, _INTS = range(0xA0, 0xB4, 4)
_ENABLE, _OTHER_MODES, _RETARD, _ADVANCE = 0x01, 0x32, 0x40, 0x80
_ROLLOVER = 0x10000


class Slice:
    """Wakes only at the counts where something happens: each compare value, and the wrap."""

    def __init__(self, block: "Pwm", mcu: Any, index: int) -> None:
        self._block = block
        self._mcu = mcu
        self._clock = mcu.clock
        self._alarm = mcu.clock.create_alarm(self._reach)
        self._flag = 1 << index
        self._request = int(DREQChannel.DREQ_PWM_WRAP0) + index
        self._pads: list[list[Pad]] = [mcu.gpio[2 * index + channel :: 16] for channel in (0, 1)]
        self.outputs = [0, 0]
        self.reset()

    def reset(self) -> None:
        self._alarm.cancel()
        self.csr = 0
        self._div = 0x10
        self._cc = self._a = self._b = 0  # as written, then the two halves in use
        self._top = 0xFFFF
        self._end = _ROLLOVER  # TOP + 1, as in use
        self._count = self._next_count = 0
        self._count_ns: float = CYCLE_NS
        self._zero_ns = 0.0  # while running, the time at which the count was 0
        self._high_a = self._high_b = False
        self._show()

    def read(self, register: int) -> int:
        if register == _CTR:
            return self._counter()
        return {_CSR: self.csr, _DIV: self._div, _CC: self._cc, _TOP: self._top}[register]

    def write(self, register: int, value: int) -> None:
        if register == _CC:
            self._cc = value
        elif register == _TOP:
            self._top = value & 0xFFFF
        else:
            self._retime(register, value)
        if not self.csr & _ENABLE:
            self._latch()

    def _counter(self) -> int:
        if self.csr & _ENABLE:
            return min(int((self._clock.nanos - self._zero_ns) // self._count_ns), self._next_count - 1)
        return self._count

    def _latch(self) -> None:
        self._a, self._b, self._end = self._cc & 0xFFFF, self._cc >> 16, self._top + 1

    def _retime(self, register: int, value: int) -> None:
        now, count = self._clock.nanos, self._counter()
        part_ns = now - self._zero_ns - count * self._count_ns if self.csr & _ENABLE else 0
        if register == _CTR:
            count = value & 0xFFFF
        elif register == _DIV:
            self._div = value & 0xFFF
            self._count_ns = ((self._div >> 4 or 256) + (self._div & 15) / 16) * CYCLE_NS
        elif value & _OTHER_MODES:
            raise NotImplementedError("the emulated PWM is free-running and edge-aligned only")
        else:
            self.csr = value & 0x0F
            if value & (_ADVANCE | _RETARD):
                count = (count + bool(value & _ADVANCE) - bool(value & _RETARD)) % self._end
        self._count = count
        if self.csr & _ENABLE:
            self._zero_ns = now - count * self._count_ns - part_ns % self._count_ns
            self._run_from(count)
        else:
            self._alarm.cancel()
            self._show()

    def _reach(self) -> None:
        count = self._next_count
        wrapped = count == self._end
        if wrapped or count == _ROLLOVER:  # a count left above TOP rolls over without a wrap
            self._zero_ns += count * self._count_ns
            count = 0
        if wrapped:
            self._latch()
            self._block.raw |= self._flag
            if self._block.enabled:
                self._block.check_interrupts()
        self._run_from(count)
        if wrapped:
            self._mcu.dma.pulse(self._request)

    def _run_from(self, count: int) -> None:
        a, b = self._a, self._b
        following = self._end if count < self._end else _ROLLOVER
        if count < a < following:
            following = a
        if count < b < following:
            following = b
        self._next_count = following
        self._alarm.schedule(self._zero_ns + following * self._count_ns - self._clock.nanos)
        self._high_a, self._high_b = count < a, count < b
        self._show()

    def _show(self) -> None:
        outputs = self.outputs
        a, b = self._high_a ^ (self.csr >> 2 & 1), self._high_b ^ (self.csr >> 3 & 1)
        if a != outputs[0]:
            self._set(0, a)
        if b != outputs[1]:
            self._set(1, b)

    def _set(self, channel: int, value: int) -> None:
        self.outputs[channel] = value
        for pad in self._pads[channel]:
            if pad.plain_pwm:
                pad.drive(value)
            elif pad.ctrl > 0x1F:
                pad.check_for_updates()


class Pwm(BasePeripheral):
    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu, "PWM")
        self.raw = self.enabled = self._forced = 0
        self.compare_writes = 0
        self._slices = [Slice(self, mcu, index) for index in range(8)]

    def reset(self) -> None:
        self.raw = self.enabled = self._forced = 0
        self.check_interrupts()
        for slice_ in self._slices:
            slice_.reset()

    def output(self, gpio: int) -> int:
        return self._slices[gpio >> 1 & 7].outputs[gpio & 1]

    def check_interrupts(self) -> None:
        self.rp2040.set_interrupt(IRQ.PWM_WRAP, bool(self.read_uint32(_INTS)))

    def read_uint32(self, offset: int) -> int:
        offset &= 0xFFC
        if offset < _EN:
            return self._slices[offset // _STRIDE].read(offset % _STRIDE)
        if offset == _EN:
            return sum((slice_.csr & _ENABLE) << index for index, slice_ in enumerate(self._slices))
        status = self.raw & self.enabled | self._forced
        return {_INTR: self.raw, _INTE: self.enabled, _INTF: self._forced, _INTS: status}.get(offset, 0)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset < _EN:
            self.compare_writes += offset % _STRIDE == _CC
            self._slices[offset // _STRIDE].write(offset % _STRIDE, value)
            return
        if offset == _EN:
            for index, slice_ in enumerate(self._slices):
                slice_.write(_CSR, slice_.csr & ~_ENABLE | value >> index & 1)
        elif offset == _INTR:
            self.raw &= ~self.raw_write_value
        elif offset == _INTE:
            self.enabled = value & 0xFF
        elif offset == _INTF:
            self._forced = value & 0xFF
        self.check_interrupts()
