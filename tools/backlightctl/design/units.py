"""Quantities as people type and read them: 20mA, 430k, 4k7, 47 uH."""

import math
import re
from typing import NamedTuple

from backlightctl.errors import UserError


class Kind(NamedTuple):
    """How a unit is spelt, and the range outside which a value can only be a slip of the prefix."""

    spellings: tuple[str, ...]
    example: str
    low: float
    high: float
    bare: bool = False
    """Whether a number of 1 or more may stand without a unit. A bare 20 is never meant as 20 A."""


KINDS = {
    "V": Kind(("v",), "24V", 1e-4, 2e3, bare=True),
    "A": Kind(("a",), "20mA", 1e-6, 100),
    "ohm": Kind(("ohms", "ohm", "\N{GREEK SMALL LETTER OMEGA}", "r"), "61.9k", 1e-3, 1e8, bare=True),
    "Hz": Kind(("hz",), "430kHz", 1, 1e8, bare=True),
    "H": Kind(("h",), "47uH", 1e-9, 1),
    "F": Kind(("f",), "2.2uF", 1e-12, 1),
    "C": Kind(("c",), "15nC", 1e-12, 1e-5),
    "s": Kind(("s",), "10ms", 1e-10, 1e3),
    "%": Kind(("%",), "90%", 0.1, 1),
}
EXPONENTS = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6}
_ALIASES = {
    "\N{MICRO SIGN}": "u",
    "\N{GREEK SMALL LETTER MU}": "u",
    "K": "k",
    "U": "u",
    "meg": "M",
    "Meg": "M",
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(\S*)")
_RANGE = re.compile(r"(?<=[^eE])(?:-|\.\.|to|\N{EN DASH})")
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnumkKMRr])(\d+)(\D*)")


def parse(text: str, unit: str, name: str) -> float:
    """The value of `text` in `unit`. `name` is the option that an error blames."""
    kind = KINDS[unit]
    unreadable = UserError(f"{name}: cannot read {text!r}; write it like {kind.example}")
    plain = text.strip()
    if marking := _PREFIX_AS_POINT.fullmatch(plain):
        plain = "{0}.{2}{1}{3}".format(*marking.groups())
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise unreadable
    number, suffix = float(match[1]), match[2]
    spelling = next((s for s in kind.spellings if suffix.lower().endswith(s)), "")
    prefix = suffix[: len(suffix) - len(spelling)]
    prefix = _ALIASES.get(prefix, prefix)
    if prefix not in EXPONENTS or (unit == "%" and prefix):
        raise unreadable
    if unit == "%":
        value = number / 100 if spelling or number > 1 else number
    elif not suffix and not kind.bare and number >= 1:
        raise UserError(f"{name}: {text!r} needs a unit, like {kind.example}")
    else:
        value = tidy(number * 10.0 ** EXPONENTS[prefix])
    if not kind.low <= value <= kind.high:
        raise UserError(f"{name}: {text!r} is not between {show(kind.low, unit)} and {show(kind.high, unit)}")
    return value


def parse_range(text: str, unit: str, name: str) -> tuple[float, float]:
    """The two ends of "9V-19V", "9..19V" or "9 to 19 V". One value is both ends."""
    ends = [parse(end, unit, name) for end in _RANGE.split(text.strip(), maxsplit=1)]
    if ends[0] > ends[-1]:
        raise UserError(f"{name}: {text!r} runs backwards; write the lowest first")
    return ends[0], ends[-1]


def tidy(value: float, digits: int = 12) -> float:
    """Drop floating-point dust, so that a value exactly on a limit compares equal to it."""
    return float(f"{value:.{digits}g}")


def show(value: float, unit: str) -> str:
    """Four figures with an SI prefix."""
    if unit == "%":
        return f"{value * 100:.4g} %"
    if unit == "hex":
        return f"0x{round(value):02X}"
    if unit in ("", "degC"):
        return f"{value:.4g} {unit}".strip()
    value = tidy(value, 4)
    exponent = min(6, max(-12, 3 * math.floor(math.log10(abs(value)) / 3))) if value else 0
    prefix = next(p for p, e in EXPONENTS.items() if e == exponent)
    return f"{value / 10.0**exponent:.4g} {prefix}{unit}"
