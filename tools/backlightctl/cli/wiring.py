"""`backlightctl wiring FILE`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import File
from backlightctl.errors import UserError


def wiring(
    file: File,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The picture: a .svg or a .png.")
    ] = Path("wiring.svg"),
    board: Annotated[
        str | None,
        typer.Option(
            help="pico, pico2, generic, pyboard, blackpill or nucleo. Default: what the file suggests."
        ),
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Draw how to wire a configuration: the board, the chip, the inputs and the parts between them.

    Example: backlightctl wiring backlight.json --output wiring.png
    """
    from backlightctl.sim.configuration import read_configuration
    from backlightctl.sim.scenarios import outputs

    if output.suffix.lower() not in (".svg", ".png"):
        raise UserError(f"--output must end in .svg or .png, such as wiring.svg, not {str(output)!r}")
    outputs.check(output, output.suffix.lower(), "--output")
    found = read_configuration(file, board, runtime)

    from backlightctl.wiring import boards, drawing
    from backlightctl.wiring.diagram import make_diagram

    figure = drawing.draw(make_diagram(found.board, found.plans))
    outputs.make_folders([output])
    drawing.save(figure, output)
    typer.echo(f"Wrote {output} for the {boards.TITLES[found.board]}.")
