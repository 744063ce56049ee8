"""`backlightctl tune [FILE]`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Baud, Device, Name
from backlightctl.cli.printing import print_rows


def _confirm(question: str) -> bool:
    return typer.confirm(question, default=None)


def tune(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Your backlight.json, to write the result into.")
    ] = None,
    hz: Annotated[int | None, typer.Option(help="Use this frequency, and do not look for one.")] = None,
    max_output: Annotated[
        float | None,
        typer.Option(
            min=0.01, max=1, metavar="FRACTION", help="Try ceilings up to this. Default: the present one."
        ),
    ] = None,
    ask: Annotated[bool, typer.Option("--ask", help="Ask, even if a light sensor sees the panel.")] = False,
    device: Device = None,
    name: Name = None,
    baud: Baud = None,
) -> None:
    """Find a panel's frequency, shortest pulse and ceiling, by asking you or from a light sensor.

    Ctrl-C puts everything back.

    Example: backlightctl tune backlight.json
    """
    from backlightctl.device import live_options
    from backlightctl.device.config_file import ConfigFile
    from backlightctl.device.remote import Remote
    from backlightctl.device.trial import Trial
    from backlightctl.device.tune import Tuner

    with Remote(device, name, baud=baud) as remote:
        before = live_options.read(remote)
        entry = file and ConfigFile(file, remote.status())
        most = max_output or before["max_output"]
        typer.echo(
            f"The light will go up to {100 * most:.3g} % of full current. Ctrl-C puts everything back."
        )
        with Trial(remote) as trial:
            found = Tuner(trial, before, _confirm, typer.echo).run(hz, max_output, not ask)
        if not found:
            typer.echo("The options suit this panel as they are.")
            return
        print_rows("result", {key: f"{found[key]:g}, was {json.dumps(before[key])}" for key in found})
        if _confirm("Use these on the board, and save them there?"):
            live_options.apply(remote, found)
            remote.command("config save")
    if entry and _confirm(f"Write them into {file}?"):
        entry.write(found)
    elif not entry:
        typer.echo(f"For backlight.json: {json.dumps(found)[1:-1]}")
