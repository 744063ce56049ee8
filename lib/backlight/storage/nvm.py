"""Where CircuitPython keeps records: they are appended to the last 2 KB of `microcontroller.nvm`."""

from microcontroller import nvm
from micropython import const

from backlight.storage.basics import LEVEL, OPTIONS
from backlight.storage.record import PART, is_whole, size

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_SIZE = const(2048)
_BLANK = b"\xff" * PART

WRITABLE = nvm is not None


def _used() -> bytes:
    """Up to the last part that is not blank."""
    area = bytes(nvm[len(nvm) - _SIZE :]) if nvm is not None else b""
    end = len(area)
    while end and area[end - PART : end] == _BLANK:
        end -= PART
    return area[:end]


def _split(area: bytes, kinds: tuple[bytes, ...]) -> list[bytes]:
    starts = [start for start in range(0, len(area), PART) if area[start : start + 2] in kinds]
    return [area[start : start + size(area[start : start + PART])] for start in starts]


def records(kind: bytes, key: int) -> list[bytes]:
    """Every backlight's."""
    return _split(_used(), (kind,))


def write(kind: bytes, key: int, sequence: int, record: bytes) -> None:
    if nvm is None:
        raise OSError(
            "this CircuitPython board has no nvm to save in: give restore a percent, and edit the file"
        )
    used = _used()
    start = len(nvm) - _SIZE
    if len(used) + len(record) <= _SIZE:
        start += len(used)  # Blank bytes are programmed without an erase.
    else:
        old = _split(used, (LEVEL, OPTIONS))
        newest = {(each[:2], each[3]): each for each in old + [record] if is_whole(each)}
        record = b"".join(newest.values())
        if len(record) > _SIZE:
            raise OSError("nvm is full: put some of the saved options in backlight.json")
        record += b"\xff" * (_SIZE - len(record))
    nvm[start : start + len(record)] = record


def kept(slot: int) -> int:
    """Nothing survives a reload."""
    return 0


def keep(slot: int, word: int) -> None:
    """See `kept`."""


def at_prompt(work: Callable[[], None]) -> None:
    """Nothing runs at CircuitPython's prompt; `poll` does the saving."""
