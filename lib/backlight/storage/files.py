"""Where MicroPython keeps records: two files of each kind, which take turns, and a register."""

import io
import os
import sys

from micropython import const

from backlight.storage.basics import LEVEL, MOST_BYTES
from backlight_safe import keep as keep
from backlight_safe import kept as kept

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

WRITABLE = True

dupterm = os.dupterm  # type: ignore[attr-defined]


def _path(kind: bytes, key: int, turn: int) -> str:
    name = "level" if kind == LEVEL else "opts"
    return f"{'/' if sys.platform == 'rp2' else '/flash/'}{name}{key}{'ab'[turn & 1]}.sav"


def records(kind: bytes, key: int) -> list[bytes]:
    found = []
    for turn in range(2):
        try:
            with open(_path(kind, key, turn), "rb") as file:
                found.append(file.read(MOST_BYTES))
        except OSError:
            pass  # Nothing has been saved there.
    return found


def write(kind: bytes, key: int, sequence: int, record: bytes) -> None:
    with open(_path(kind, key, sequence), "wb") as file:
        file.write(record)


class _Prompt(io.IOBase):
    """A terminal that never types. It is asked for input only from the foreground, at a prompt."""

    work: Callable[[], None]

    def readinto(self, buffer: bytearray) -> None:
        dupterm(None)
        self.work()

    def write(self, data: bytes) -> int:
        return len(data)

    def ioctl(self, request: int, argument: int) -> int:
        return 0


_prompt = _Prompt()


def at_prompt(work: Callable[[], None]) -> None:
    """Run this once the REPL is idle, where no flash write can be under way.

    A scheduled callback cannot tell that. If WebREPL or a UART has the terminal slot, nothing runs.
    """
    _prompt.work = work
    previous = dupterm(_prompt)
    if previous:
        dupterm(previous)
