"""What the firmware makes of a configuration. Its own parser and checks answer, running on the shim."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from backlightctl.build import payload
from backlightctl.errors import UserError
from backlightctl.sim.shim import ShimBoard
from backlightctl.sim.shim.i2c_target import FIRST_RELEASE


@dataclass(frozen=True)
class Plan:
    """One backlight."""

    chip: str
    options: dict[str, Any]
    pins: dict[str, str]
    """By role, with the processor's names."""
    floor: float
    full_ma: float | None
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each input's pins, in the same way."""
    input_options: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each input's options as the firmware understood them, defaults included."""


@functools.cache
def sources(runtime: str) -> payload.Files:
    return payload.sources(runtime)


def shim(board: str, runtime: str, files: Mapping[str, bytes], **more: Any) -> ShimBoard:
    """A simulated board with the firmware's sources and these files on it.

    It plays the oldest release of MicroPython that can run their configuration.
    """
    if "backlight.json" in files and _is_a_bus_target(bytes(files["backlight.json"])):
        more = {"version": FIRST_RELEASE} | more
    if board == "generic":
        board, more = "pico", {"machine": "Generic board with RP2040"} | more
    return ShimBoard(board, runtime, {**sources(runtime), **files}, **more)


@functools.cache
def _is_a_bus_target(data: bytes) -> bool:
    try:
        sections = [entry.get("inputs") for entry in parse(data)]
    except UserError:
        return False  # The board will say what is wrong with the file.
    return any(isinstance(inputs, dict) and inputs.keys() & {"ddc", "smbus"} for inputs in sections)


@contextlib.contextmanager
def loader(board: str, runtime: str) -> Iterator[Any]:
    """The firmware's `load`, on a board that has run no script. Its refusals become UserError."""
    scratch = shim(board, runtime, dict.fromkeys(payload.SCRIPTS[runtime], b""), version=FIRST_RELEASE)
    try:
        scratch.boot()
        scratch.exec("from backlight.loading import load")
        yield scratch.globals["load"]
    except ValueError as error:
        # This board has every driver, so the advice to install one is cut.
        message = str(error).partition(" If that is spelt right")[0].removesuffix(".")
        if message.startswith("chip must be one of") and "Did you mean" not in message:
            message += ". For any other driver with a PWM input, use pwm"
        raise UserError(message) from None
    finally:
        scratch.close()


def parse(data: bytes) -> list[dict[str, Any]]:
    """Each backlight's options in a backlight.json, "chip" among them."""
    with loader("pico", "micropython") as load:
        return list(load("options.config_file").parse(data)[0])


def profile_for(machine: str, asked: str | None = None) -> str:
    """The profile of a board that describes itself so."""
    with loader("pico", "micropython") as load:
        return str(load("options.board").profile_name(machine, asked))


def plan(options: Mapping[str, Any], board: str = "pico", runtime: str = "micropython") -> Plan:
    """Check one backlight's options, "chip" among them, and find its pins."""
    rest = {key: value for key, value in options.items() if key != "chip"}
    with loader(board, runtime) as load:
        setup = load("options.setup").Setup(options["chip"], rest)
        # An input's constructor touches no hardware, so it needs no open backlight.
        members = getattr(setup.inputs(None), "members", {})

    def named(pins: Mapping[str, int]) -> dict[str, str]:
        on_rp2 = payload.FAMILIES[board] == "rp2"
        return {role: f"GP{pin}" if on_rp2 else f"{'ABC'[pin // 16]}{pin % 16}" for role, pin in pins.items()}

    inputs = {kind: named(each.pins) for kind, each in members.items()}
    in_force = {kind: each.options for kind, each in members.items()}
    return Plan(
        setup.chip, rest, named(setup.pins), setup.driver.floor, setup.driver.full_ma, inputs, in_force
    )
