"""The console on the serial line: echo, backspace, and any line ending."""

import sys
import time

from micropython import const

from backlight.commands import MOST_BYTES
from backlight.controller import live

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

_BYTES_A_POLL = const(16)  # On CircuitPython, fades stand still while these are read.

if sys.implementation.name == "circuitpython":
    import supervisor

    def _waiting() -> object:
        return supervisor.runtime.serial_bytes_available

else:
    import select

    _poller = select.poll()
    _poller.register(sys.stdin, select.POLLIN)

    def _waiting() -> object:
        return _poller.poll(0)


class Console:
    """Lines that name no backlight go to this one."""

    def __init__(self, backlight: Backlight) -> None:
        self._backlight = backlight
        self._byte = bytearray(1)
        # One byte more than a line may have, so that a longer one is refused without being stored.
        self._line = bytearray(MOST_BYTES + 1)
        self._length = 0

    def poll(self) -> None:
        """Answer what has been typed, and do every backlight's pending work. This does not wait."""
        for _ in range(_BYTES_A_POLL):
            if not _waiting():
                break
            sys.stdin.readinto(self._byte)  # type: ignore[union-attr]
            if self._take(self._byte[0]):
                break
        for backlight in live:
            backlight.poll()

    def serve(self) -> None:
        """Poll until Ctrl-C."""
        try:
            while True:
                self.poll()
                if not _waiting():
                    time.sleep(0.002)
        except KeyboardInterrupt:
            pass

    def _take(self, byte: int) -> bool:
        """Returns whether a line was answered."""
        if byte in (10, 13):
            line = bytes(self._line[: self._length])
            self._length = 0
            if line:
                sys.stdout.write("\n")
            if line.strip() or len(line) > MOST_BYTES:
                print(self._backlight.command(line))
                return True
        elif self._length > MOST_BYTES:
            pass
        elif byte in (8, 127):
            if self._length:
                self._length -= 1
                sys.stdout.write("\b \b")
        else:
            self._line[self._length] = byte
            self._length += 1
            sys.stdout.write(chr(byte) if 32 <= byte < 127 else " " if byte == 9 else "?")
        return False
