"""The lines of `sim` and `trace` that work a backlight's inputs."""

from collections.abc import Callable
from typing import TypeVar

from backlightctl.errors import UserError
from backlightctl.sim.controls.voltage import SUPPLY_V
from backlightctl.sim.scenarios.controls import Controls
from backlightctl.sim.scenarios.quantities import TIME, join_units, quantity

USAGE = {
    "scaler": ("DUTY [HZ]|on|off", "Set the scaler's dimming, as in 30% 200Hz or 1.2V; or switch its enable"),
    "jitter": ("PERCENT", "Vary each of the scaler's pulses at random, by up to that much of itself"),
    "turn": ("DETENTS [TIME]", "Turn the encoder, backwards if negative; 20 ms a detent, unless timed"),
    "press": ("BUTTON [TIME]", "Press up, down, power or push; for 80 ms, unless timed"),
    "pot": ("PERCENT", "Turn the pot to that part of its travel"),
    "lux": ("LUX", "Set the room's light"),
    "sensor": ("off|on", "Unplug the light sensor, or plug it in again"),
    "air": ("DEGREES", "Set the temperature around the panel and its NTC, in C"),
    "heat": (
        "DEGREES [TIME]",
        "Let full current warm the NTC by that much; with a lag of 60 s, unless timed",
    ),
    "ntc": ("open|short|ok", "Break the NTC, or mend it"),
    "lamps": ("on|off|DUTY [HZ]", "Switch night's signal, or pulse it, as in 30% 100Hz"),
    "motion": ("TIME", "Make idle's wake pin active for that long"),
}

_RESPONSE_MS = 100
"""With the time that every line gets, enough for a step to settle and then be measured."""
_THERMAL_MS = 1200
"""The same for a sudden change at the NTC."""
_PERCENT = {"": 1, "%": 1}
_FASTEST_HZ = 100_000
_CELSIUS = {"": 1, "c": 1}
_MOST_DETENTS = 1000
_BRIGHTEST_LUX = 200_000

Part = TypeVar("Part")


def obey(controls: Controls, words: list[str], most_ms: float) -> float:
    """Set a line going, and return the milliseconds that it takes. A bad one raises UserError."""
    command, values = words[0], join_units(words[1:])
    action, most_values = _ACTIONS[command]
    if not 0 < len(values) <= most_values:
        raise UserError(f"usage: {command} {USAGE[command][0]}")
    return action(controls, most_ms, *values)


def _wired(part: Part | None, what: str) -> Part:
    if part is None:
        raise UserError(f"this backlight's inputs have no {what}")
    return part


def _within(name: str, text: str, units: dict[str, int], low: float, high: float) -> float:
    value = quantity(name, text, units)
    if not low <= value <= high:
        raise UserError(f"{name} must be {low:g} to {high:g}, not {text!r}")
    return value


def _part(name: str, text: str) -> float:
    """Of the supply, from a percent or from volts."""
    if text.endswith("v"):
        return _within(f"{name}'s voltage", text, {"v": 1}, 0, SUPPLY_V) / SUPPLY_V
    return _within(f"{name}'s percent", text, _PERCENT, 0, 100) / 100


def _scaler(controls: Controls, _: float, level: str, rate: str = "") -> float:
    if level in ("on", "off") and not rate:
        _wired(controls.enable, "follow with en")
        controls.switch_scaler(level == "on")
    elif controls.adj and not rate:
        controls.adj.turn(_part("scaler", level))
    else:
        pwm = _wired(controls.pwm, "follow with pwm")
        duty = _within("scaler's duty", level, _PERCENT, 0, 100) / 100
        units = {"": 1, "hz": 1, "k": 1000, "khz": 1000}
        pwm.play(duty, _within("scaler's frequency", rate, units, 10, _FASTEST_HZ) if rate else None)
    return _RESPONSE_MS


def _jitter(controls: Controls, _: float, percent: str) -> float:
    _wired(controls.pwm, "follow with pwm").jitter = _within("jitter", percent, _PERCENT, 0, 100) / 100
    return 0


