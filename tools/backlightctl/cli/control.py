"""`backlightctl set`, `get`, `fade`, `on`, `off`, `toggle` and `send`."""

from typing import Annotated

import typer

from backlightctl.cli import shortcut
from backlightctl.cli.options import Baud, Device, Json, Name

Level = Annotated[str, typer.Argument(metavar="LEVEL", help="40, 40%, +10% or 10%-; for set, also 12mA.")]
Time = Annotated[str, typer.Argument(metavar="TIME", help="500, 500ms, 2s or 1min.")]
Wait = Annotated[bool, typer.Option("--wait", help="Return only when the fade has ended.")]


def set_level(
    level: Level, device: Device = None, name: Name = None, as_json: Json = False, baud: Baud = None
) -> None:
    """Set the brightness of a connected board.

    Example: backlightctl set +10%
    """
    shortcut.run(shortcut.Request("set", [level], device, name, as_json, baud=baud))


def get(device: Device = None, name: Name = None, as_json: Json = False, baud: Baud = None) -> None:
    """Print the brightness, in percent.

    Example: backlightctl get --device a0
    """
    shortcut.run(shortcut.Request("get", [], device, name, as_json, baud=baud))


def fade(
    level: Level,
    time: Time = "500ms",
    device: Device = None,
    name: Name = None,
    wait: Wait = False,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Start a fade from the present light.

    Example: backlightctl fade 80% 2s
    """
    shortcut.run(shortcut.Request("fade", [level, time], device, name, as_json, wait, baud))


def on(
    time: Time = "0",
    device: Device = None,
    name: Name = None,
    wait: Wait = False,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Return to the last lit level.

    Example: backlightctl on 300ms
    """
    shortcut.run(shortcut.Request("on", [time], device, name, as_json, wait, baud))


def off(
    time: Time = "0",
    device: Device = None,
    name: Name = None,
    wait: Wait = False,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Shut the chip down.

    Example: backlightctl off --name all
    """
    shortcut.run(shortcut.Request("off", [time], device, name, as_json, wait, baud))


def toggle(
    time: Time = "0",
    device: Device = None,
    name: Name = None,
    wait: Wait = False,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Switch off if lit, and otherwise on.

    Example: backlightctl toggle 300ms
    """
    shortcut.run(shortcut.Request("toggle", [time], device, name, as_json, wait, baud))


def send(
    line: Annotated[list[str], typer.Argument(metavar="LINE", help="A console line. `help` lists them.")],
    device: Device = None,
    name: Name = None,
    baud: Baud = None,
) -> None:
    """Run any console line, and print the reply.

    Example: backlightctl send "play x3 80 200ms 20 200ms"
    """
    from backlightctl.device.remote import Remote

    with Remote(device, name, baud=baud) as remote:
        typer.echo(remote.command(" ".join(line)))
