"""A UART as a console's serial line. It waits for nothing, and it knows where bytes were lost."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.ports.contract import Port

SEND_MS = const(4)
"""How often a part of the output goes."""

# An STM32's write lasts until its bytes have gone, and a Pico's soft reset waits for them. So the UART is
# given no more than it sends in this time, or than a Pico's FIFO holds.
_PART_MS = const(2)
_LARGEST_PART = const(32)
_BITS_A_BYTE = const(10)

_CHUNK_BYTES = const(32)
_ANY_LENGTH = const(0xFFFF)


class UartLine:
    """It has the names that `Terminal` uses of a port's `serial_line`."""

    NEWLINE = b"\r\n"

    def __init__(self, port: Port, uart: Any, baud: int) -> None:
        self.source = self.stream = self
        self.has_gap = False
        """Set once all the bytes before a loss have been taken. A zero then comes in place of the lost."""
        self.heard_at = self._sent_at = 0
        self._port, self._uart = port, uart
        self._part = min(baud * _PART_MS // (1000 * _BITS_A_BYTE) + 1, _LARGEST_PART)
        self._chunk = bytearray(_CHUNK_BYTES)
        self._taken = self._count = 0
        self._output = b""
        self._sent = 0

    def waiting(self) -> bool:
        if self._taken == self._count:
            uart = self._uart
            self._taken, self._count = 0, uart.read(self._chunk)
            if self._count:
                self.heard_at = self._port.ticks_ms()
                # Asked after the read, so that no byte from beyond a gap is ever taken for sound.
                if uart.overran() or uart.waiting() + self._count >= uart.BUFFER_BYTES:
                    self._skip_gap()
        return self._taken < self._count

    def _skip_gap(self) -> None:
        """It can be anywhere in what has come, so all of that goes."""
        self.has_gap = True
        for _ in range(self._uart.BUFFER_BYTES // _CHUNK_BYTES + 2):  # The block's FIFO too
            if not self._uart.read(self._chunk):
                self._uart.overran()  # A loss meanwhile is part of this gap, and must not spoil a later line.
                break
        self._chunk[0], self._count = 0, 1

    def readinto(self, byte: bytearray) -> None:
        byte[0] = self._chunk[self._taken]
        self._taken += 1

    def room(self) -> int:
        return _ANY_LENGTH

    def write(self, text: bytes | bytearray, start: int, most: int) -> None:
        """Keep all of it for `send`."""
        try:
            self._output = self._output + text if self._output else bytes(text)
        except MemoryError:
            pass  # Only an echo needs memory here, and `off` must still be heard.

    def send(self) -> bool:
        """Pass on a part of the output, if it is time. Returns whether all has gone."""
        if self._output and self._port.since(self._sent_at) >= SEND_MS:
            self._sent_at = self._port.ticks_ms()
            self._uart.write(self._output, self._sent, self._part)
            self._sent += self._part
            if self._sent >= len(self._output):
                self._output, self._sent = b"", 0
        return not self._output
