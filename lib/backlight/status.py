"""A backlight in real units: its status, and the percent that gives a current. Loaded on first use."""

from micropython import const

from backlight import __version__

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight


def status(backlight: Backlight, light: float) -> dict[str, Any]:
    driver, saved = backlight.driver, backlight.controller.saved
    output = driver.output(light) if driver.lit and not driver.blocked else 0
    result = {
        "chip": backlight.chip,
        "name": backlight.name,
        "on": driver.lit or (driver.blocked and backlight.brightness > 0),
        "brightness": backlight.brightness,
        "output": output,
        "floor": driver.floor,
        "current_ma": driver.full_ma and output * driver.full_ma,
        "full_ma": driver.full_ma,
        "fading": backlight.fading,
        "fault": driver.fault,
        "core": driver.port.CORE,
        "playing": backlight.playing,
        "clash": driver.clash(),
        "inputs": backlight.inputs.status() if backlight.inputs else {},
        "usb_drive": saved.usb_drive() if saved else None,
        "version": __version__,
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
    driver.check_current()
    full_ma = driver.full_ma * driver.share()
    least_ma, most_ma = driver.floor * full_ma, driver.ceiling * full_ma
    # The limits themselves must pass, however they were rounded on their way here.
    if type(ma) not in (int, float) or not least_ma * 0.9999 <= ma <= most_ma * 1.0001:
        raise ValueError(f"the current must be 0, or from {least_ma:.5g} to {most_ma:.5g} mA, not {ma!r}")
    return backlight.curve.percent(ma / full_ma)
