"""The console's bytes in and out. A host that has stopped reading holds nothing up."""

from micropython import const

from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_PATIENCE_MS = const(20)  # A host that is reading takes something in this time.
_MOST_AHEAD = const(16)


class Terminal:
    """Once made, it needs no memory."""

    def __init__(self, line: Any) -> None:
        """`line` is a port's `serial_line`, or anything that has the same names."""
        self._line = line
        self.newline: bytes = line.NEWLINE
        self._byte = bytearray(1)
        self._ahead = bytearray(_MOST_AHEAD)  # A ring of the bytes that were looked at, and not yet taken.
        self._first = self._count = 0
        self._text: bytes | bytearray = b""  # What is being written, and how much of it has been.
        self._sent = 0

    def peek(self, place: int) -> int:
        """The byte that is this far ahead, or -1 if it has not come."""
        while self._count <= place:
            if self._count == _MOST_AHEAD or not self._line.waiting():
                return -1
            self._line.source.readinto(self._byte)
            self._ahead[(self._first + self._count) % _MOST_AHEAD] = self._byte[0]
            self._count += 1
        return self._ahead[(self._first + place) % _MOST_AHEAD]

    def take(self) -> int:
        """The next byte, or -1."""
        byte = self.peek(0)
        if byte >= 0:
            self._first = (self._first + 1) % _MOST_AHEAD
            self._count -= 1
        return byte

    def flush(self) -> bool:
        """Send what there is room for. Returns whether all has gone."""
        while self._sent < len(self._text):
            room = self._line.room()
            if not room:
                return False
            self._line.stream.write(self._text, self._sent, room)
            self._sent += room
        return True

    def write(self, text: bytes | bytearray) -> None:
        """What the host does not take is kept for `flush`. Until it has gone, later texts are dropped."""
        if self.flush():
            self._text, self._sent = text, 0
            sent, moved = 0, port.ticks_ms()
            while not self.flush():
                if self._sent > sent:
                    sent, moved = self._sent, port.ticks_ms()
                elif port.since(moved) > _PATIENCE_MS:
                    break

    def clear(self) -> None:
        self._count = 0
        self._text = b""
