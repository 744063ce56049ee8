"""The far end of a serial line, such as a Raspberry Pi or a USB adapter."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from .wire import Block, byte_ns

_TOLERANCE = 0.04  # Beyond this, the last bit of a byte is sampled in its neighbour.
_GARBLED = 0xF8


class UartBoard(Protocol):
    @property
    def now_ns(self) -> int: ...

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None: ...

    def uart(self, tx: str, rx: str) -> Block | None:
        """The open UART that has both these pins, if any."""


class SerialHost:
    """`tx` and `rx` are the board's pins. Nothing makes either end wait for the other."""

    def __init__(self, board: UartBoard, tx: str, rx: str, baud: float = 115_200) -> None:
        self.board, self.baud = board, baud
        self.sent_at_ns = 0.0
        """When the last byte that was given to `send` ends."""
        self._pins = tx, rx
        self._unsent: deque[int] = deque()
        self._next_ns = 0.0

    def _agrees(self, block: Block) -> bool:
        return abs(block.baud / self.baud - 1) <= _TOLERANCE

    def send(self, data: bytes) -> None:
        """The bytes go out while the board runs, with no pause between them."""
        if data and not self._unsent:
            self.sent_at_ns = self._next_ns = self.board.now_ns
            self._await_byte()
        self._unsent.extend(data)
        self.sent_at_ns += len(data) * byte_ns(self.baud)

    def _await_byte(self) -> None:
        self._next_ns += byte_ns(self.baud)
        self.board.call_at(int(self._next_ns), self._deliver)

    def _deliver(self) -> None:
        byte = self._unsent.popleft()
        if self._unsent:
            self._await_byte()
        if block := self.board.uart(*self._pins):
            block.receive(byte if self._agrees(block) else _GARBLED)

    def receive(self) -> bytes:
        """What the board has sent since the last call."""
        block = self.board.uart(*self._pins)
        if not block:
            return b""
        data = block.transmitter.take_sent(self.board.now_ns)
        return data if self._agrees(block) else bytes([_GARBLED] * len(data))
