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
        help="As mpremote names it: /dev/ttyACM0, a0, COM3, id:SERIAL or a URL. Default: the only board.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
