"""A backlight in real units: its status, and the percent that gives a current. Loaded on first use."""

from micropython import const

from backlight.dimming.curve import lightness
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.controller import Backlight


def status(backlight: Backlight, light: float) -> dict[str, Any]:
    driver = backlight.driver
    output = driver.output(light) if driver.lit else 0
    result = {
        "chip": backlight.chip,
        "name": backlight.name,
        "on": driver.lit,
        "brightness": backlight.brightness,
        "output": output,
        "floor": driver.floor,
        "current_ma": driver.full_ma and output * driver.full_ma,
        "full_ma": driver.full_ma,
        "fading": backlight.fading,
        "fault": driver.fault,
        "core": driver.port.CORE,
    }
    driver.describe(result)
    return result


def percent_for(backlight: Backlight, ma: float) -> float:
    """The brightness at which each string carries this mean current."""
    driver = backlight.driver
    if not driver.full_ma:
        raise ValueError(f"{backlight.chip}: set_current needs the option {driver.RESISTOR}")
    if ma == 0 and ma is not False:
        return 0
    full_ma = driver.full_ma * driver.share()
    # The limits themselves must pass, however they were rounded on their way here.
    if type(ma) not in (int, float) or not driver.floor * full_ma * 0.9999 <= ma <= full_ma * 1.0001:
        number("ma, if not 0,", ma, driver.floor * full_ma, full_ma)
    curve, light = backlight.curve, ma / full_ma
    part = (
        light ** (1 / curve.gamma) if curve.gamma else (lightness(light) - curve.least) / (100 - curve.least)
    )
    return min(max(100 * part, 0.0001), 100)
