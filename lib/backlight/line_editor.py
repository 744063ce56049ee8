"""A console's line as it is typed: echo, backspace, and any line ending.

A terminal that has its own echo on sends all our output back, as if it were typed. What gives that away is a
line that starts like a reply. Such a line is never obeyed, nor is the echo that comes just before it.
"""

from micropython import const

from backlight.commands import MOST_BYTES
from backlight.controller import live
from backlight.engine import ENGINE
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight
    from backlight.terminal import Terminal

_BYTES_A_POLL = const(16)  # On CircuitPython, fades stand still while these are read.
_MOST_ECHOES = const(1024)  # For one line. Backspaces that come back could go round for ever.
_REPLY_LAG_MS = const(5)  # How far behind a returning echo its reply can be.
_QUIET_MS = const(1000)  # After this silence, the next host may be another, so the echo returns.

_ECHOING = b"error: the terminal sends the console's output back: turn its echo off, as with stty -echo"


def _is_name(name: str) -> bool:
    for backlight in live:  # noqa: SIM110 (a generator needs memory)
        if backlight.name == name:
            return True
    return False


class LineEditor:
    """Once `has_line` is true, `take` that line. If it is one to obey, `reply` to it."""

    def __init__(self, terminal: Terminal) -> None:
        self.terminal = terminal
        self._echoing = _ECHOING + terminal.newline
        self._no_memory = b"error: the board is out of memory" + terminal.newline
        self._is_off = b"ok 0" + terminal.newline
        # One byte more than a line may have, so that a longer one is refused without being stored.
        self._line = bytearray(MOST_BYTES + 1)
        self._key = bytearray(1)
        self._length = self._echoes = self._heard = 0
        self._echoed = b""  # The last line that we echoed, which may yet come back.
        self._paired = False  # Whether our latest reply had an echo before it.
        self._mirrored = False  # Whether our output is coming back.

    def clear(self) -> None:
        self.terminal.clear()
        self._length = self._echoes = 0

    def has_line(self, echo: bool) -> bool:
        """Read and echo some of what has come."""
        self.terminal.flush()
        if self._mirrored and port.since(self._heard) > _QUIET_MS:
            self._mirrored = False
        for _ in range(_BYTES_A_POLL):
            byte = self.terminal.take()
            if byte < 0:
                break
            if self._mirrored:
                self._heard = port.ticks_ms()
            if byte not in (10, 13):
                self._edit(byte, echo and not self._mirrored and self._echoes < _MOST_ECHOES)
            elif self._length:
                return True
        return False

    def _edit(self, byte: int, echo: bool) -> None:
        erase = byte in (8, 127)
        if self._length > MOST_BYTES or (erase and not self._length):
            return
        if not erase:
            self._line[self._length] = byte
        self._length += -1 if erase else 1
        if echo:
            self._echoes += 1
            self._key[0] = byte if 32 <= byte < 127 else 32 if byte == 9 else 63  # A space, or "?"
            self.terminal.write(b"\b \b" if erase else self._key)

    def take(self) -> bytes | None:
        """The line, or None if it is blank or is our own output."""
        line = self.so_far()
        was_echoed, came_back = self._echoes > 0, self._is_reply()
        is_repeat = line == self._echoed
        if not came_back:
            if was_echoed or is_repeat:
                self._echoed = line if was_echoed else b""
            if was_echoed or self._paired:
                came_back = (is_repeat and self._mirrored) or self._reply_follows(is_repeat)
        if came_back:
            self._note_mirror()
            self._paired |= was_echoed
            self.reply(self._echoing if was_echoed else b"")
            return None
        if len(line) <= MOST_BYTES and not line.strip():
            if is_repeat:
                self._note_mirror()  # A blank line has no reply to give it away.
            self.reply(b"")
            return None
        self._paired = was_echoed
        return line

    def reply(self, text: bytes) -> None:
        """End the line's echo only now, so that an echo and its reply come back together."""
        was_echoed = self._echoes
        self._length = self._echoes = 0
        if was_echoed:
            self.terminal.write(self.terminal.newline)
        self.terminal.write(text)

    def answer_without_memory(self, backlight: Backlight) -> None:
        """A plain `off` is still obeyed, and our own output is still not answered."""
        if self._length == 3 and self._starts(b"off") and backlight:
            backlight.off()
            self.reply(self._is_off)
        elif self._is_reply():
            self._note_mirror()
            self.reply(b"")
        else:
            self.reply(self._no_memory)

    def so_far(self) -> bytes:
        return bytes(memoryview(self._line)[: self._length])

    def drop(self) -> None:
        self._length = self._echoes = 0

    def _note_mirror(self) -> None:
        self._mirrored, self._heard = True, port.ticks_ms()

    def _starts(self, start: bytes) -> bool:
        for place in range(len(start)):
            if place == self._length or self._line[place] != start[place]:
                return False
        return True

    def _is_reply(self) -> bool:
        return self._starts(_reply_start(self._line[0]))

    def _reply_follows(self, is_likely: bool) -> bool:
        """Whether the next line is a reply of ours. Only if that is likely does this wait to see."""
        terminal, began = self.terminal, port.ticks_ms()
        place, start = 0, b""
        while not start or place < len(start):
            byte = terminal.peek(place)
            if byte < 0:
                if not is_likely or port.since(began) > _REPLY_LAG_MS:
                    return False
                ENGINE.run()
            elif not place and byte in (10, 13):
                terminal.take()
            else:
                start = start or _reply_start(byte)
                if byte != start[place]:
                    return False
                place += 1
        return True


def _reply_start(first: int) -> bytes:
    """How a reply that begins with this byte goes on. A backlight may be named "ok" or "error"."""
    if first == 111 and not _is_name("ok"):  # "o"
        return b"ok "
    return b"error: no " if _is_name("error") else b"error: "
