"""The I2C block, in place of rp2040py's.

| rp2040py | Silicon |
|---|---|
| Bytes take no time | Nine clocks, each of HCNT + SPKLEN + 7 cycles high and LCNT + 1 low |
| TX_EMPTY comes as a byte starts, and never after a late NACK | As it ends (TX_EMPTY_CTRL), or on an abort |
| The pads play no part | Only pads set to I2C reach the block, and a line held low stalls it |
| Reading TX_ABRT_SOURCE clears it | CLR_TX_ABRT does |
| It is only ever a controller | It can be a target, which `sim/i2c_target` models |
"""

from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from typing import Any

from rp2040py.peripherals import i2c as reg
from rp2040py.peripherals.peripheral import BasePeripheral

from backlightctl.sim.i2c_target.rp2 import Rp2Target

from ..bus import Bus
from .core import CYCLE_NS, Cpu
from .pads import FUNC_I2C, Pad

_DEPTH = 16
_FIRST_IRQ = 23
_STALL_CHECK_NS = 100_000
_SPIN_NS = 100_000  # how late a polling loop can notice its own timeout
_RESET_VALUES = {
    reg.IC_CON: 0x65,
    reg.IC_TAR: 0x55,
    reg.IC_SS_SCL_HCNT: 0x28,
    reg.IC_SS_SCL_LCNT: 0x2F,
    reg.IC_FS_SCL_HCNT: 0x06,
    reg.IC_FS_SCL_LCNT: 0x0D,
    reg.IC_FS_SPKLEN: 0x07,
    reg.IC_ENABLE: 0,
}
_CLEARS = {reg.IC_CLR_INTR: ~0, reg.IC_CLR_TX_ABRT: reg.R_TX_ABRT, reg.IC_CLR_STOP_DET: reg.R_STOP_DET}


class I2c(BasePeripheral):
    """As a controller it is polled, with 7-bit addresses, as both interpreters use it."""

    def __init__(self, mcu: Any, cpu: Cpu, index: int) -> None:
        super().__init__(mcu, f"I2C{index}")
        self.buses: list[Bus] = []
        self._cpu = cpu
        self._interrupt = partial(cpu.set_interrupt, _FIRST_IRQ + index)
        self._pads: list[Pad] = [pad for pad in mcu.gpio if pad.index >> 1 & 1 == index]
        self._alarm = mcu.clock.create_alarm(self._step)
        self.reset()

    def reset(self) -> None:
        self._alarm.cancel()
        self.target = Rp2Target(self._interrupt)
        self._registers = dict(_RESET_VALUES)
        self._commands: deque[int] = deque()
        self._received: deque[int] = deque()
        self._flags = self._abort_source = self._polls = 0
        self._shifting = False
        self._reading: bool | None = None  # the direction, from START to STOP
        self._steps: Iterator[float] | None = None

    def read_uint32(self, offset: int) -> int:
        if self.target.chosen:
            return self.target.read(offset)
        if offset == reg.IC_RAW_INTR_STAT:
            self._polled()
            return self._flags | (0 if self._commands or self._shifting else reg.R_TX_EMPTY)
        if offset == reg.IC_RXFLR:
            self._polled()
            return len(self._received)
        if offset == reg.IC_TXFLR:
            return len(self._commands)
        if offset == reg.IC_TX_ABRT_SOURCE:
            return self._abort_source
        if offset == reg.IC_DATA_CMD:
            return self._received.popleft() if self._received else 0
        if offset in _CLEARS:
            self._flags &= ~_CLEARS[offset]
            if not self._flags & reg.R_TX_ABRT:
                self._abort_source = 0
        return self._registers.get(offset, 0)

    def write_uint32(self, offset: int, value: int) -> None:
        self._polls = 0
        if self.target.chosen or offset != reg.IC_DATA_CMD:
            self.target.write(offset, value)
        if offset != reg.IC_DATA_CMD:
            self._registers[offset] = value
        if self.target.chosen or not self._registers[reg.IC_ENABLE] & reg.ENABLE:
            self._commands.clear()
            self._received.clear()
        elif offset == reg.IC_DATA_CMD and not self._abort_source and len(self._commands) < _DEPTH:
            self._commands.append(value)
            if self._steps is None:
                self._steps = self._transfer()
                self._alarm.schedule(0)

    def _polled(self) -> None:
        self._polls += 1
        if self._polls > 4 and self._steps:
            self._polls = 2
            self._cpu.spin(_SPIN_NS)

    def _step(self) -> None:
        self._polls = 0
        self._cpu.end_spin()
        delay_ns = next(self._steps, None) if self._steps else None
        if delay_ns is None:
            self._steps = None
        else:
            self._alarm.schedule(delay_ns)

    def _bit_ns(self) -> int:
        r = self._registers
        if r[reg.IC_CON] >> reg.SPEED_SHIFT & reg.SPEED_MASK == reg.I2CSpeed.STANDARD:
            high, low = r[reg.IC_SS_SCL_HCNT], r[reg.IC_SS_SCL_LCNT]
        else:
            high, low = r[reg.IC_FS_SCL_HCNT], r[reg.IC_FS_SCL_LCNT]
        return (high + r[reg.IC_FS_SPKLEN] + 7 + low + 1) * CYCLE_NS

    def _clocks(self, count: int) -> Iterator[float]:
        yield count * self._bit_ns()
        while any(pad.function == FUNC_I2C and not pad.line for pad in self._pads):
            yield _STALL_CHECK_NS

    def _connected(self) -> list[Bus]:
        return [bus for bus in self.buses if bus.sda.function == bus.scl.function == FUNC_I2C]

    def _transfer(self) -> Iterator[float]:
        """Work through the commands, yielding the time that each stretch takes on the wire."""
        while self._commands:
            if self._reading is None:
                yield from self._clocks(0)
                if not self._commands:
                    return
            command = self._commands.popleft()
            self._shifting = True
            abort = yield from self._byte(command)
            self._shifting = False
            if abort:
                self._commands.clear()
                self._received.clear()
                self._abort_source = abort
                self._flags |= reg.R_TX_ABRT
            if abort or command & reg.STOP:
                yield from self._clocks(1)
                self._reading = None
                self._flags |= reg.R_STOP_DET
                for bus in self._connected():
                    bus.stop()

    def _byte(self, command: int) -> Generator[float, None, int]:
        """One command, after a START and the address if it needs them. Returns the reason to abort, or 0."""
        read = bool(command & reg.CMD)
        if self._reading != read or command & reg.RESTART:
            self._reading = read
            address = self._registers[reg.IC_TAR] & 0x7F
            yield from self._clocks(10)
            if not sum(bus.start(address, read, 1e9 / self._bit_ns()) for bus in self._connected()):
                return reg.ABRT_7B_ADDR_NOACK
        yield from self._clocks(9)
        if read:
            byte = 0xFF
            for bus in self._connected():
                byte &= bus.read()
            self._received.append(byte)
        elif not sum(bus.write(command & 0xFF) for bus in self._connected()):
            return reg.ABRT_TXDATA_NOACK
        return 0
