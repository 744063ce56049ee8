"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="A configuration, such as backlight.json.")]
Device = Annotated[
    str | None,
    typer.Option(
        "--device",
        "-d",
        metavar="PORT",
        help="As mpremote names it: /dev/ttyACM0, a0, COM3, id:SERIAL or a URL. "
        "Default: $BACKLIGHTCTL_DEVICE, or the only board.",
    ),
]
Baud = Annotated[
    int | None,
    typer.Option(
        "--baud", metavar="RATE", help="For the uart input. Default: $BACKLIGHTCTL_BAUD, or 115200."
    ),
]
Name = Annotated[
    str | None,
    typer.Option("--name", "-n", help="One of several backlights: its name, its number, or all."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Debug = Annotated[
    bool, typer.Option("--debug", help="A larger build, whose tracebacks give files, lines and functions.")
]
Drive = Annotated[
    Path | None, typer.Option(metavar="PATH", help="A CircuitPython board's drive. Default: found.")
]
