"""`backlightctl set`, `get`, `fade`, `on`, `off`, `toggle` and `send`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from backlightctl.cli.options import Device, Json, Name

if TYPE_CHECKING:
    from backlightctl.device.remote import Remote

Level = Annotated[str, typer.Argument(metavar="LEVEL", help="40, 40%, +10% or 10%-; for set, also 12mA.")]
Time = Annotated[str, typer.Argument(metavar="TIME", help="500, 500ms, 2s or 1min.")]
Wait = Annotated[bool, typer.Option("--wait", help="Return only when the fade has ended.")]


def _remote(device: str | None, name: str | None) -> "Remote":
    from backlightctl.device.remote import Remote

    return Remote(device, name)


def _finish(remote: "Remote", level: Any, as_json: bool, wait: bool = False) -> None:
    if wait:
        remote.wait()
    if isinstance(level, dict):
        data: Any = {name: {"brightness": each} for name, each in level.items()}
        text = "\n".join(f"{name} {each}" for name, each in level.items())
    else:
        data, text = {"brightness": level}, str(level)
    typer.echo(json.dumps(data) if as_json else text)


def set_level(level: Level, device: Device = None, name: Name = None, as_json: Json = False) -> None:
    """Set the brightness of a connected board.

    Example: backlightctl set +10%
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.set(level), as_json)


def get(device: Device = None, name: Name = None, as_json: Json = False) -> None:
    """Print the brightness, in percent.

    Example: backlightctl get --device a0
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.get(), as_json)


def fade(
    level: Level,
    time: Time = "500ms",
    device: Device = None,
    name: Name = None,
    wait: Wait = False,
    as_json: Json = False,
) -> None:
    """Start a fade from the present light.

    Example: backlightctl fade 80% 2s
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.fade(level, time), as_json, wait)


def on(
    time: Time = "0", device: Device = None, name: Name = None, wait: Wait = False, as_json: Json = False
) -> None:
    """Return to the last lit level.

    Example: backlightctl on 300ms
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.on(time), as_json, wait)


def off(
    time: Time = "0", device: Device = None, name: Name = None, wait: Wait = False, as_json: Json = False
) -> None:
    """Shut the chip down.

    Example: backlightctl off --name all
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.off(time), as_json, wait)


def toggle(
    time: Time = "0", device: Device = None, name: Name = None, wait: Wait = False, as_json: Json = False
) -> None:
    """Switch off if lit, and otherwise on.

    Example: backlightctl toggle 300ms
    """
    with _remote(device, name) as remote:
        _finish(remote, remote.toggle(time), as_json, wait)


def send(
    line: Annotated[list[str], typer.Argument(metavar="LINE", help="A console line. `help` lists them.")],
    device: Device = None,
    name: Name = None,
) -> None:
    """Run any console line, and print the reply.

    Example: backlightctl send "play x3 80 200ms 20 200ms"
    """
    with _remote(device, name) as remote:
        typer.echo(remote.command(" ".join(line)))
