"""`backlightctl config`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Baud, Device, Json, Name
from backlightctl.cli.printing import print_rows


def config(
    key: Annotated[
        str | None,
        typer.Argument(
            metavar="[KEY]", help="An option, such as pwm_hz or ambient.points; changes; or reset."
        ),
    ] = None,
    value: Annotated[
        list[str] | None, typer.Argument(metavar="[VALUE]", help="As in backlight.json.")
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Keep the board's changes over a power cut.")] = False,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Put the board's changes into your backlight.json.")
    ] = None,
    device: Device = None,
    name: Name = None,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Print a running backlight's options, or change one.

    Example: backlightctl config pwm_hz 2kHz --save --write backlight.json
    """
    from backlightctl.device import live_options
    from backlightctl.device.remote import Remote

    with Remote(device, name, baud=baud) as remote:
        file = None
        if write:
            from backlightctl.device.config_file import ConfigFile

            live_options.read(remote)  # An older firmware, or the name "all", is refused here.
            file = ConfigFile(write, remote.status())
        if key or not (save or write):
            reply = live_options.ask_newer(remote, " ".join(["config", *filter(None, [key]), *(value or [])]))
            _print(key, reply, as_json)
        if save:
            live_options.ask_newer(remote, "config save")
            typer.echo("Saved on the board.", err=as_json)
        if file:
            changes = live_options.flatten(live_options.changes(remote))
            if changes:
                file.write(changes)
            done = (
                f"Wrote {', '.join(changes)} into {write}."
                if changes
                else "The board has no changes to write."
            )
            typer.echo(done, err=as_json)


def _print(key: str | None, reply: str, as_json: bool) -> None:
    from backlightctl.device.live_options import flatten

    if as_json or (key and key.lower() != "changes"):
        typer.echo(reply)
    elif options := flatten(json.loads(reply)):
        print_rows(key or "options", {each: json.dumps(options[each]) for each in options})
    else:
        typer.echo("Nothing differs from the board's backlight.json.")
