"""Checks the option `inputs`, which has a section for each kind."""

from micropython import const

from backlight.inputs.input_set import InputSet
from backlight.loading import load
from backlight.options.catalogue import find
from backlight.options.checks import choice, number
from backlight.options.wiring import Wiring

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.options.setup import Setup

TRANSIENT = True


def _parse(name: str, text: str, unit: str = "") -> Any:
    """The parser is loaded only for a number that is text, since a small heap is at its fullest now."""
    return load("options.units").parse_number(name, text, unit)


class Section(Wiring):
    """What an input's constructor works with. A value may be text, as it was typed in a file."""

    def __init__(self, kind: str, options: dict[str, Any], known: tuple[str, ...], setup: Setup) -> None:
        super().__init__(kind, options, known)
        self.board, self.port, self.claims = setup.board, setup.port, setup.claims
        self.pins = {}
        self.roles: list[str] = []
        """The options that name a pin, whether or not they are given."""

    def named(self, role: str) -> str:
        return f"{self.owner} {super().named(role)}"

    def pin(self, role: str, *, needed: bool = False) -> int | None:
        given = self.get(role)
        self.roles.append(role)
        if given is None:
            if needed:
                raise ValueError(f"{self.owner} needs {role}, a pin")
            return None
        if isinstance(given, str):
            given = given.replace(" ", "")
            given = given[:-2] if given.endswith(".0") else given  # As a spreadsheet writes it.
        self.pins[role] = self.board.pin(f"{self.owner} {role}", given)
        self.claim_pin(role)
        self.note(role, self.board.label(self.pins[role]))
        return self.pins[role]

    def adc_pin(self, role: str, *, needed: bool = False) -> Any:
        pin = self.pin(role, needed=needed)
        if pin is not None:
            self.board.check_adc(self.named(role), pin)
        return pin

    def numbers(self, name: str, value: Any, low: float, high: float, unit: str = "") -> float:
        """Check one of the numbers that an option holds."""
        name = f"{self.owner} {name}"
        return number(name, _parse(name, value, unit) if isinstance(value, str) else value, low, high)

    def number(self, name: str, default: float | None, low: float, high: float, unit: str = "") -> Any:
        value = self.get(name, default)
        return self.note(name, None if value is None else self.numbers(name, value, low, high, unit))

    def choice(self, name: str, default: Any, allowed: tuple[Any, ...]) -> Any:
        value, label = self.get(name, default), f"{self.owner} {name}"
        if isinstance(value, str):
            value = value.lower().replace(" ", "")
            if value not in allowed and value[:1].isdigit():
                value = _parse(label, value)
        return self.note(name, choice(label, value, allowed))


def make_inputs(setup: Setup, backlight: Backlight) -> InputSet:
    sections = setup.get("inputs")
    if not isinstance(sections, dict) or not all(isinstance(each, dict) for each in sections.values()):
        raise ValueError('inputs must give each kind its options, as in {"pot": {"pin": 26}}')
    members = {}
    for kind in sorted(sections, key=str):
        maker = find("an input", "inputs.", kind).INPUT
        members[kind] = maker(Section(kind, sections[kind], maker.OPTIONS + ("enabled",), setup), backlight)
    return InputSet(members)
