"""Argument checks, whose errors name the argument and what is allowed."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_NUMBERS = int, float


def number(name: str, value: object, low: float, high: float) -> float:
    if value is True or value is False or not isinstance(value, _NUMBERS) or not low <= value <= high:
        if low > 1000:
            low, high = -(-low // 1), high // 1  # Whole numbers that pass
        raise ValueError(f"{name} must be a number from {low:.8g} to {high:.8g}, not {value!r}")
    return value


def choice(name: str, value: Any, allowed: tuple[Any, ...]) -> Any:
    for option in allowed:
        # Two ways of reading "3.3" can differ in the last bit.
        if value == option or (type(value) is type(option) is float and abs(value - option) < 1e-5):
            return option
    forms = (
        "true or false" if allowed == (False, True) and allowed[1] is True else "one of " + listed(allowed)
    )
    raise ValueError(f"{name} must be {forms}, not {value!r}")


def unknown(kind: str, name: object, known: tuple[str, ...]) -> ValueError:
    from backlight.options.spelling import advice  # A good configuration never loads it.

    name = str(name)[:24]
    return ValueError(f"unknown {kind} {name!r}{advice(name, known)} Known: {listed(known)}")


def listed(items: Any) -> str:
    return ", ".join(map(str, items))
