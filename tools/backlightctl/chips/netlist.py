"""What a diagram shows, as plain data: blocks around the board, each with a list of wires."""

from dataclasses import dataclass, field
from typing import NamedTuple

GROUND, SUPPLY = "GND", "3V3"

PULL_OHM = 4700
"""Low enough against an STM32's pull-ups in reset, and against the RP2350's erratum E9."""


class Pin(NamedTuple):
    name: str
    number: int | str | None = None


@dataclass(frozen=True)
class Pull:
    """A resistor from the wire to GROUND or SUPPLY."""

    to: str
    ohm: float = PULL_OHM


@dataclass(frozen=True)
class Series:
    ohm: float
    name: str = ""


@dataclass(frozen=True)
class Capacitor:
    """From the wire to ground."""

    farad: float


@dataclass(frozen=True)
class Buffer:
    name: str


@dataclass(frozen=True)
class Mosfet:
    """An NMOS switch to ground. The wire comes in at its gate and goes on from its drain."""


@dataclass(frozen=True)
class Rail:
    """Starts a wire at GROUND or SUPPLY."""

    name: str


@dataclass(frozen=True)
class Tag:
    """Starts a wire with words that say where it goes, or where it must not."""

    text: str
    forbids: bool = False


Part = Pull | Series | Capacitor | Buffer | Mosfet | Rail | Tag


@dataclass(frozen=True)
class Wire:
    source: str | None
    """The board's end: a GPIO, GROUND or SUPPLY. None if the wire does not reach the board."""
    pin: Pin
    """The block's end."""
    parts: tuple[Part, ...] = ()
    """In order, from the board's end."""
    joined: bool = False
    """Whether the block's end is joined to that of the wire before."""


@dataclass
class Block:
    title: str
    wires: list[Wire]
    notes: list[str] = field(default_factory=list)
    subtitle: str = ""
    inside: str | None = None
    """A symbol to draw in the box: "switches", which close to the last wire, or "pot"."""
    shifter: list[tuple[str, str]] = field(default_factory=list)
    """If the wires pass through a level shifter, its two pins for each."""


@dataclass
class Diagram:
    board: str
    inputs: list[Block]
    chips: list[Block]
    notes: list[str]

    def all_notes(self) -> list[str]:
        """Its own, then one for each kind of block."""
        by_title: dict[str, dict[str, None]] = {}
        for block in self.chips + self.inputs:
            by_title.setdefault(block.title, {}).update(dict.fromkeys(block.notes))
        return self.notes + [f"{title}: {' '.join(notes)}" for title, notes in by_title.items() if notes]
