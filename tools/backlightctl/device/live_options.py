"""The options of a running backlight, through its console."""

import json
from collections.abc import Mapping
from typing import Any

from backlightctl.device.remote import Remote
from backlightctl.errors import UserError

Options = dict[str, Any]


def ask_newer(remote: Remote, line: str) -> str:
    """Run a console line that the firmware on the board may not know."""
    try:
        return remote.command(line)
    except UserError as error:
        word = line.split()[0]
        if str(error).startswith(
            (f"no such command or backlight: {word!r}", f"no backlight is named {word!r}")
        ):
            raise TooOld(
                f"the board's firmware is too old for {word}: run backlightctl flash again"
            ) from None
        raise


class TooOld(UserError):
    """The firmware does not have the command."""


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
    waiting = flatten(wanted)
    while waiting:
        refusals = {}
        for key, value in waiting.items():
            try:
                ask_newer(remote, f"config {key} {json.dumps(value, separators=(',', ':'))}")
            except UserError as error:
                refusals[key] = error
        if len(refusals) == len(waiting):
            raise next(iter(refusals.values()))
        waiting = {key: waiting[key] for key in refusals}