def _turn(controls: Controls, most_ms: float, count: str, time: str = "") -> float:
    encoder = _wired(controls.encoder, "encoder")
    size = _within("turn", count[1:] if count[0] in "+-" else count, {"": 1}, 1, _MOST_DETENTS)
    if not size.is_integer():
        raise UserError(f"turn needs a whole number of detents, not {count!r}")
    ms = _within("turn's time in ms", time or str(20 * size), TIME, size, most_ms)
    encoder.turn(-size if count[0] == "-" else size, ms / size)
    return ms + _RESPONSE_MS


def _press(controls: Controls, most_ms: float, name: str, time: str = "80") -> float:
    others = f", only {', '.join(controls.buttons)}" if controls.buttons else ""
    button = _wired(controls.buttons.get(name), f"button {name!r}{others}")
    ms = _within("press's time in ms", time, TIME, 5, most_ms)
    button.press(ms)
    return ms + _RESPONSE_MS


def _pot(controls: Controls, _: float, position: str) -> float:
    _wired(controls.pot, "pot").turn(_part("pot", position))
    return _RESPONSE_MS


def _lux(controls: Controls, _: float, lux: str) -> float:
    _wired(controls.sensor, "light sensor")
    controls.light_room(_within("lux", lux, {"": 1, "lx": 1, "lux": 1, "k": 1000}, 0, _BRIGHTEST_LUX))
    return 0


def _sensor(controls: Controls, _: float, state: str) -> float:
    _wired(controls.sensor, "light sensor")
    if state not in ("on", "off"):
        raise UserError(f"usage: sensor {USAGE['sensor'][0]}")
    controls.plug_sensor(state == "on")
    return 0


def _air(controls: Controls, _: float, degrees: str) -> float:
    ntc = _wired(controls.ntc, "NTC")
    if degrees.startswith("-"):
        ntc.set_air(-_within("the degrees below zero", degrees[1:], _CELSIUS, 0, 60))
    else:
        ntc.set_air(_within("air", degrees, _CELSIUS, 0, 200))
    return _THERMAL_MS


def _heat(controls: Controls, _: float, degrees: str, lag: str = "60s") -> float:
    rise_c, lag_ms = (
        _within("heat", degrees, _CELSIUS, 0, 200),
        _within("heat's lag in ms", lag, TIME, 100, 1e6),
    )
    _wired(controls.ntc, "NTC").heat_from(controls.panel, rise_c, lag_ms / 1000)
    return 0


def _ntc(controls: Controls, _: float, state: str) -> float:
    ntc = _wired(controls.ntc, "NTC")
    if state not in ("open", "short", "ok"):
        raise UserError(f"usage: ntc {USAGE['ntc'][0]}")
    ntc.set_fault(None if state == "ok" else state)
    return _THERMAL_MS


def _lamps(controls: Controls, _: float, state: str, rate: str = "100") -> float:
    _wired(controls.lamps, "night")
    percent = {"on": "100", "off": "0"}.get(state, state)
    duty = _within("the lamps' duty", percent, _PERCENT, 0, 100) / 100
    controls.light_lamps(
        duty, _within("the lamps' frequency", rate, {"": 1, "hz": 1, "khz": 1000}, 10, 25_000)
    )
    return 0


def _motion(controls: Controls, most_ms: float, time: str) -> float:
    _wired(controls.motion, "idle with wake")
    ms = _within("motion's time in ms", time, TIME, 1, most_ms)
    controls.move(ms)
    return ms + _RESPONSE_MS


_ACTIONS: dict[str, tuple[Callable[..., float], int]] = {
    "scaler": (_scaler, 2),
    "jitter": (_jitter, 1),
    "turn": (_turn, 2),
    "press": (_press, 2),
    "pot": (_pot, 1),
    "lux": (_lux, 1),
    "sensor": (_sensor, 1),
    "air": (_air, 1),
    "heat": (_heat, 2),
    "ntc": (_ntc, 1),
    "lamps": (_lamps, 2),
    "motion": (_motion, 1),
}
