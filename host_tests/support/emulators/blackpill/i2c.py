"""An I2C block as a polled controller, a byte at a time at the rate that CCR sets, or as a target."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from backlightctl.sim.board import BusTarget
from backlightctl.sim.i2c_target.stm32 import Stm32Target

from .clock import CPU_HZ, NEVER, Alarm, Clock
from .gpio import Pins
from .nvic import Nvic
from .peripheral import Peripheral
from .system import Rcc

CR1, CR2, DR, SR1, SR2, CCR = 0x00, 0x04, 0x10, 0x14, 0x18, 0x1C
PE, START, STOP, ACK, POS = 0x001, 0x100, 0x200, 0x400, 0x800
SB, ADDR, BTF, RXNE, TXE, AF = 0x001, 0x002, 0x004, 0x040, 0x080, 0x400
POLL_LOOP_CYCLES = 30


class I2cSpec(NamedTuple):
    base: int
    rcc_bit: int
    irq: int
    """For events. The next one is for errors."""
    sda: dict[str, int]
    """Pins, with their alternate functions."""
    scl: dict[str, int]


BUSES = (
    I2cSpec(0x4000_5400, 21, 31, {"B7": 4, "B9": 4}, {"B6": 4, "B8": 4}),
    I2cSpec(0x4000_5800, 22, 33, {"B3": 9, "B9": 9}, {"B10": 4}),
    I2cSpec(0x4000_5C00, 23, 72, {"B4": 9, "B8": 9}, {"A8": 4}),
)


class I2c(Peripheral):
    """Targets hear of each byte when it ends. SDA and SCL show no edges."""

    def __init__(
        self, spec: I2cSpec, clock: Clock, rcc: Rcc, nvic: Nvic, pins: Pins, wait: Callable[[], None]
    ) -> None:
        self.spec = spec
        self.targets: list[tuple[str, str, BusTarget]] = []
        self._clock = clock
        self._rcc = rcc
        self._nvic = nvic
        self._pins = pins
        self._wait = wait
        self._alarm = Alarm(clock, self._finish)
        self._last_poll = (0, 0, 0)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._target = Stm32Target(self._interrupt)
        self._release()

    def _interrupt(self, event: bool, error: bool) -> None:
        self._nvic.set_line(self.spec.irq, event)
        self._nvic.set_line(self.spec.irq + 1, error)

    def as_target(self, sda: str, scl: str) -> Stm32Target | None:
        ours = sda in self.spec.sda and scl in self.spec.scl
        return self._target if ours and self._routed(sda) and self._routed(scl) else None

    def _release(self) -> None:
        self._alarm.set(NEVER)
        self._step: Callable[[], None] | None = None
        self._selected: list[BusTarget] = []
        self._received: deque[int] = deque()  # DR, then the shift register
        self._reading = False
        self._first = False
        self._more = False
        self.regs[SR1] = self.regs[SR2] = 0
        self.regs[CR1] &= ~(START | STOP)

    def read(self, offset: int) -> int:
        if self._target.chosen:
            return self._target.read(offset)
        value = self.regs[offset]
        if offset == SR1:
            value |= (0, RXNE, RXNE | BTF)[len(self._received)]
        elif offset == SR2 and self.regs[SR1] & ADDR:
            self.regs[SR1] = 0 if self._reading else TXE
            if self._reading:
                self._first = True
                self._begin(9, self._receive)
        elif offset == DR and self._received:
            value = self._received.popleft()
            self._proceed()
        if offset in (SR1, CR1):
            self._skip_polling(offset, value)
        return value

    def write(self, offset: int, value: int) -> None:
        if offset == CR2:  # It chooses between controller and target, and both read it back.
            self.regs[CR2] = value
        if self._target.chosen or offset == CR2:
            self._target.write(offset, value)
            return
        self._last_poll = (0, 0, 0)
        self.regs[offset] = self.regs[SR1] & (value | 0xFF) if offset == SR1 else value
        if offset == CR1 and not value & PE:
            self._release()
        elif offset == CR1:
            self._proceed()
        elif offset == DR and self.regs[SR1] & (SB | TXE):
            self._begin(9, self._address if self.regs[SR1] & SB else self._transmit)
            self.regs[SR1] &= ~(SB | BTF)

    def _skip_polling(self, offset: int, value: int) -> None:
        """Save the host from running a loop that waits on the bus."""
        last_offset, last_value, last_cycle = self._last_poll
        looping = (offset, value) == (
            last_offset,
            last_value,
        ) and self._clock.now - last_cycle < POLL_LOOP_CYCLES
        self._last_poll = offset, value, self._clock.now
        if looping and self._step and not value & (BTF | RXNE if offset == SR1 else 0):
            self._wait()

    def _bit_cycles(self) -> int:
        ccr = self.regs[CCR]
        return max(1, ccr & 0xFFF) * (2, 2, 3, 25)[ccr >> 14 & 3] * self._rcc.divider(1)

    def _routed(self, pin: str) -> bool:
        return self._pins.function(pin) == (self.spec.sda | self.spec.scl)[pin]

    def _listeners(self) -> list[BusTarget]:
        return [target for sda, scl, target in self.targets if self._routed(sda) and self._routed(scl)]

    def _begin(self, bits: int, step: Callable[[], None]) -> None:
        self._step = step
        self._alarm.set(self._clock.now + bits * self._bit_cycles())

    def _finish(self) -> None:
        step, self._step = self._step, None
        assert step is not None
        if any(
            self._routed(pin) and self._pins.outside.get(pin) == 0 for pin in self.spec.sda | self.spec.scl
        ):
            self._begin(9, step)
        else:
            step()
            self._proceed()

    def _proceed(self) -> None:
        if self._step:
            return
        if self.regs[CR1] & STOP:
            self._begin(1, self._stop)
        elif self.regs[CR1] & START:
            self._begin(1, self._start)
        elif self._more and len(self._received) < 2:
            self._begin(9, self._receive)

    def _start(self) -> None:
        self.regs[CR1] &= ~START
        self.regs[SR1], self.regs[SR2] = SB, 3  # MSL and BUSY
        self._more = False

    def _address(self) -> None:
        address, self._reading = self.regs[DR] >> 1 & 0x7F, bool(self.regs[DR] & 1)
        now, hz = self._clock.now_ns, CPU_HZ / self._bit_cycles()
        self._selected = [t for t in self._listeners() if t.bus_start(now, address, self._reading, hz)]
        self.regs[SR1] |= ADDR if self._selected else AF

    def _transmit(self) -> None:
        acks = [target.bus_write(self._clock.now_ns, self.regs[DR] & 0xFF) for target in self._selected]
        self.regs[SR1] |= BTF if any(acks) else AF

    def _receive(self) -> None:
        byte = 0xFF
        for target in self._selected:
            byte &= target.bus_read(self._clock.now_ns)
        self._received.append(byte)
        # With POS, ACK applies to the next byte and the first is acknowledged.
        self._more = bool(self.regs[CR1] & ACK or (self._first and self.regs[CR1] & POS))
        self._first = False

    def _stop(self) -> None:
        self.regs[CR1] &= ~STOP
        self.regs[SR1] &= AF
        self.regs[SR2] = 0
        self._more = False
        for target in self._listeners():
            target.bus_stop(self._clock.now_ns)
