"""Preferred values of the E series, rounded in a chosen direction."""

from typing import Any

from backlightctl.design.units import tidy
from backlightctl.errors import UserError

REACTIVE = "E6"
"""The series for inductors and capacitors."""


def _eseries() -> Any:
    """Loaded late, so that `--help` is quick."""
    import eseries

    return eseries


def _key(series: str) -> Any:
    try:
        return _eseries().ESeries[series.upper()]
    except KeyError:
        names = ", ".join(key.name for key in _eseries().ESeries)
        raise UserError(f"--series: {series!r} is not one of {names}") from None


def check(series: str) -> None:
    """Refuse a name that is no series."""
    _key(series)


def at_least(value: float, series: str) -> float:
    return tidy(_eseries().find_greater_than_or_equal(_key(series), tidy(value)))


def at_most(value: float, series: str) -> float:
    return tidy(_eseries().find_less_than_or_equal(_key(series), tidy(value)))


def between(low: float, high: float, series: str) -> list[float]:
    return [tidy(value) for value in _eseries().erange(_key(series), low, high)]


def nearest(value: float, series: str, low: float, high: float) -> float:
    """The closer neighbour, unless that alone would take the value out of low..high."""
    neighbours = sorted((at_most(value, series), at_least(value, series)), key=lambda v: abs(v - value))
    if tidy(low) <= tidy(value) <= tidy(high):
        return next((v for v in neighbours if tidy(low) <= v <= tidy(high)), neighbours[0])
    return neighbours[0]


def current_setter(volts: float, current: float, series: str, least: float = 0) -> float:
    """R for I = volts / R. The LEDs get no more than was asked, unless that falls under the chip's least."""
    ohms = at_least(volts / current, series)
    return at_most(volts / current, series) if tidy(volts / ohms) < least <= current else ohms
