"""An STM32F4's I2C block as a target (RM0090, 27.3.2 and 27.6)."""

import machine
from machine import mem32
from micropython import const

from backlight.ports.micropy.target import READ_BEGINS, READ_REQUEST, WRITE_BEGINS, Target

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# By the block's number. Working an address out would allocate.
_CR1 = (0, 0x40005400, 0x40005800, 0x40005C00)
_SR1 = (0, 0x40005414, 0x40005814, 0x40005C14)

_CR2 = const(4)  # From CR1

_FREQ = const(0x3F)
_SWRST = const(0x8000)
_RXNE = const(0x40)


class Stm32Target(Target):
    EVENTS = Target.EVENTS | READ_BEGINS | WRITE_BEGINS

    def construct(self) -> Any:
        target = machine.I2CTarget(self.block, self.address)
        # The block times SDA by FREQ, which must be APB1's clock in MHz. The driver always writes 4.
        clocks: Any = machine.freq()
        control = _CR1[self.block] + _CR2
        mem32[control] = mem32[control] & ~_FREQ | clocks[2] // 1_000_000
        return target

    def close(self) -> None:
        """Switched off in mid-transfer, the block would wait for the transfer's end. A reset does not."""
        Target.close(self)
        mem32[_CR1[self.block]] = _SWRST
        mem32[_CR1[self.block]] = 0

    def handle(self, target: Any, event: int) -> None:
        if event == READ_REQUEST:
            self.byte[0] = self.device.send()
            target.write(self.byte)
        elif event == READ_BEGINS:
            self.device.take_back()
        elif event == WRITE_BEGINS:
            self.device.begin()
        elif mem32[_SR1[self.block]] & _RXNE:  # The end of a write can be reported before its last byte.
            target.readinto(self.byte)
            self.device.receive(self.byte[0])
