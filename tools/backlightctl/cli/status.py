"""`backlightctl status`."""

import json
from typing import Any

import typer

from backlightctl.cli.options import Baud, Device, Json, Name
from backlightctl.cli.printing import pairs, print_rows, word

# By the state of an STM32's USB drive.
_SAVES = {
    "in use": 'held back, since a computer may have the USB drive mounted; "usb_drive": false hides it',
    "unused": "go on, until a computer finds the USB drive",
    "hidden": "go on, since the USB drive is hidden",
}


def status(device: Device = None, name: Name = None, as_json: Json = False, baud: Baud = None) -> None:
    """Print the chip, the level, the current and any fault.

    Example: backlightctl status --json
    """
    from backlightctl.device.remote import Remote

    with Remote(device, name, baud=baud) as remote:
        found = remote.status()
    if as_json:
        typer.echo(json.dumps(found))
        return
    for label, each in found.items() if remote.name == "all" else [(remote.name or "1", found)]:
        print_rows(f"backlight {each['name'] or label}: {each['chip']}", _rows(dict(each)))


def _rows(status: dict[str, Any]) -> dict[str, str]:
    """Takes what it knows out of `status`. A chip's own keys, and a newer firmware's, follow as they are."""
    del status["name"]
    lacking = "full_ma" if status.pop("chip") == "pwm" else "its resistor"
    full_ma, current_ma, floor = status.pop("full_ma"), status.pop("current_ma"), status.pop("floor")
    doing = [key for key in ("fading", "playing") if status.pop(key, False)]
    rows = {
        "state": ", ".join(["on" if status.pop("on") else "off", *doing]),
        "brightness": f"{status.pop('brightness')} %",
        "output": f"{100 * status.pop('output'):.4g} % of full"
        + (f", {current_ma:.4g} mA" if full_ma else ""),
        "full": f"{full_ma:.4g} mA a string" if full_ma else f"unknown without {lacking}",
        "floor": f"{100 * floor:.3g} % of full" + (f", {floor * full_ma:.3g} mA" if full_ma else ""),
        "fault": status.pop("fault") or "none",
    }
    if holds := status.pop("held_by", None):
        rows["held by"] = ", ".join(holds)
    for kind, reading in (status.pop("inputs", None) or {}).items():
        rows[kind] = pairs(reading)
    if drive := status.pop("usb_drive", None):
        rows["saves"] = _SAVES.get(drive, drive)
    if pins := status.pop("pins", None):
        rows["pins"] = ", ".join(f"{role} {pin}" for role, pin in pins.items())
    if hz := status.pop("pwm_hz", None):
        rows["pwm"] = f"{hz:g} Hz"
    firmware = f"{status.pop('version', '0.1')}, {status.pop('core')} core"
    if "board" in status:
        firmware += f", {status.pop('runtime')} on {status.pop('board')}"
    rows |= {key.replace("_", " "): word(value) for key, value in status.items() if value is not None}
    return rows | {"firmware": firmware}
