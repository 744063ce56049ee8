"""The board as an I2C target, on machine.I2CTarget. A hard interrupt serves the bus.

Both processors fetch one byte more than a controller reads, and drop it when the next read begins. A reply
that is read in two parts needs that byte again.
"""

import sys

import machine
from machine import Pin, mem32
from micropython import const, schedule

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Device(Protocol):
        def receive(self, byte: int) -> None: ...
        def end(self) -> None: ...
        def send(self) -> int: ...
        def take_back(self) -> None: ...


_ON_RP2 = sys.platform == "rp2"

_READ_BEGINS = const(1)
_READ_REQUEST = const(4)
_WRITE_REQUEST = const(8)
_WRITE_ENDS = const(32)

# RP2040 datasheet, 4.3.17
_INTR_MASK = const(0x30)
_RAW_INTR_STAT = const(0x34)
_CLR_TX_ABRT = const(0x54)
_TXFLR = const(0x74)
_TX_ABRT = const(0x40)

_SWRST = const(0x8000)  # In an STM32's CR1


class Target:
    """`written` is called after each write, outside the interrupt. It must clear `queued`."""

    def __init__(
        self, block: int, address: int, sda: int, scl: int, device: Device, written: Callable[[Any], None]
    ) -> None:
        # Each name that the handler stores is stored here first, since a new one needs memory.
        self.busy = self.queued = False
        self.error: BaseException | None = None
        """What ended the handler. The target is then closed."""
        self._target: Any = None
        self._block, self._address = block, address
        self._device, self._written = device, written
        self._sda, self._scl = Pin(pad(sda)), Pin(pad(scl))
        self._received = bytearray(16)
        self._byte = bytearray(1)
        if _ON_RP2:
            from backlight.ports.rp2.registers import I2C, I2C_STRIDE

            self._base = base = I2C + I2C_STRIDE * block
            self._waiting, self._raised, self._clear = (
                base + _TXFLR,
                base + _RAW_INTR_STAT,
                base + _CLR_TX_ABRT,
            )
        else:
            self._base = 0x40005000 + 0x400 * block

    def open(self) -> None:
        self.close()  # A soft reset hands an RP2's pins back as they were, so they must be inputs first.
        self._device.end()
        pins = {"sda": self._sda, "scl": self._scl} if _ON_RP2 else {}
        self._target = target = machine.I2CTarget(self._block, self._address, **pins)
        events = _READ_REQUEST | _WRITE_REQUEST | _WRITE_ENDS
        if _ON_RP2:
            mem32[self._base + _INTR_MASK] &= ~_TX_ABRT  # The driver would clear it before `_send` saw it.
        self._irq = target.irq()
        self.error = None
        target.irq(self._serve, events if _ON_RP2 else events | _READ_BEGINS, True)

    def idle(self) -> bool:
        """Whether both lines are high."""
        return bool(self._sda() and self._scl())

    def close(self) -> None:
        """Let go of both lines, even in mid-byte. A hard interrupt may call this."""
        self._sda.init(Pin.IN)
        self._scl.init(Pin.IN)
        if self._target:
            self._target.deinit()
            self._target = None
        if not _ON_RP2:  # Switched off in mid-transfer, the block would wait for the transfer's end.
            mem32[self._base] = _SWRST
            mem32[self._base] = 0

    def _serve(self, target: Any) -> None:
        try:
            self.busy = True
            event, device = self._irq.flags(), self._device
            if event == _READ_REQUEST:
                self._send(target)
            elif event == _WRITE_REQUEST:
                for index in range(target.readinto(self._received)):
                    device.receive(self._received[index])
            elif event == _READ_BEGINS:
                device.take_back()
            else:
                device.end()
                if not self.queued:
                    try:
                        schedule(self._written, None)
                        self.queued = True
                    except Exception:
                        pass  # The queue is full. The owner's next poll does the same work.
        except BaseException as error:  # Ctrl-C can land here too. Left alone, the block would hold SCL.
            self.error = error
            self.close()

    def _send(self, target: Any) -> None:
        # A late interrupt merges the end of one read with the start of the next, so on an RP2 the events do
        # not say which bytes went out. The block does: with one byte queued at most, an abort dropped it.
        if _ON_RP2:
            if mem32[self._waiting]:
                target.write(b"")  # This lets the next request interrupt.
                return
            if mem32[self._raised] & _TX_ABRT:
                mem32[self._clear]
                self._device.take_back()
        self._byte[0] = self._device.send()
        target.write(self._byte)
