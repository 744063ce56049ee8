"""`backlightctl dist` and `examples`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Debug
from backlightctl.errors import UserError


def dist(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the trees go.")] = Path("build"),
    debug: Debug = False,
    frozen: Annotated[
        bool, typer.Option("--frozen", help="Write a manifest for MicroPython's own build to include.")
    ] = False,
    board: Annotated[str | None, typer.Option(help="With --frozen: only for this board.")] = None,
    file: Annotated[
        Path | None,
        typer.Option("--for", metavar="FILE", help="With --frozen: only what this configuration needs."),
    ] = None,
    no_extras: Annotated[
        bool, typer.Option("--no-extras", help="With --frozen: leave out what an STM32's drive may lack.")
    ] = False,
) -> None:
    """Build what goes on a board, for every board and chip, less backlight.json.

    Files that you added to an earlier build, or edited there, are kept.

    Example: backlightctl dist build
    """
    from backlightctl.build.dist import write, write_frozen

    if not frozen:
        if board or file or no_extras:
            raise UserError("--board, --for and --no-extras need --frozen")
        write(folder, debug, typer.echo)
    elif file:
        from backlightctl.sim.configuration import read_configuration

        found = read_configuration(file, board)
        write_frozen(folder, debug, typer.echo, found.board, found.chips, found.inputs, not no_extras)
    else:
        write_frozen(folder, debug, typer.echo, board and board.lower(), with_extras=not no_extras)


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where they go.")] = Path("examples"),
) -> None:
    """Copy the example scripts into a folder.

    Example: backlightctl examples && mpremote run examples/fade_demo.py
    """
    from backlightctl.build.examples import copy_to

    for path, copied in copy_to(folder).items():
        typer.echo(path if copied else f"Kept your {path}. Delete it to get the example.")
