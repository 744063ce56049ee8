"""A UART on MicroPython. Each processor has a subclass, which knows how its block shows an overrun."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Uart:
    """Making one touches no hardware. A hard interrupt calls `heard` once bytes have come."""

    MOST_BAUD = 1_000_000
    BUFFER_BYTES = 512  # Two of the longest lines
    REST_MS = 250
    """How long its owner may leave it alone. Bytes that come with no pause bring no call on a Pico."""

    def __init__(self, block: int, tx: int, rx: int, heard: Callable[[Any], None]) -> None:
        self.block, self.tx, self.rx, self.heard = block, tx, rx, heard
        self.uart: Any = None

    def open(self, baud: int) -> None:
        raise NotImplementedError

    def overran(self) -> bool:
        """Whether the block has dropped a byte since the last call."""
        raise NotImplementedError

    def waiting(self) -> int:
        return self.uart.any()

    def read(self, buffer: bytearray) -> int:
        """Take what has come, as far as it fits. Asked for more, the driver would wait for it."""
        count = min(self.uart.any(), len(buffer))
        return self.uart.readinto(buffer, count) if count else 0

    def write(self, data: bytes | bytearray, start: int, count: int) -> None:
        self.uart.write(data, start, count)

    def close(self) -> None:
        uart, self.uart = self.uart, None
        if uart:
            uart.deinit()
