"""An RP2040's or RP2350's I2C block as a target (RP2040 datasheet, 4.3.10.1 and 4.3.17)."""

import machine
from machine import mem32
from micropython import const

from backlight.ports.micropy.target import READ_REQUEST, WRITE_REQUEST, Target
from backlight.ports.rp2.registers import I2C, I2C_STRIDE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_DATA_CMD = const(0x10)
_INTR_MASK = const(0x30)
_RAW_INTR_STAT = const(0x34)
_CLR_START_DET = const(0x64)
_ENABLE = const(0x6C)
_RXFLR = const(0x78)
_SDA_HOLD = const(0x7C)

_RX_DONE = const(0x080)
_START_DET = const(0x400)
_FIRST_DATA_BYTE = const(0x800)

_HOLD_NS = const(300)  # I2C asks for this much after SCL falls, to bridge a slow edge.

_NO_BYTES = bytearray()  # Reading these lets the next request interrupt.


class Rp2Target(Target):
    def construct(self) -> Any:
        base = I2C + I2C_STRIDE * self.block
        self._data, self._received = base + _DATA_CMD, base + _RXFLR
        self._raised, self._clear_start = base + _RAW_INTR_STAT, base + _CLR_START_DET
        mem32[base + _ENABLE] = 0  # Only then does the block take a hold time, which the driver never sets.
        mem32[base + _SDA_HOLD] = machine.freq() // 1000 * _HOLD_NS // 1_000_000 + 1
        target = machine.I2CTarget(self.block, self.address, sda=self.sda, scl=self.scl)
        # The driver takes RX_DONE, the end of a read, for one more request. A byte queued then would abort
        # the next read, and an abort throws away what has been received.
        # Without START_DET, neither noise nor another target's traffic interrupts.
        mem32[base + _INTR_MASK] &= ~(_RX_DONE | _START_DET)
        return target

    def handle(self, target: Any, event: int) -> None:
        device = self.device
        if event == WRITE_REQUEST:
            # Several writes can wait in the FIFO, and only the register tells where each begins.
            for _ in range(mem32[self._received]):
                word = mem32[self._data]
                if word & _FIRST_DATA_BYTE:
                    device.begin()
                device.receive(word & 0xFF)
            target.readinto(_NO_BYTES)
        elif event == READ_REQUEST:
            # The end of one read can merge with the start of the next, so the events do not say where a read
            # begins. The block does: no START comes within one.
            if mem32[self._raised] & _START_DET:
                mem32[self._clear_start]
                device.begin_read(False)
            self.byte[0] = device.send()
            target.write(self.byte)
