"""`backlightctl check FILE`."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from backlightctl.cli.options import File, Json
from backlightctl.cli.printing import print_rows

if TYPE_CHECKING:
    from backlightctl.sim.configuration import Configuration
    from backlightctl.sim.dry_run import Plan


def check(
    file: File,
    board: Annotated[
        str | None,
        typer.Option(
            help="pico, pico2, generic, pyboard, blackpill or nucleo. Default: what the file suggests."
        ),
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
    as_json: Json = False,
) -> None:
    """Check a configuration as the firmware would, without a board.

    Example: backlightctl check backlight.json --board blackpill
    """
    from backlightctl.sim.configuration import read_configuration
    from backlightctl.wiring.cautions import cautions

    found = read_configuration(file, board, runtime)
    plans = {str(plan.options.get("name") or number): plan for number, plan in enumerate(found.plans, 1)}
    note = _shortage(found)
    if as_json:
        backlights = [
            {"name": name} | asdict(plan) | {"warnings": cautions(found.board, plan)}
            for name, plan in plans.items()
        ]
        verdict = {"board": found.board, "runtime": found.runtime, "backlights": backlights, "note": note}
        typer.echo(json.dumps(verdict))
        return
    typer.echo(f"{file} is good for the {found.board} on {found.runtime}.")
    for name, plan in plans.items():
        print_rows(f"backlight {name}: {plan.chip}", _rows(found.board, plan))
        for caution in cautions(found.board, plan):
            typer.echo(f"  warning: {caution}.")
    if note:
        typer.echo(f"note: {note}.")


def _shortage(found: "Configuration") -> str | None:
    """No refusal, since only the board itself can say whether it has a larger drive."""
    from backlightctl.build import payload, room

    if payload.FAMILIES[found.board] != "stm32":
        return None
    if found.runtime == "circuitpython":
        return room.circuitpython_stm32_shortage(found.files())
    return room.micropython_stm32_shortage(found.board, found.chips, found.inputs, found.data, found.extras)


def _rows(board: str, plan: "Plan") -> dict[str, str]:
    from backlightctl.sim.models import PARTS
    from backlightctl.wiring import boards

    def pins(given: Mapping[str, str]) -> list[str]:
        return [f"{role} {boards.pin(board, pin).name}" for role, pin in given.items()]

    def options(given: Mapping[str, Any], *but: str) -> list[str]:
        return [f"{key} {json.dumps(value)}" for key, value in given.items() if key not in but]

    least = f", {plan.floor * plan.full_ma:.3g} mA" if plan.full_ma else ""
    lacking = "full_ma" if "full_ma" in PARTS[plan.chip] else "its resistor"
    rows = {
        "pins": ", ".join(pins(plan.pins)),
        "options": ", ".join(options(plan.options, "name", "pins", "inputs")) or "defaults",
        "full": f"{plan.full_ma:.4g} mA a string" if plan.full_ma else f"unknown without {lacking}",
        "floor": f"{100 * plan.floor:.3g} % of full{least}",
    }
    for kind, wired in plan.inputs.items():
        # An input's values are still as they were typed, so its numbers are strings too.
        typed = [each.replace('"', "") for each in options(plan.options["inputs"][kind], *wired)]
        rows[kind] = ", ".join(pins(wired) + typed)
    return rows
