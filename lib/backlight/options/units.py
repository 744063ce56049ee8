"""Numbers as people type them. `float` is not used, because each Python accepts different text."""

from micropython import const

TRANSIENT = True

_MOST_CHARACTERS = const(32)

# For each unit, what may follow a number, and the power of ten that it stands for.
_SUFFIXES = {
    "": {},
    "%": {"%": 0},
    "output": {"%": -2},  # A fraction
    "a": {"a": 0, "ma": -3},
    "c": {"c": 0, "°c": 0},
    "kelvin": {"k": 0},
    "hz": {"hz": 0, "k": 3, "khz": 3},
    "khz": {"hz": -3, "k": 0, "khz": 0, "mhz": 3},
    "ma": {"ma": 0, "a": 3},
    "lux": {"lx": 0, "lux": 0, "k": 3},
    "ms": {"ms": 0, "s": 3, "sec": 3, "min": 4, "h": 5},
    "ohm": {"r": 0, "k": 3, "M": 6, "m": -3},
    "us": {"ns": -3, "us": 0, "ms": 3},
    "v": {"v": 0},
}
_FACTORS = {"min": 6, "h": 36}
_EXAMPLES = {
    "%": "40 %",
    "output": "0.6 or 60 %",
    "a": "2.2 A",
    "c": "65 C",
    "hz": "25 kHz",
    "khz": "400 kHz",
    "ma": "20 mA",
    "ms": "500 ms, 2 s or 1 min",
    "ohm": "4.7k",
    "us": "10 us",
    "v": "50 V",
}
UNITS = tuple(_SUFFIXES)


def _digits(text: str) -> tuple[str, str]:
    """The digits that start the text, and the rest."""
    rest = text.lstrip("0123456789")
    return text[: len(text) - len(rest)], rest


def parse_number(name: str, text: str, unit: str = "") -> float:
    """ "21 kHz", "61.45k" or "4k7" as a number of this unit. It is an int if it is whole."""
    problem = f"{name} must be a number, such as {_EXAMPLES.get(unit, 2)}, not {text[:_MOST_CHARACTERS]!r}"
    if "," in text:
        raise ValueError(problem + ": a comma is ambiguous")
    rest = text.strip()
    if len(rest) == 4 and rest[:2].lower() == "0x" and not unit + rest[2:].lower().strip("0123456789abcdef"):
        return int(rest[2:], 16)
    sign = -1 if rest.startswith("-") else 1
    whole, rest = _digits(rest[1:] if rest[:1] in ("+", "-") else rest)
    part, power = "", 0
    if rest.startswith("."):
        part, rest = _digits(rest[1:])
    elif whole and rest[:1].lower() in (("r", "k", "m") if unit == "ohm" else ("k",)):
        part, after = _digits(rest[1:])
        rest = rest[0] + after
    if rest[:1] in ("e", "E"):
        exponent, after = _digits(rest[2:] if rest[1:2] in ("+", "-") else rest[1:])
        if 0 < len(exponent) < 3:
            power, rest = int(exponent) * (-1 if rest[1] == "-" else 1), after

    rest = rest.replace(" ", "")
    suffix = rest.lower()
    if unit == "ohm":
        suffix = suffix.replace("ohms", "").replace("ohm", "")
        if suffix == "m":
            suffix = rest[0]  # Mega and milli differ only in case.
    if not whole + part or len(text) > _MOST_CHARACTERS or abs(power) > 9:
        raise ValueError(problem)
    if suffix:
        if suffix not in _SUFFIXES[unit]:
            raise ValueError(problem + ": wrong unit")
        power += _SUFFIXES[unit][suffix]

    value = sign * int(whole + part, 10) * _FACTORS.get(suffix, 1)
    power -= len(part)
    if power >= 0:
        return value * 10**power
    return value / 10**-power if value % 10**-power else value // 10**-power
