"""The firmware's option tables, read from the firmware itself as it checks a typical configuration."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from backlightctl.chips import CHIPS
from backlightctl.configuring.free_pins import INPUTS
from backlightctl.sim import dry_run

# An option whose value has keys of its own, and the module that lists them as KEYS.
_NESTED = {"strobe": "strobe.flash"}


@dataclass
class Table:
    """The options of one chip, or of one input."""

    defaults: dict[str, Any] = field(default_factory=dict)
    """Every option. None stands for no default."""
    numbers: set[str] = field(default_factory=set)
    choices: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    roles: list[str] = field(default_factory=list)
    """What its pins are for."""


@dataclass(frozen=True)
class Tables:
    chips: dict[str, Table]
    inputs: dict[str, Table]
    common: tuple[str, ...]
    """The options that every chip takes."""
    nested: dict[str, tuple[str, ...]]
    switches: tuple[str, ...]
    """The file's keys for the whole board."""
    units: tuple[str, ...]
    most_backlights: int


@functools.cache
def read() -> Tables:
    with dry_run.loader("pico", "micropython") as load:
        installed, config_file = load("options.catalogue")._installed, load("options.config_file")
        common = load("options.setup")._COMMON_OPTIONS
        return Tables(
            {chip: _chip(load, chip) for chip in installed("chips.")},
            {kind: _input(load, kind) for kind in installed("inputs.")},
            common,
            {name: load(_NESTED[name]).KEYS for name in common if name in _NESTED},
            config_file._SWITCHES,
            load("options.units").UNITS,
            config_file._MOST_BACKLIGHTS,
        )


def _noting(reader: Any, table: Table) -> Callable[..., Any]:
    """One of the firmware's readers of options, which also notes in the table how each is checked."""

    class Noting(reader):  # type: ignore[misc]
        def number(self, name: str, *limits: Any, **more: Any) -> Any:
            table.numbers.add(name)
            return super().number(name, *limits, **more)

        def choice(self, name: str, default: Any, allowed: Iterable[Any]) -> Any:
            table.choices[name] = tuple(allowed)
            return super().choice(name, default, allowed)

    return Noting


def _chip(load: Any, chip: str) -> Table:
    table, typical = Table(), CHIPS[chip].typical
    setup = _noting(load("options.setup").Setup, table)
    table.defaults = setup(chip, typical).in_force | dict.fromkeys([*typical, "board", "pins"])
    try:
        setup(chip, typical | {"pins": {"?": 0}})
    except ValueError as refusal:  # Only the refusal of an unknown role lists the optional ones.
        table.roles = str(refusal).partition("Known: ")[2].split(", ")
    return table


def _input(load: Any, kind: str) -> Table:
    table, maker = Table(), load(f"inputs.{kind}").INPUT
    setup = load("options.setup").Setup("pwm", {})
    make_section = _noting(load("inputs.input_section").Section, table)
    section = make_section(kind, INPUTS[kind].pins, (*maker.OPTIONS, "enabled"), setup)
    maker(section, None)
    table.roles = section.roles
    table.defaults = section.in_force | dict.fromkeys(table.roles)
    return table
