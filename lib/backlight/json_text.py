"""Values as JSON on one line. Not every CircuitPython board has the json module."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def to_json(value: Any) -> str:
    if isinstance(value, dict):
        keys = sorted(value, key=lambda key: (key != "brightness", key))  # Programs expect that one first.
        return "{" + ", ".join([f'"{key}": {to_json(value[key])}' for key in keys]) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join([to_json(each) for each in value]) + "]"
    if isinstance(value, float):
        return f"{value:.6g}" if value - value == 0 else "null"  # JSON has no NaN or infinity.
    if value is None or isinstance(value, (bool, int)):  # On a board, a bool is no int.
        return "null" if value is None else str(value).lower()
    text = value if isinstance(value, str) else repr(value)  # An option can be a bus or a function.
    return '"' + "".join([each if " " <= each <= "~" and each not in '"\\' else "?" for each in text]) + '"'
