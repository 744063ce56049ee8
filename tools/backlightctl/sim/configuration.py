"""A backlight.json, and the firmware's own verdict on it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from backlightctl.build import extras, payload
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import Panel

NAME = "backlight.json"

_READ_BYTES = 1 << 16  # Far over the firmware's limit, so that its refusal is the one that is seen.


@dataclass(frozen=True)
class Configuration:
    data: bytes
    board: str
    runtime: str
    plans: list[Plan]

    @property
    def chips(self) -> list[str]:
        return sorted({plan.chip for plan in self.plans})

    @property
    def inputs(self) -> list[str]:
        return sorted({kind for plan in self.plans for kind in plan.options.get("inputs") or {}})

    @property
    def extras(self) -> set[str]:
        return extras.named_in(plan.options for plan in self.plans)

    def files(self, debug: bool = False) -> payload.Files:
        """All that goes on the board."""
        what = self.runtime, self.board, self.chips, self.inputs
        return (payload.debug_build(*what) if debug else payload.build(*what, self.extras)) | {
            NAME: self.data
        }


def read_configuration(path: Path, board: str | None = None, runtime: str = "micropython") -> Configuration:
    """Without `board`, it is the file's own, or the one that its pin names suggest, or else the Pico."""
    return check_configuration(read_data(path), str(path), board, runtime)


def read_data(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_READ_BYTES)
    except FileNotFoundError:
        example = '{"chip": "pwm", "restore": "off"}'
        raise UserError(f"{path}: no such file. Write one, such as {example}") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None


def check_configuration(
    data: bytes, label: str = NAME, board: str | None = None, runtime: str = "micropython"
) -> Configuration:
    """The same for a file's contents. Errors start with `label`."""
    board, runtime = board and board.lower(), runtime.lower()
    board = {"pico-w": "pico", "pico2-w": "pico2"}.get(board or "", board)  # As `uf2` names them
    for name, value, allowed in (
        ("board", board or "pico", payload.FAMILIES),
        ("runtime", runtime, payload.RUNTIMES),
    ):
        if value not in allowed:
            raise UserError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    try:
        entries = dry_run.parse(data)
    except UserError as error:
        raise UserError(f"{label}: {error}") from None
    refusals = []
    for candidate in [board] if board else _likely_boards(entries):
        try:
            return Configuration(data, candidate, runtime, _start(data, entries, candidate, runtime))
        except UserError as error:
            refusals.append(str(error))
    # A board that has the pins knows best what is wrong with them.
    raise UserError(f"{label}: {min(refusals, key=lambda refusal: 'cannot be the pin' in refusal)}")


def board_of(machine: str, entries: list[dict[str, Any]]) -> str:
    """The profile to install for these backlights, on a board that describes itself so."""
    profiles = {dry_run.profile_for(machine, entry.get("board")) for entry in entries}
    return "generic" if "generic" in profiles else profiles.pop()  # It brings the Pico's profile along.


def _likely_boards(entries: list[dict[str, Any]]) -> list[str]:
    for entry in entries:
        if isinstance(entry.get("board"), str) and entry["board"] in payload.FAMILIES:
            return [entry["board"]]
    wirings = [entry["pins"] for entry in entries if isinstance(entry.get("pins"), dict)]
    pins = [str(pin) for wiring in wirings for pin in wiring.values()]
    for pattern, boards in (
        (r"[xy]\d+", ["pyboard"]),
        (r"d\d+", ["nucleo"]),
        (r"p?[abc]\d+", ["blackpill", "pyboard", "nucleo"]),
    ):
        if any(re.fullmatch(pattern, pin, re.IGNORECASE) for pin in pins):
            return boards
    return ["pico"]


def _start(data: bytes, entries: list[dict[str, Any]], board: str, runtime: str) -> list[Plan]:
    """Check each backlight alone, then start them together: only that shows what they both need."""
    plans = []
    for number, entry in enumerate(entries, 1):
        try:
            plans.append(dry_run.plan(entry, board, runtime))
        except UserError as error:
            raise UserError(f"backlight {number}: {error}" if entries[1:] else str(error)) from None
    with dry_run.shim(board, runtime, {NAME: data}) as scratch:
        for each in plans:
            Panel(scratch, each, record=False)
        scratch.boot()
        problem = start_up_problem(scratch.receive().decode(errors="replace"))
    if problem:
        raise UserError(problem.removeprefix(f"{NAME}: "))
    return plans


def start_up_problem(printed: str) -> str | None:
    """The first complaint in what a board printed as it started: the firmware's, or an exception."""
    found = re.search(r"^backlight: (.+)|^Traceback .*\n(?: .*\n)*(.+)", printed, re.MULTILINE)
    return (found[1] or found[2]).strip() if found else None
