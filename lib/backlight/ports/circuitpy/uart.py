"""A UART on CircuitPython, which has no interrupt to say that bytes have come."""

import os

import busio
from micropython import const

from backlight.ports.circuitpy.port import RP2, pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# RP2040 datasheet 4.2.8. Writing UARTRSR clears it.
_BASES = (0x40070000, 0x40078000) if "rp2350" in os.uname().sysname else (0x40034000, 0x40038000)
_ERRORS = const(4)
_OVERRUN = const(0x08)


class Uart:
    """Making one touches no hardware."""

    MOST_BAUD = 1_000_000 if RP2 else 115_200  # An STM32 must take each byte before the next has come.
    BUFFER_BYTES = 512  # Two of the longest lines
    REST_MS = 5

    def __init__(self, block: int, tx: int, rx: int, heard: Callable[[Any], None]) -> None:
        self._block, self._tx, self._rx = block, tx, rx
        self._uart: Any = None
        self._registers: Any = None

    def open(self, baud: int) -> None:
        tx, rx = pad(self._tx), pad(self._rx)
        self._uart = busio.UART(tx, rx, baudrate=baud, timeout=0, receiver_buffer_size=self.BUFFER_BYTES)
        if RP2:
            from memorymap import AddressRange

            self._registers = AddressRange(start=_BASES[self._block], length=_ERRORS + 4)

    def overran(self) -> bool:
        """Whether the block has dropped a byte since the last call.

        An STM32 does not say. Nothing of ours stops its interrupts, since it has nowhere to save.
        """
        if not (RP2 and self._registers[_ERRORS : _ERRORS + 4][0] & _OVERRUN):
            return False
        self._registers[_ERRORS : _ERRORS + 4] = bytes(4)
        return True

    def waiting(self) -> int:
        return self._uart.in_waiting

    def read(self, buffer: bytearray) -> int:
        """Take what has come, as far as it fits."""
        return self._uart.readinto(buffer) if self._uart.in_waiting else 0

    def write(self, data: bytes | bytearray, start: int, count: int) -> None:
        self._uart.write(data, start, count)

    def close(self) -> None:
        uart, self._uart = self._uart, None
        if uart:
            uart.deinit()
