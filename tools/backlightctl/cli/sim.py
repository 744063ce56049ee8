"""`backlightctl sim`: a prompt on the simulated board."""

import json
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.errors import UserError


def sim(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A backlight.json.")] = None,
    chip: Annotated[
        str | None, typer.Option(help="In place of FILE: this chip with typical parts. Default: anx6934.")
    ] = None,
    board: Annotated[
        str | None,
        typer.Option(help="pico, pico2, generic, pyboard, blackpill or nucleo. Default: FILE's, or pico."),
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Type console lines and faults at a simulated board, and watch its LEDs.

    Lines can be piped in. `help` lists them.

    Example: backlightctl sim --chip cxa3834am
    """
    from backlightctl.chips import CHIPS
    from backlightctl.sim.configuration import check_configuration, read_configuration
    from backlightctl.sim.scenarios.display import Display
    from backlightctl.sim.scenarios.prompt import serve

    if file and chip:
        raise UserError("give FILE or --chip, not both")
    if file:
        found = read_configuration(file, board, runtime)
    else:
        chip = "anx6934" if chip is None else chip.lower()
        data = json.dumps({"chip": chip, **(CHIPS[chip].typical if chip in CHIPS else {})}).encode()
        found = check_configuration(data, "--chip", board, runtime)
    with Display(found.data, found.plans, found.board, found.runtime, record=False) as display:
        serve(display)
