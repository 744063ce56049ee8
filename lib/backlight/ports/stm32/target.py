"""An STM32F4's I2C block as a target (RM0090, 27.3.2 and 27.6)."""

import machine
from machine import mem32
from micropython import const

from backlight.ports.micropy.target import READ_BEGINS, READ_REQUEST, WRITE_BEGINS, WRITE_REQUEST, Target

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# By the block's number. Working an address out would allocate.
_CR1 = (0, 0x40005400, 0x40005800, 0x40005C00)
_SR1 = (0, 0x40005414, 0x40005814, 0x40005C14)

_CR2 = const(4)  # From CR1

_FREQ = const(0x3F)
_SWRST = const(0x8000)
_STOPF = const(0x10)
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
        """A late driver reports a write's last byte after its end, and after the next transfer's start."""
        device: Any = self.device
        if event == READ_REQUEST:
            self.byte[0] = device.send()
            target.write(self.byte)
        elif event == READ_BEGINS:
            self._take_bytes(target)
            device.begin_read(True)
        elif event == WRITE_BEGINS:
            if not device.FRAMED and device.is_midway() and mem32[_SR1[self.block]] & _STOPF:
                self._take_byte(target)  # Any other is the new write's.
            device.begin()
        elif event == WRITE_REQUEST:
            self._take_bytes(target)
        else:
            self._take_byte(target)

    def _take_byte(self, target: Any) -> bool:
        if not mem32[_SR1[self.block]] & _RXNE:
            return False
        target.readinto(self.byte)
        self.device.receive(self.byte[0])
        return True

    def _take_bytes(self, target: Any) -> None:
        """A new write holds SCL until the driver has seen it, so these are all of one."""
        while self._take_byte(target):
            pass
