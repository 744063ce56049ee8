"""Where CircuitPython keeps a level: records appended to the last 2 KB of `microcontroller.nvm`."""

from microcontroller import nvm
from micropython import const

from backlight.storage.record import is_whole

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_SIZE = const(2048)
_RECORD = const(16)
_BLANK = b"\xff" * _RECORD

WRITABLE = nvm is not None


def records(key: int) -> list[bytes]:
    """Every backlight's, up to the last that is not blank."""
    area = bytes(nvm[len(nvm) - _SIZE :]) if nvm is not None else b""
    found = [area[start : start + _RECORD] for start in range(0, len(area), _RECORD)]
    while found and found[-1] == _BLANK:
        found.pop()
    return found


def write(key: int, sequence: int, record: bytes) -> None:
    if nvm is None:
        raise OSError("this CircuitPython board has no nvm to save in: give restore a percent")
    old = records(key)
    start = len(nvm) - _SIZE
    if len(old) < _SIZE // _RECORD:
        # Blank bytes are programmed without an erase.
        start += len(old) * _RECORD
    else:
        newest = {each[3]: each for each in old + [record] if is_whole(each)}
        record = b"".join(newest.values()) + _BLANK * (len(old) - len(newest))
    nvm[start : start + len(record)] = record


def kept(slot: int) -> int:
    """Nothing survives a reload."""
    return 0


def keep(slot: int, word: int) -> None:
    """See `kept`."""


def at_prompt(work: Callable[[], None]) -> None:
    """Nothing runs at CircuitPython's prompt; `poll` does the saving."""
