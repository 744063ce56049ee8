"""`backlightctl uf2 FILE`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import File


def uf2(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")] = Path(
        "backlight.uf2"
    ),
    interpreter: Annotated[
        Path | None,
        typer.Option(metavar="IMAGE", help="The board's MicroPython .uf2. Default: downloaded for --board."),
    ] = None,
    board: Annotated[
        str | None, typer.Option(help="pico, pico-w, pico2 or pico2-w. Default: IMAGE's, FILE's, or pico.")
    ] = None,
) -> None:
    """Make one file for drag and drop: MicroPython, the firmware and a configuration.

    Installing it replaces everything on the board's drive.

    Example: backlightctl uf2 backlight.json --board pico2 --output backlight.uf2
    """
    from backlightctl.device.uf2 import make

    made = make(file, output, interpreter, board)
    typer.echo(
        f"Wrote {output} ({made.size // 1024} KB) for the {made.interpreter.machine}: "
        f"MicroPython {made.interpreter.version}, the firmware for {', '.join(made.parts)}, "
        f"and {file}.\n"
        "To install it, hold BOOTSEL as you plug the board in, and copy the file to the disk that appears.\n"
        "It replaces everything on the board's drive, including your own files and the saved level."
    )
    if made.label:
        typer.echo("The image's own frozen library is used.")
        if difference := made.label.difference():
            typer.echo(f"Note: {difference}.")
