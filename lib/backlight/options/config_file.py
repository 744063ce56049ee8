"""backlight.json: from a file to the arguments of one Backlight or several."""

from micropython import const

from backlight.options.checks import choice, unknown
from backlight.options.loose_json import decode
from backlight.options.typed import typed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    Options = dict[str, Any]

TRANSIENT = True

_MOST_BACKLIGHTS = const(6)
_MOST_BYTES = const(8192)
_SWITCHES = ("console", "echo", "usb_drive")
_NO_CHIP = 'each backlight needs a chip, as in {"chip": "pwm"}'


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise ValueError("the file is over 8 KB")


def _guess(key: str, known: tuple[str, ...]) -> str | None:
    from backlight.options.spelling import guess

    return guess(key, known)


def _is_near_a_switch(key: str) -> bool:
    """Guessing is slow, so a good file's keys are spared it."""
    near = key[:2] in ("co", "ec", "us") and key != "control"
    return near and _guess(key, _SWITCHES + ("control",)) in _SWITCHES


def parse(data: bytes) -> tuple[list[Options], dict[str, bool]]:
    """Each backlight's options, "chip" among them, and the switches that are set for the whole board."""
    _check_size(len(data))
    top = decode(data)
    switches = {}
    if isinstance(top, dict):
        top.pop("$schema", None)  # It is for editors.
        for key in sorted(top):
            if key in _SWITCHES:
                value = top.pop(key)
                if value is not None:
                    switches[key] = choice(key, value, (False, True))
            # The chip's own check would not think of "console" for a slip such as "consol".
            elif key != "backlights" and ("backlights" in top or _is_near_a_switch(key)):
                raise unknown("key", key, ("backlights",) + _SWITCHES)
        top = top.get("backlights", top)
    entries = top if isinstance(top, list) else [top]
    if not 0 < len(entries) <= _MOST_BACKLIGHTS:
        raise ValueError(f"backlights must list 1 to {_MOST_BACKLIGHTS}")
    for entry in entries:
        if not isinstance(entry, dict):
            raise ValueError(_NO_CHIP)
        if "chip" not in entry:
            near = sorted([key for key in entry if _guess(key, ("chip", "backlights"))])
            raise unknown("key", near[0], ("chip", "backlights")) if near else ValueError(_NO_CHIP)
    return [{key: typed(key, entry[key]) for key in sorted(entry)} for entry in entries], switches


def read(path: str) -> tuple[list[Options], dict[str, bool]]:
    try:
        with open(path, "rb") as file:
            # `read` allocates all that it is asked for, and a used heap may not have 8 KB in one piece.
            size = file.seek(0, 2)
            file.seek(0)
            _check_size(size)
            return parse(file.read(size))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_one(path: str, name: str | None) -> Options:
    """The first backlight's options, or those of the one with this name."""
    for index, options in enumerate(read(path)[0]):
        if name is None or str(name).lower() == (options.get("name") or str(index + 1)):
            return options
    raise ValueError(f"{path}: no backlight has the name {name!r}")
