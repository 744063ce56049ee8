"""The words of a console line: its commands, the backlights' names, levels and times."""

import gc
import sys

from micropython import const

from backlight.controller import live
from backlight.dimming.curve import LONGEST_MS
from backlight.loading import load
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

# Each command's arguments. Those in brackets can be left out.
USAGE = {
    "set": "LEVEL",
    "fade": "LEVEL TIME",
    "on": "[TIME]",
    "off": "[TIME]",
    "toggle": "[TIME]",
    "play": "[xN] LEVEL TIME ...",
    "get": "",
    "status": "",
    "strobe": "TIME|off [HZ|vsync] [DELAY] [keep]",
    "reg": "ADDRESS [VALUE]",
    "field": "NAME [VALUE]",
    "clear": "",
    "wake": "",
    "save": "",
    "config": "[KEY|changes|save|reset] [VALUE]",
    "measure": "[TIME|pins] [JUMPER]",
    "trial": "begin|renew|end",
    "list": "",
    "help": "",
}

_ROOMY_BYTES = const(12_000)
_STM32 = sys.implementation.name == "micropython" and sys.platform == "pyboard"
IS_TIGHT = _STM32 and gc.mem_free() < _ROOMY_BYTES
"""A Black Pill's heap may not hold what every kind of line needs. Each line then frees what it has loaded."""
_units = None if IS_TIGHT else load("options.units")


def addresses() -> list[str]:
    return [each.name or str(index + 1) for index, each in enumerate(live)]


def parse_word(name: str, word: str, unit: str = "") -> float:
    value: float = (_units or load("options.units")).parse_number(name, word, unit)
    return value


def parse_level(backlight: Backlight, word: str) -> float:
    """A percent, or a change of one: +10%, 10%+ or 10%-."""
    step = -1 if word[-1] == "-" else "+" in (word[0], word[-1])
    if word[0] == "-":
        raise ValueError("level is 0 to 100; 10%- steps down")
    if word.rstrip("+-").endswith("ma"):
        raise ValueError("wrong unit: only set takes a current, and no step of one, as in set 12mA")
    bare = word[:-1] if word[-1] in "+-" and word[0] != "+" else word
    percent = number("level", parse_word("level", bare, "%"), 0, 100)
    if step:
        return backlight.controller.stepped(backlight.level, backlight.last_lit, step * percent)
    return percent


def parse_time(word: str) -> float:
    ms = parse_word("time", word, "ms")
    if not 0 <= ms <= LONGEST_MS:
        raise ValueError(f"time must be from 0 to {LONGEST_MS} ms, which is 24 h, not {word}")
    return ms
