"""`backlightctl dist` and `examples`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Debug


def dist(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the two trees go.")] = Path(
        "build"
    ),
    debug: Debug = False,
) -> None:
    """Build what goes on a board, for every board and chip, less backlight.json.

    Files that you added to an earlier build, or edited there, are kept.

    Example: backlightctl dist build
    """
    from backlightctl.build.dist import write

    write(folder, debug, typer.echo)


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where they go.")] = Path("examples"),
) -> None:
    """Copy the example scripts into a folder.

    Example: backlightctl examples && mpremote run examples/fade_demo.py
    """
    from backlightctl.build.examples import copy_to

    for path, copied in copy_to(folder).items():
        typer.echo(path if copied else f"Kept your {path}. Delete it to get the example.")
