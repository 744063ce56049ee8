"""Chooses the inputs' pins. The firmware's own checks say which will do."""

import itertools
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from backlightctl.errors import UserError


class Usual(NamedTuple):
    about: str
    pins: dict[str, int]
    """On a Pico, as in the manual."""


# Those that few pins can serve come first, and so choose first.
INPUTS = {
    "ddc": Usual("A computer sets the level as a monitor's, over DDC/CI", {"sda": 4, "scl": 5}),
    "smbus": Usual("A computer sets the level as a laptop panel's, over SMBus", {"sda": 4, "scl": 5}),
    "ambient": Usual("A light sensor: a BH1750, unless you name another", {"sda": 4, "scl": 5}),
    "uart": Usual("Console lines on a serial port", {"tx": 0, "rx": 1}),
    "pot": Usual("A potentiometer", {"pin": 26}),
    "thermal": Usual("A 10 k thermistor, which dims a hot panel", {"ntc": 27}),
    "follow": Usual("A scaler's PWM and enable signals", {"pwm": 17, "en": 16}),
    "encoder": Usual("A knob: a rotary encoder with a push switch", {"a": 20, "b": 21, "push": 22}),
    "buttons": Usual("Buttons for brighter and dimmer", {"up": 18, "down": 19}),
    "night": Usual("A switch between a day level and a night level", {"pin": 16}),
    "idle": Usual("Dims the panel while nobody uses it", {}),
}


def wire(load: Any, setup: Any, kinds: Collection[str]) -> dict[str, Any]:
    """The firmware's input of each kind, on pins that the chip in `setup` and the others leave free."""
    beside_the_chip = dict(setup.claims)
    wired: dict[str, Any] = {}
    for kind in sorted(kinds, key=list(INPUTS).index):
        try:
            wired[kind] = _first_that_fits(load, setup, kind)
        except ValueError:
            setup.claims = beside_the_chip
            try:
                _first_that_fits(load, setup, kind)
            except ValueError as error:
                raise UserError(f"{kind} cannot go with this chip and board: {error}") from None
            raise UserError(
                f"the {setup.board.name} has no pins or timer left for {kind} beside "
                f"{', '.join([setup.chip, *wired])}: leave an input out"
            ) from None
    return wired


def _first_that_fits(load: Any, setup: Any, kind: str) -> Any:
    maker, make_section = load(f"inputs.{kind}").INPUT, load("inputs.input_section").Section
    before, refusals = setup.claims, []
    for pins in _candidates(load, setup, INPUTS[kind].pins):
        setup.claims = dict(before)
        try:
            return maker(make_section(kind, pins, (*maker.OPTIONS, "enabled"), setup), None)
        except ValueError as error:
            refusals.append(str(error))
    # A refusal that every choice of pins met is the cause. Any other names only one pin's fault.
    raise ValueError(refusals[0] if len(set(refusals)) == 1 else "no pins or timer are left for it")


def _candidates(load: Any, setup: Any, usual: dict[str, int]) -> Iterator[dict[str, Any]]:
    board = setup.board
    profile = load(f"boards.{board.name}")
    # Pins with a printed name are the easiest to find. The default wiring's are best kept for the chip.
    printed = {pair.partition("=")[2] for pair in getattr(profile, "PRINTED", "").split()}
    kept = {board.label(board.pin(role, name)) for role, name in board.wiring.items()}
    pins = sorted(profile.PINS.split(), key=lambda name: (name not in printed, name in kept))
    free = [name for name in pins if f"the pin {name}" not in setup.claims]
    if profile.FAMILY == "rp2":
        yield dict(usual)
    # Two pins may have to be one of the hardware's pairs, which a bus can share. More are only contacts.
    choices = itertools.permutations(pins, 2) if len(usual) == 2 else itertools.combinations(free, len(usual))
    for choice in choices:
        yield dict(zip(usual, choice, strict=True))
