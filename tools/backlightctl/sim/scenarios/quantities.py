"""Numbers and their units in the lines of `sim` and `trace`."""

import math
import re

from backlightctl.errors import UserError

TIME = {"": 1, "ms": 1, "s": 1000}

_QUANTITY = re.compile(r"(\d+\.?\d*|\.\d+)([a-z]*|%)")


def quantity(name: str, text: str, units: dict[str, int]) -> float:
    """`units` gives what each multiplies the number by."""
    match = _QUANTITY.fullmatch(text)
    if not match or match[2] not in units or not math.isfinite(float(match[1])):
        unit = " or ".join(unit for unit in units if unit)
        raise UserError(f"{name} needs a number{unit and ' in ' + unit}, not {text!r}")
    return float(match[1]) * units[match[2]]


def join_units(words: list[str]) -> list[str]:
    """Put each unit that was typed apart back on its number."""
    return re.sub(r"(?<=[\d.]) (?=[a-z%])", "", " ".join(words)).split()
