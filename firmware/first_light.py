"""Walks a new wiring up from its lowest light to half brightness.

`backlightctl selftest` runs this on an install that lacks the full test.
Press Ctrl-C, or cut the driver's power, at the first thing that looks wrong. The light ends off.
"""

import time

from machine import Pin

from backlight import Backlight, startup

LEVELS = (0.01, 1, 5, 20, 50)
STEP_MS = 500
WORDS = ("low", "high")


def levels_seen(bl: Backlight, pin: int) -> set[int]:
    """What the pad reads over 25 ms, which is longer than any period."""
    line = Pin(bl.driver.port.pad(pin))
    seen: set[int] = set()
    start, pause_us = time.ticks_ms(), 0
    while len(seen) < 2 and time.ticks_diff(time.ticks_ms(), start) < 25:
        seen.add(line.value())
        pause_us = (pause_us + 1) % 13  # Readings at an even pace could keep step with the PWM.
        time.sleep_us(pause_us)
    return seen


def check(what: str, passed: bool) -> bool:
    print("  ok    " if passed else "  FAILED", what)
    return passed


def walk(bl: Backlight) -> bool:
    pins = bl.driver.pins
    gate = "en" if "en" in pins else "pwm"
    dark = bl.driver.rests.get(gate, 0)
    if not check(f"{gate.upper()} reads {WORDS[dark]} while off", levels_seen(bl, pins[gate]) == {dark}):
        return False
    for percent in LEVELS:
        bl.set(percent)
        time.sleep_ms(STEP_MS)
        status = bl.status()
        current = f", {status['current_ma']:.4g} mA a string" if status["current_ma"] else ""
        print(f"brightness {percent}: {100 * status['output']:.4g} % of full current{current}")
        if gate == "en" and not check(
            f"EN reads {WORDS[1 - dark]}", levels_seen(bl, pins[gate]) == {1 - dark}
        ):
            return False
        if bl.driver.watch_ms and not check(
            status["fault"] or "the chip reports no fault", not status["fault"]
        ):
            return False
    if bl.chip == "apw8739" and not check("the chip holds a current", not bl.field("current_is_zero")):
        return False
    if hasattr(bl.driver, "pulses"):
        dimming = [pins[role] for role in ("pwm", "ctrl0", "ctrl1") if role in pins]
        return check("the dimming pin moves", any(len(levels_seen(bl, pin)) == 2 for pin in dimming))
    return True


def main() -> None:
    first = startup.start()
    if not first:
        print(first)  # Why there is no backlight
        return
    for backlight in startup.backlights.values():
        if backlight.inputs:  # A knob or a scaler would move the light.
            backlight.inputs.close()
            print("The inputs are stopped until the next reset.")
        backlight.off()
        backlight.blank(False)
    for name in sorted(startup.backlights):
        backlight = startup.backlights[name]
        print(f"backlight {name}: {backlight.chip}")
        last_lit = backlight.last_lit
        try:
            passed = walk(backlight)
        except OSError as error:
            passed = check(str(error), False)
        finally:
            backlight.off()
            backlight.last_lit = last_lit  # So that `on`, and the saved level, are as they were.
            backlight.off()
        if not passed:
            print("Stopped: check that pin for a short, and the chip's power.")
            return
    print("The pins did as told.")
    print("Only you can tell whether the panel lit, and grew brighter at each step.")


main()
