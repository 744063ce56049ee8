"""`backlightctl init` and `schema`."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.errors import UserError

_TWINS = {"pico-w": "pico", "pico2-w": "pico2"}  # As `uf2` names them


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("backlight.json"),
    board: Annotated[
        str | None, typer.Option(help="pico, pico2, generic, pyboard, blackpill or nucleo.")
    ] = None,
    chip: Annotated[
        str | None, typer.Option(help="The LED driver, or pwm for any that has a PWM input.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", help="A knob, sensor or signal, such as encoder. Repeat it."),
    ] = None,
    current_ma: Annotated[
        str | None, typer.Option(metavar="MA", help="The most that one string may carry, for an apw8739.")
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Write a first configuration, with comments and free pins.

    It asks nothing if it has --board and --chip, and it overwrites nothing.

    Example: backlightctl init knob.json --board pico --chip pwm --input encoder
    """
    from backlightctl.build import payload
    from backlightctl.configuring import first_file, free_pins, tables
    from backlightctl.sim.configuration import check_configuration
    from backlightctl.wiring.boards import TITLES

    if os.path.lexists(file):
        raise UserError(f"{file} is already there, and init overwrites nothing: give another name")
    known, asking = tables.read(), board is None or chip is None
    runtime = _one_of("runtime", runtime, payload.RUNTIMES)
    if board is None:
        board = _ask("Which board?", "--board", TITLES, "pico")
    board = _one_of("board", _TWINS.get(board.lower(), board), TITLES)
    if chip is None:
        chips = dict.fromkeys(known.chips, "") | {"pwm": "Any other driver or panel with a PWM input"}
        chip = _ask("Which chip drives the LEDs?", "--chip", chips, "pwm")
    chip = _one_of("chip", chip, known.chips)
    # No current is safe for every panel, so this has no default.
    if "current_ma" not in known.chips[chip].defaults:
        if current_ma is not None:
            raise UserError(f"{chip} takes no --current-ma: its current is set on the driver's board")
    elif current_ma is None:
        if not asking:
            raise UserError(f"{chip} needs --current-ma: the most that one string may carry")
        current_ma = _ask("What is the most that one string may carry, in mA?", "--current-ma", {}, "")
    if inputs is None and asking:
        kinds = {kind: free_pins.INPUTS[kind].about for kind in known.inputs}
        inputs = [_ask("Which inputs? Name any number of them.", "--input", kinds, "none")]
    words = " ".join(inputs or []).lower().replace(",", " ").split()
    chosen = {_one_of("an input", word, known.inputs) for word in words if word != "none"}

    text = first_file.text(board, runtime, chip, chosen, {"current_ma": current_ma} if current_ma else {})
    check_configuration(text.encode(), str(file), board, runtime)
    with file.open("x", encoding="ascii") as new:
        new.write(text)
    typer.echo(f"Wrote {file}.")
    _put_schema_beside(file)
    flags = " --runtime circuitpython" if runtime == "circuitpython" else ""
    typer.echo(f"Read its comments, then run: backlightctl check {file}{flags}")


def schema() -> None:
    """Print the JSON Schema, with which an editor completes a configuration.

    Example: backlightctl schema > backlight.schema.json
    """
    from backlightctl.configuring.schema import PATH

    typer.echo(PATH.read_text(), nl=False)


def _ask(question: str, flag: str, choices: Mapping[str, str], default: str) -> str:
    width = max(map(len, choices), default=0)
    typer.echo(question)
    for name, about in choices.items():
        typer.echo(f"  {name:{width}}  {about}".rstrip())
    try:
        return input(f"[{default}] > " if default else "> ").strip() or default
    except EOFError:
        typer.echo()
        raise UserError(f"no answer came: give {flag}") from None


def _one_of(what: str, answer: str, allowed: Collection[str]) -> str:
    if answer.lower() not in allowed:
        advice = ". For any other driver with a PWM input, use pwm" if what == "chip" else ""
        raise UserError(f"{what} must be one of {', '.join(allowed)}, not {answer!r}{advice}")
    return answer.lower()


def _put_schema_beside(file: Path) -> None:
    from backlightctl.configuring.schema import PATH

    copy = file.with_name(PATH.name)
    if not os.path.lexists(copy):
        copy.write_bytes(PATH.read_bytes())
        typer.echo(f"Wrote {copy}, with which an editor completes it.")
    elif not copy.is_file() or copy.read_bytes() != PATH.read_bytes():
        typer.echo(f"Left {copy} as it is. `backlightctl schema` prints this version's.")
