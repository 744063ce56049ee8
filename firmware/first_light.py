"""Walks a new wiring up from its floor to half brightness: mpremote run firmware/first_light.py

Press Ctrl-C, or cut the driver's power, at the first thing that looks wrong. The light ends off.
"""

import time

from machine import Pin

from backlight import Backlight, startup

LEVELS = (0.01, 1, 5, 20, 50)
STEP_MS = 500


def levels_seen(pin: int) -> set[int]:
    """What the pad reads over 25 ms, which is longer than any period."""
    line = Pin(bl.driver.port.pad(pin))
    seen: set[int] = set()
    start = time.ticks_ms()
    while len(seen) < 2 and time.ticks_diff(time.ticks_ms(), start) < 25:
        seen.add(line.value())
    return seen


def check(what: str, passed: bool) -> bool:
    print("  ok    " if passed else "  FAILED", what)
    return passed


def walk(bl: Backlight) -> bool:
    pins = bl.driver.pins
    bl.off()
    if not check("EN reads low while off", levels_seen(pins["en"]) == {0}):
        return False
    for percent in LEVELS:
        bl.set(percent)
        time.sleep_ms(STEP_MS)
        status = bl.status()
        current = f", {status['current_ma']:.4g} mA a string" if status["current_ma"] else ""
        print(f"brightness {percent}: {100 * status['output']:.4g} % of full current{current}")
        if not check("EN reads high", levels_seen(pins["en"]) == {1}):
            return False
        if bl.driver.watch_ms and not check(
            status["fault"] or "the chip reports no fault", not status["fault"]
        ):
            return False
    if bl.chip == "apw8739" and not check("the chip holds a current", not bl.field("current_is_zero")):
        return False
    if hasattr(bl.driver, "pulses"):
        dimming = [pins[role] for role in ("pwm", "ctrl0", "ctrl1") if role in pins]
        return check("the dimming pin moves", any(len(levels_seen(pin)) == 2 for pin in dimming))
    return True


bl = startup.start()
try:
    passed = walk(bl)
finally:
    bl.off()
print("The pins did as told." if passed else "Stopped: check that pin for a short, and the chip's power.")
print("Only you can tell whether the panel lit, and grew brighter at each step.")
