"""The options of a running backlight, through its console."""

import json
from collections.abc import Mapping
from typing import Any

from backlightctl.device.remote import Remote
from backlightctl.errors import UserError

Options = dict[str, Any]

# The old value of one of these can rule a new frequency out, while the old frequency rules its new value out.
_TIED_TO_THE_FREQUENCY = ("min_pulse_us", "min_hz")


def ask_newer(remote: Remote, line: str) -> str:
    """Run a console line that the firmware on the board may not know."""
    try:
        return remote.command(line)
    except UserError as error:
        word = line.split()[0]
        unknown = f"no such command or backlight: {word!r}", f"no backlight is named {word!r}"
        if str(error).startswith(unknown):
            raise Lacking(
                f"the board's firmware is too old for {word}: run backlightctl flash again"
            ) from None
        if str(error).startswith("that is not on this board"):
            raise Lacking(word + str(error).removeprefix("that")) from None
        raise


class Lacking(UserError):
    """The firmware does not have the command: it is older, or the drive had no room."""


def read(remote: Remote) -> Options:
    """Every option in force."""
    return dict(json.loads(ask_newer(remote, "config")))


def changes(remote: Remote) -> Options:
    """What differs from the board's backlight.json."""
    return dict(json.loads(ask_newer(remote, "config changes")))


def flatten(options: Mapping[str, Any]) -> Options:
    """With the keys that the console takes, such as `ambient.points`."""
    inputs = options.get("inputs") or {}
    own = {key: value for key, value in options.items() if key != "inputs"}
    return own | {f"{kind}.{key}": value for kind in inputs for key, value in inputs[kind].items()}


def apply(remote: Remote, wanted: Mapping[str, Any]) -> None:
    """The console takes one option at a time, so one that is refused waits until the others have changed."""
    waiting, may_lift = flatten(wanted), True
    while waiting:
        refusals = {}
        for key, value in waiting.items():
            try:
                ask_newer(remote, f"config {key} {json.dumps(value, separators=(',', ':'))}")
            except UserError as error:
                refusals[key] = error
        if len(refusals) == len(waiting):
            in_the_way = [key for key in _TIED_TO_THE_FREQUENCY if key in refusals and "pwm_hz" in refusals]
            if not (may_lift and in_the_way):
                raise next(iter(refusals.values()))
            for key in in_the_way:
                remote.command(f"config {key} null")
            may_lift = False
        waiting = {key: waiting[key] for key in refusals}
