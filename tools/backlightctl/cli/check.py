"""`backlightctl check FILE`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from backlightctl.cli.options import File, Json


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

    found = read_configuration(file, board, runtime)
    names = [str(plan.options.get("name") or number) for number, plan in enumerate(found.plans, 1)]
    if as_json:
        backlights = [{"name": name} | asdict(plan) for name, plan in zip(names, found.plans, strict=True)]
        typer.echo(json.dumps({"board": found.board, "runtime": found.runtime, "backlights": backlights}))
        return
    typer.echo(f"{file} is good for the {found.board} on {found.runtime}.")
    for name, plan in zip(names, found.plans, strict=True):
        options = {key: value for key, value in plan.options.items() if key not in ("name", "pins")}
        least = f", {plan.floor * plan.full_ma:.3g} mA" if plan.full_ma else ""
        rows = {
            "pins": ", ".join(f"{role} {pin}" for role, pin in plan.pins.items()),
            "options": ", ".join(f"{key} {json.dumps(value)}" for key, value in options.items())
            or "defaults",
            "full": f"{plan.full_ma:.4g} mA a string" if plan.full_ma else "unknown without its resistor",
            "floor": f"{100 * plan.floor:.3g} % of full{least}",
        }
        typer.echo(f"backlight {name}: {plan.chip}")
        for label, text in rows.items():
            typer.echo(f"  {label:8} {text}")
