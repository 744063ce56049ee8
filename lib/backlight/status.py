"""A backlight in real units: its status, and the percent that gives a current. Loaded on first use."""

import sys

from micropython import const

from backlight import __version__
from backlight.engine import ENGINE
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight

_LOCK_MS = const(300)


def status(backlight: Backlight) -> dict[str, Any]:
    driver, controller, settings = backlight.driver, backlight.controller, backlight.settings
    result: dict[str, Any] = {
        "chip": backlight.chip,
        "name": backlight.name,
        "on": driver.lit or backlight.brightness > 0,
        "brightness": backlight.brightness,
        "held_by": controller.intent.held_by(),
        "capped_by": controller.intent.capped_by(port.ticks_ms()),
        "full_ma": driver.full_ma,
        "fading": backlight.fading,
        "core": port.CORE,
        "playing": backlight.playing,
        "inputs": backlight.inputs.status() if backlight.inputs else {},
        "tracks": backlight.tracker and backlight.tracker.reading(),
        "usb_drive": backlight.saved.usb_drive() if backlight.saved else None,
        "board": settings.in_force["board"],
        "runtime": sys.implementation.name,
        "pins": dict(settings.in_force["pins"]),
        "pwm_hz": settings.in_force["pwm_hz"] if driver.counters else None,
        "options_error": settings.error,
        "version": __version__,
    }
    driver.describe(result)
    result["current_ma"] = driver.full_ma and result["output"] * driver.full_ma
    if isinstance(controller.error, OSError) and not driver.lit:
        result["fault"] = str(controller.error)  # No call may have been there to hear why it stayed dark.
    return result


def _strobe_share(strobe: Any) -> float:
    """The part of the time for which it lets light through. One that is running gets the time to lock."""
    began = port.ticks_ms()
    while strobe.is_locking() and port.since(began) < _LOCK_MS:
        port.sleep_ms(1)
        ENGINE.run()
    if not strobe.knows_rate():
        raise ValueError("the current depends on VSYNC's rate: set it once the strobe is locked")
    return strobe.share()


def percent_for(backlight: Backlight, ma: float) -> float:
    """The brightness at which each string carries this mean current."""
    driver = backlight.driver
    if not driver.full_ma:
        raise ValueError(f"{backlight.chip}: set_current needs the option {driver.RESISTOR}")
    if ma == 0 and ma is not False:
        return 0
    full_ma = driver.full_ma * (_strobe_share(driver.strobe) if driver.strobe else 1)
    least_ma, most_ma = driver.floor * full_ma, driver.ceiling * full_ma
    # The limits themselves must pass, however they were rounded on their way here.
    if type(ma) not in (int, float) or not least_ma * 0.9999 <= ma <= most_ma * 1.0001:
        raise ValueError(f"the current must be 0, or from {least_ma:.5g} to {most_ma:.5g} mA, not {ma!r}")
    return driver.curve.percent(ma / full_ma)
