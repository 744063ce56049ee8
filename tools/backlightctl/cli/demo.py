"""`backlightctl demo`: the firmware against a model of every chip."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    picture: Annotated[Path, typer.Option(metavar="FILE", help="Where the fades are drawn.")] = Path(
        "build/demo.png"
    ),
    board: Annotated[str, typer.Option(help="pico, pico2, generic, pyboard, blackpill or nucleo.")] = "pico",
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Run the firmware against a simulation of every chip, and show what the LEDs did.

    Example: backlightctl demo --board blackpill
    """
    from backlightctl.errors import UserError
    from backlightctl.sim.configuration import check_configuration
    from backlightctl.sim.scenarios import outputs, tour, tour_report
    from backlightctl.sim.scenarios.display import title
    from backlightctl.sim.scenarios.progress import working

    outputs.check(picture, ".png", "--picture")
    check_configuration(b'{"chip": "anx6934"}', board=board, runtime=runtime)
    tour_report.introduce(title(board, runtime))
    fades, violations = {}, 0
    for part in tour.parts(runtime):
        with working(f"Simulating the {part.name}"):
            outcome = tour.play(part, board, runtime)
        tour_report.show(part, outcome)
        fades[part.name] = outcome.fades
        violations += len(outcome.violations)

    with working("Simulating a scaler"):
        rows, seen = tour.follow(board, runtime)
    tour_report.show_follow(rows, seen)
    violations += len(seen)

    with working("Drawing the fades"):
        from backlightctl.waveforms.picture import fades_picture

        outputs.make_folders([picture])
        fades_picture(picture, fades, title=f"{', then '.join(tour.FADES)} ({title(board, runtime)})")
    print(f"\nEach chip's fade is drawn in {picture}.\nTo try lines of your own: backlightctl sim")
    if violations:
        raise UserError(f"the models saw {violations} violation{'s' * (violations > 1)} of their datasheets")
