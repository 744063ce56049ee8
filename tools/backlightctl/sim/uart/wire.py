"""A UART from the wires' side. It moves whole bytes, each of a start bit, eight bits and a stop bit."""

from collections import deque
from typing import Protocol


def byte_ns(baud: float) -> float:
    return 10e9 / baud


class Transmitter:
    """The bytes that a UART has been given, each with the time at which its stop bit ends."""

    def __init__(self) -> None:
        self.idle_at_ns = 0.0
        self._bytes: deque[tuple[float, int]] = deque()

    def put(self, now_ns: float, byte: int, baud: float) -> None:
        self.idle_at_ns = max(self.idle_at_ns, now_ns) + byte_ns(baud)
        self._bytes.append((self.idle_at_ns, byte))

    def unsent(self, now_ns: float, baud: float) -> int:
        """The one on the wire included."""
        return max(int(-((now_ns - self.idle_at_ns + 1) // byte_ns(baud))), 0)

    def take_sent(self, now_ns: float) -> bytes:
        sent = bytearray()
        while self._bytes and self._bytes[0][0] <= now_ns:
            sent.append(self._bytes.popleft()[1])
        return bytes(sent)


class Block(Protocol):
    transmitter: Transmitter

    @property
    def baud(self) -> float: ...

    def receive(self, byte: int) -> None:
        """Its stop bit has just ended."""
