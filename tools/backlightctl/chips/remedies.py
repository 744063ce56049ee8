"""Changes that may lessen a chip's flicker, the smallest first. The flicker report simulates each one."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Options = Mapping[str, Any]
Changes = Iterator[tuple[dict[str, Any], str]]
"""Options to change, and what must change on the board as well, if anything."""
Remedies = Callable[[Options, float], Changes]
"""Takes a backlight's options and its full-scale current in mA."""

_CLEAR_HZ = 3125
"""An eighth of 25 kHz, and above the 3 kHz where IEEE 1789's limits end."""

_RSET_MA_OHM = 480_000
_LEAST_BANK_MA = 2


def faster(options: Options, full_ma: float) -> Changes:
    """The firmware refuses a frequency that the chip cannot take, and the next is tried."""
    yield {"min_hz": _CLEAR_HZ}, ""
    for hz in (25_000, 20_000, 10_000, _CLEAR_HZ):
        yield {"pwm_hz": hz}, ""
        if "min_hz" in options:
            yield {"pwm_hz": hz, "min_hz": _CLEAR_HZ}, ""


def slowest_clear(options: Options, full_ma: float) -> Changes:
    """For a panel whose limits only its owner knows: no faster than is needed."""
    proviso = "a panel whose datasheet allows it"
    yield {"min_hz": _CLEAR_HZ}, ""
    yield {"pwm_hz": _CLEAR_HZ}, proviso
    yield {"pwm_hz": _CLEAR_HZ, "min_hz": _CLEAR_HZ}, proviso


def dc_mode(options: Options, full_ma: float) -> Changes:
    yield {"mode": "dc"}, ""


def untied(options: Options, full_ma: float) -> Changes:
    if options.get("tied"):
        yield {"tied": False, "pwm_hz": 25_000}, "BLINK parted from PWM_DIM"
    else:
        yield {"pwm_hz": 25_000}, ""


def bank(options: Options, full_ma: float) -> Changes:
    """The highest frequency; then also eight even steps from the least current up to the present one."""
    fastest = {"pwm_hz": 1000} if (options.get("pwm_hz") or 1000) < 1000 else {}
    yield fastest, ""
    step_ma = (full_ma - _LEAST_BANK_MA) / 7
    if not options.get("bank_ohm") and step_ma > 0:
        ohms = [100 * math.ceil(_RSET_MA_OHM / (weight * step_ma) / 100) for weight in (4, 2, 1)]
        resistors = {"rset_ohm": _RSET_MA_OHM // _LEAST_BANK_MA, "bank_ohm": ohms}
        yield fastest | resistors, "that resistor bank on S1-S3"
