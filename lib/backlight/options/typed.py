"""An option's value as it is typed, such as "21 kHz", and what that means."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True


def _scalar(key: str, value: Any) -> Any:
    """A key's unit is its last word. What is of the wrong type is left for the constructor to refuse."""
    if not isinstance(value, str):
        return value
    word = value.lower().replace(" ", "")
    unit = key.rpartition("_")[2]
    is_plain = key in ("leds", "retries") or (key in ("curve", "restore") and not word.isalpha())
    if is_plain or key != unit:
        from backlight.options.units import UNITS, parse_number  # Many files need none of it.

        if is_plain:
            return parse_number(key, value, "%" if key == "restore" else "")
        if unit in UNITS:
            return parse_number(key[:24], value, unit)
    return word[:-2] if not key and word.endswith(".0") else word  # A spreadsheet writes the pin 2 as 2.0.


def typed(key: str, value: Any) -> Any:
    if key == "inputs":
        return value  # Each input reads its own.
    if isinstance(value, list):
        return [_scalar(key, item) for item in value]
    if isinstance(value, dict):
        return {
            role: _scalar("strobe_" + role if key == "strobe" else "", value[role]) for role in sorted(value)
        }
    return _scalar(key, value)
