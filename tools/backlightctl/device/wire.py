"""The bytes to and from a board, with a deadline on every wait."""

import re
import time
from typing import Any

from backlightctl.device import ports

_READ_S = 0.02
_BUSY_S = 1  # A held brightness key starts each command before the last has ended.
_MOST_BYTES = 1 << 16
_TITLE = re.compile(rb"\x1b\]0;.*?\x1b\\", re.DOTALL)  # CircuitPython's status bar


class Wire:
    """An open port. Opening it sends nothing. A lost board raises OSError."""

    def __init__(self, port: str, timeout: float, baud: int) -> None:
        self.timeout = timeout
        self.passed = b""
        """What the last `look_for` read: up to the end of its match, or else all that came."""
        self._unread = b""
        self._serial = _open_in_turn(port, timeout, baud)

    def close(self) -> None:
        self._serial.close()

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def _receive(self) -> None:
        self._unread = self._unread[-_MOST_BYTES:] + self._serial.read(self._serial.in_waiting or 1)

    def waiting(self) -> int:
        return len(self._unread) or int(self._serial.in_waiting)

    def read(self, count: int) -> bytes:
        deadline = time.monotonic() + self.timeout
        while len(self._unread) < count:
            if time.monotonic() > deadline:
                raise TimeoutError
            self._receive()
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def look_for(self, pattern: bytes, seconds: float) -> re.Match[bytes] | None:
        """Read up to the end of the first match."""
        deadline = time.monotonic() + seconds
        search = re.compile(pattern, re.DOTALL).search
        while True:
            self._unread = _TITLE.sub(b"", self._unread)
            found = search(self._unread)
            if found or time.monotonic() >= deadline:
                end = found.end() if found else len(self._unread)
                self.passed, self._unread = self._unread[:end], self._unread[end:]
                return found
            self._receive()

    def expect(self, pattern: bytes) -> re.Match[bytes]:
        found = self.look_for(pattern, self.timeout)
        if not found:
            raise TimeoutError
        return found


def _open_in_turn(port: str, timeout: float, baud: int) -> Any:
    deadline = time.monotonic() + min(_BUSY_S, timeout)
    while True:
        try:
            return ports.open_port(port, _READ_S, timeout, baud)
        except ports.PortBusy:
            if time.monotonic() > deadline:
                raise
            time.sleep(_READ_S)
