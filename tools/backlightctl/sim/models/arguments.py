"""Checks on what a caller tells a model about the board and its faults."""

import math
from collections.abc import Collection


def quantity(name: str, value: object, *, zero: bool = False) -> float:
    """A finite number above 0, or from 0 if `zero`."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value) or value < 0 or (value == 0 and not zero):
        raise ValueError(f"{name} must be finite and {'0 or more' if zero else 'above 0'}, not {value!r}")
    return float(value)


def whole(name: str, value: object, least: int, most: int) -> int:
    """An integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return value


def flag(name: str, value: object) -> bool:
    if value not in (False, True):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def one_of(kind: str, name: str, known: Collection[str]) -> None:
    """Refuse a name that is not among the known ones."""
    if name not in known:
        raise ValueError(f"unknown {kind} {name!r}; known: {', '.join(known) or 'none'}")
