"""The console's bytes in and out. A host that has stopped reading holds nothing up."""

import sys

from micropython import const

if sys.implementation.name == "circuitpython":
    from backlight.ports.circuitpy import serial_line as serial_line
else:
    from backlight.ports.micropy import serial_line as serial_line  # type: ignore[no-redef]

_PATIENCE_MS = const(20)  # A host that is reading takes something in this time.
_MOST_AHEAD = const(16)


class Terminal:
    """Once made, it needs no memory."""

    def __init__(self) -> None:
        self._byte = bytearray(1)
        self._ahead = bytearray(_MOST_AHEAD)  # A ring of the bytes that were looked at, and not yet taken.
        self._first = self._count = 0
        self._text: bytes | bytearray = b""  # What is being written, and how much of it has been.
        self._sent = 0

    def peek(self, place: int) -> int:
        """The byte that is this far ahead, or -1 if it has not come."""
        while self._count <= place:
            if self._count == _MOST_AHEAD or not serial_line.waiting():
                return -1
            sys.stdin.readinto(self._byte)  # type: ignore[union-attr]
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
            room = serial_line.room()
            if not room:
                return False
            serial_line.stream.write(self._text, self._sent, room)
            self._sent += room
        return True

    def write(self, text: bytes | bytearray) -> None:
        """What the host does not take is kept for `flush`. Until it has gone, later texts are dropped."""
        if self.flush():
            self._text, self._sent = text, 0
            sent, moved = 0, serial_line.ticks_ms()
            while not self.flush():
                if self._sent > sent:
                    sent, moved = self._sent, serial_line.ticks_ms()
                elif serial_line.since(moved) > _PATIENCE_MS:
                    break

    def clear(self) -> None:
        self._count = 0
        self._text = b""
