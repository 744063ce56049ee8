"""Where CircuitPython keeps a level: records appended to the last 2 KB of `microcontroller.nvm`."""

from microcontroller import nvm
from micropython import const

from backlight.storage.record import PART, is_whole, size

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_SIZE = const(2048)
_BLANK = b"\xff" * PART

WRITABLE = nvm is not None


def records(key: int) -> list[bytes]:
    """Each place where any backlight's may begin, up to the last that is not blank."""
    area = bytes(nvm[len(nvm) - _SIZE :]) if nvm is not None else b""
    found = [area[start : start + 2 * PART] for start in range(0, len(area), PART)]
    while found and found[-1][:PART] == _BLANK:
        found.pop()
    return found


def write(key: int, sequence: int, record: bytes) -> None:
    if nvm is None:
        raise OSError("this CircuitPython board has no nvm to save in: give restore a percent")
    old = records(key)
    start = len(nvm) - _SIZE
    if len(old) * PART + len(record) <= _SIZE:
        # Blank bytes are programmed without an erase.
        start += len(old) * PART
    else:
        newest = {each[3]: each[: size(each)] for each in old + [record] if is_whole(each)}
        record = b"".join(newest.values())
        record += b"\xff" * (_SIZE - len(record))
    nvm[start : start + len(record)] = record


def kept(slot: int) -> int:
    """Nothing survives a reload."""
    return 0


def keep(slot: int, word: int) -> None:
    """See `kept`."""


def at_prompt(work: Callable[[], None]) -> None:
    """Nothing runs at CircuitPython's prompt; `poll` does the saving."""
