"""The UART (RP2040 datasheet, 4.2), in place of rp2040py's. It has its FIFOs on, and 8N1 bytes.

| rp2040py | Silicon |
|---|---|
| Bytes take no time | Ten bits each, at the rate of clk_peri and the divisor |
| The transmit interrupt is always raised, so `UART(0)` never returns | As the FIFO drains through its level |
| Every byte raises the receive interrupt | The FIFO's level does, or 32 bits of silence |
| A byte that finds the FIFO full leaves no trace | It sets OE in UARTRSR, until that is written |
"""

from collections import deque
from functools import partial
from typing import Any

from rp2040py.peripherals.peripheral import BasePeripheral

from backlightctl.sim.uart.wire import Transmitter, byte_ns

from .core import Cpu

FUNC_UART = 2

_DR, _RSR, _FR, _IBRD, _FBRD, _CR = 0x00, 0x04, 0x18, 0x24, 0x28, 0x30
_IFLS, _IMSC, _RIS, _MIS, _ICR = 0x34, 0x38, 0x3C, 0x40, 0x44
_OE = 0x08
_BUSY, _RXFE, _TXFF, _RXFF, _TXFE = 0x08, 0x10, 0x20, 0x40, 0x80
_RX, _TX, _TIMEOUT = 0x10, 0x20, 0x40
_RECEIVING = 0x201  # RXE and UARTEN

_DEPTH = 32
_LEVELS = (4, 8, 16, 24, 28)
_TIMEOUT_BYTES = 3.2
_FIRST_IRQ = 20
_CLK_PERI_CTRL = 0x4000_8048
_PERI_HZ = {0: 125e6, 1: 125e6, 2: 48e6}  # By its source: clk_sys, the system PLL or the USB PLL


class Uart(BasePeripheral):
    def __init__(self, mcu: Any, cpu: Cpu, index: int) -> None:
        super().__init__(mcu, f"UART{index}")
        self._mcu, self._clock = mcu, mcu.clock
        self._interrupt = partial(cpu.set_interrupt, _FIRST_IRQ + index)
        self._silence = mcu.clock.create_alarm(lambda: self._raise(_TIMEOUT if self._received else 0))
        self._drained = mcu.clock.create_alarm(lambda: self._raise(_TX))
        self.reset()

    def reset(self) -> None:
        self._silence.cancel()
        self._drained.cancel()
        self.transmitter = Transmitter()
        self._registers = {_RSR: 0, _IBRD: 1, _FBRD: 0, _CR: 0x300, _IFLS: 0x12, _IMSC: 0}
        self._received: deque[int] = deque()
        self._flags = 0
        self._raise(0)

    @property
    def baud(self) -> float:
        clock_hz = _PERI_HZ[self._mcu.memory.read_uint32(_CLK_PERI_CTRL) >> 5 & 7]
        return clock_hz / 16 / (self._registers[_IBRD] + self._registers[_FBRD] / 64)

    @property
    def _receive_level(self) -> int:
        return _LEVELS[self._registers[_IFLS] >> 3 & 7]

    def _raise(self, flags: int) -> None:
        self._flags |= flags
        self._interrupt(bool(self._flags & self._registers[_IMSC]))

    def receive(self, byte: int) -> None:
        if self._registers[_CR] & _RECEIVING != _RECEIVING:
            return
        if len(self._received) == _DEPTH:
            self._registers[_RSR] |= _OE
        else:
            self._received.append(byte)
            self._raise(_RX if len(self._received) == self._receive_level else 0)
        self._silence.schedule(_TIMEOUT_BYTES * byte_ns(self.baud))

    def read_uint32(self, offset: int) -> int:
        if offset == _DR:
            byte = self._received.popleft() if self._received else 0
            if len(self._received) < self._receive_level:
                self._flags &= ~(_RX if self._received else _RX | _TIMEOUT)
            self._raise(0)
            return byte
        if offset == _FR:
            unsent, received = self.transmitter.unsent(self._clock.nanos, self.baud), len(self._received)
            sending = _BUSY * (unsent > 0) | _TXFE * (unsent <= 1) | _TXFF * (unsent > _DEPTH)
            return sending | _RXFE * (not received) | _RXFF * (received == _DEPTH)
        live = {_RIS: self._flags, _MIS: self._flags & self._registers[_IMSC]}
        return live.get(offset, self._registers.get(offset, 0))

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _DR:
            self._send(value & 0xFF)
        elif offset == _ICR:
            self._flags &= ~value
        else:
            self._registers[offset] = 0 if offset == _RSR else value
        self._raise(0)

    def _send(self, byte: int) -> None:
        now_ns, baud, transmitter = self._clock.nanos, self.baud, self.transmitter
        if transmitter.unsent(now_ns, baud) <= _DEPTH:
            transmitter.put(now_ns, byte, baud)
        # One of the unsent bytes is in the shift register.
        at_level_ns = transmitter.idle_at_ns - (_LEVELS[self._registers[_IFLS] & 7] + 1) * byte_ns(baud)
        if at_level_ns > now_ns + 1:
            self._flags &= ~_TX
            self._drained.schedule(at_level_ns - now_ns)
