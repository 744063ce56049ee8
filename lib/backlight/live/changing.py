"""Changes an open backlight's options: all of them, or none."""

from micropython import const

from backlight.controller import live
from backlight.engine import ENGINE
from backlight.loading import load_extra
from backlight.options.checks import unknown
from backlight.options.setup import Setup
from backlight.options.typed import typed
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.api import Backlight

    Options = dict[str, Any]

TRANSIENT = True

# Every other option of a chip says how it is wired, or is a setting that the chip takes as it starts.
_TIMING = "dead_time_us max_output min_hz min_pulse_us pwm_hz"
_LIVE = _TIMING + " curve full_ma min_output off_delay_ms on_delay_ms restore retries rfb_ohm riset_ohm"
_STROBE = "strobe sync"
_INPUTS_WIRING = ("en_invert", "i2c", "read")


def _copy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copy(each) for key, each in value.items()}
    return [_copy(each) for each in value] if isinstance(value, (list, tuple)) else value


def in_force(backlight: Backlight) -> Options:
    members = backlight.inputs.members if backlight.inputs else {}
    options = _copy(backlight.settings.in_force)
    options["chip"], options["name"] = backlight.chip, backlight.name
    options["inputs"] = {kind: _copy(each.options) for kind, each in members.items()}
    return options


def look_up(options: Options, key: str) -> Any:
    kind, _, name = key.rpartition(".")
    return ((options.get("inputs") or {}).get(kind, {}) if kind else options).get(name)


def _is_same(value: Any, other: Any) -> bool:
    return bool(value == other) and isinstance(value, bool) == isinstance(other, bool)


def _flattened(options: Options) -> Options:
    flat = {key: value for key, value in options.items() if key != "inputs"}
    sections = options.get("inputs") or {}
    if not isinstance(sections, dict) or not all([isinstance(each, dict) for each in sections.values()]):
        raise ValueError('inputs must give each kind its options, as in {"encoder": {"step": 5}}')
    for kind, section in sections.items():
        for name, value in section.items():
            flat[f"{kind}.{name}"] = value
    return flat


def _merged(given: Options, changes: Options) -> Options:
    options = _copy(given)
    for key, value in changes.items():
        kind, _, name = key.rpartition(".")
        (options["inputs"][kind] if kind else options)[name] = value
    return options


def check_key(present: Options, key: str) -> None:
    kind, _, name = key.rpartition(".")
    if kind and kind not in present["inputs"]:
        raise ValueError(f"there is no input {kind[:24]!r} here: name it in backlight.json, and flash that")
    known = present["inputs"][kind] if kind else present
    if name not in known:
        raise unknown((kind or present["chip"]) + " option", name, tuple(sorted(known)))


def _is_live(backlight: Any, key: str) -> bool:
    kind, _, name = key.rpartition(".")
    if not kind:
        return name in _LIVE.split() + _STROBE.split()
    return name not in _INPUTS_WIRING and name not in backlight.inputs.members[kind].roles


def configure(backlight: Backlight, options: Options) -> None:
    """A value that is in force already is no change, so all of `options` can be handed back."""
    present, changes = in_force(backlight), dict(backlight.settings.changes)
    for key, value in _flattened(options).items():
        check_key(present, key)
        as_given, value = value, _copy(value if "." in key else typed(key, value))
        if _is_same(as_given, look_up(present, key)) or _is_same(value, look_up(present, key)):
            continue
        if not _is_live(backlight, key):
            raise ValueError(f"{key} cannot change while the light runs: edit backlight.json, and reset")
        changes[key] = value
    put_in_force(backlight, changes)


def put_in_force(backlight: Backlight, changes: Options) -> None:
    """Make these the only changes."""
    settings, controller = backlight.settings, backlight.controller
    changes = {
        key: value for key, value in changes.items() if not _is_same(value, look_up(settings.given, key))
    }
    before = settings.changes
    keys = [
        key
        for key in list(changes) + list(before)
        if (key in changes) != (key in before) or changes[key] != before[key]
    ]
    if not keys:
        return
    switch_over = _checked(backlight, changes, keys)
    pause = controller.add_hold("configure")
    try:
        # CircuitPython cannot change the rate without one gap that breaks the chip's limits, so it restarts.
        if not port.BACKGROUND and backlight.driver.lit and ("pwm_hz" in keys or "min_hz" in keys):
            controller.set_hold(pause, True)
            controller.obey(True)
        ENGINE.together(switch_over)
    except BaseException:
        ENGINE.together(_checked(backlight, before, keys))
        raise
    finally:
        controller.drop_hold(pause)
    controller.obey(True)


def _checked(backlight: Backlight, changes: Options, keys: list[str]) -> Callable[[], None]:
    """Put a backlight together on trial, which touches no hardware. Returns what then switches these keys."""
    settings, handover = backlight.settings, backlight.controller.handover
    trial = Setup(backlight.chip, _merged(settings.given, changes) | {"pins": settings.in_force["pins"]})
    inputs = trial.inputs(backlight)
    trial.check_beside([each for each in live if each is not backlight])

    def switch_over() -> None:
        if handover:
            handover.withdraw()
        if [key for key in keys if "." not in key]:
            _retune(backlight, trial, any([key in _TIMING.split() for key in keys]))
        if backlight.driver.pacer or [key for key in keys if key in _STROBE.split()]:
            give = load_extra("strobe.options").give
            give(backlight.chip, backlight.driver, settings.in_force, trial.in_force["strobe"], [{}])
        for kind in sorted({key.rpartition(".")[0] for key in keys if "." in key}):
            backlight.inputs.replace(kind, inputs.members[kind])  # type: ignore[union-attr]
        settings.changes, settings.claims, settings.error = changes, trial.claims, None

    return switch_over


def _retune(backlight: Backlight, trial: Setup, retime: bool) -> None:
    """The driver that is running takes the limits of the one that was made for the check."""
    driver, model = backlight.driver, trial.driver
    backlight.controller.refresh()
    backlight.settings.in_force.update(trial.in_force)
    driver.floor, driver.ceiling, driver.curve = model.floor, model.ceiling, model.curve
    driver.full_ma, driver.raw = model.full_ma, None
    paced = driver.pacer and driver.pacer.adopt(model.counters[0]) and driver.counters[0]
    for counter, other in zip(driver.counters, model.counters):
        if retime and counter is not paced:
            counter.retime(other.timing)
    if backlight.saved:
        backlight.saved.follow_option(trial.in_force["restore"])
    if backlight.inputs:
        backlight.inputs.retuned()
