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
_CLR_TX_ABRT = const(0x54)
_TXFLR = const(0x74)
_RXFLR = const(0x78)

_TX_ABRT = const(0x040)
_START_DET = const(0x400)
_FIRST_DATA_BYTE = const(0x800)

_NO_BYTES = bytearray()  # Reading or writing these lets the next request interrupt.


class Rp2Target(Target):
    def construct(self) -> Any:
        base = I2C + I2C_STRIDE * self.block
        self._data, self._received, self._unsent = base + _DATA_CMD, base + _RXFLR, base + _TXFLR
        self._raised, self._clear_abort = base + _RAW_INTR_STAT, base + _CLR_TX_ABRT
        target = machine.I2CTarget(self.block, self.address, sda=self.sda, scl=self.scl)
        # The driver would clear an abort before `handle` saw it. A START is of no use here, and without it
        # neither noise nor another target's traffic interrupts.
        mem32[base + _INTR_MASK] &= ~(_TX_ABRT | _START_DET)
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
            # The end of one read can merge with the start of the next, so the events do not say which bytes
            # went out. The block does: with one byte queued at most, an abort means that it was dropped.
            if mem32[self._unsent]:
                target.write(_NO_BYTES)
                return
            if mem32[self._raised] & _TX_ABRT:
                mem32[self._clear_abort]
                device.take_back()
            self.byte[0] = device.send()
            target.write(self.byte)
