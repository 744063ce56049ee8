"""The layout that `check` and `status` share."""

from collections.abc import Mapping
from typing import Any

import typer

# The unit that ends a key, as it is printed.
_UNITS = {"hz": "Hz", "khz": "kHz", "ma": "mA", "a": "A", "v": "V", "volts": "V", "percent": "%"}
_UNITS |= {unit: unit for unit in ("ms", "us", "ohm", "lux")}
_FRACTIONS = ("duty", "input", "position")


def word(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return pairs(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def pairs(values: Mapping[str, Any]) -> str:
    """Such as "pulse 2 ms, 120 Hz, state free". What is None is left out."""

    def pair(key: str, value: Any) -> str:
        name, _, unit = key.rpartition("_")
        if key in _FRACTIONS and type(value) in (int, float):
            return f"{key} {100 * value:.4g} %"
        if unit in _UNITS and type(value) in (int, float) and key != "a":  # An encoder has a pin "a".
            return f"{name} {word(value)} {_UNITS[unit]}".strip()
        return f"{key} {word(value)}"

    return ", ".join(pair(key, value) for key, value in values.items() if value is not None) or "-"


def print_rows(title: str, rows: Mapping[str, str]) -> None:
    typer.echo(title)
    width = max(8, *map(len, rows))
    for label, text in rows.items():
        typer.echo(f"  {label:{width}} {text}")
