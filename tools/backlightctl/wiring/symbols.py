"""The room that each part takes along its wire, and how it is drawn there."""

from typing import NamedTuple

from schemdraw import elements

from backlightctl.chips.netlist import GROUND, Buffer, Capacitor, Mosfet, Part, Pull, Rail, Series, Tag
from backlightctl.design.units import show
from backlightctl.wiring.pen import INK, RED, SMALL, XY, Pen

_LEG = 0.95
_LETTER = 0.14
_FET_SCALE = 0.7
_FET_WIDTH, _FET_RISE = 0.96, 0.525


class Room(NamedTuple):
    length: float
    above: float = 0
    below: float = 0
    rise: float = 0
    """How much higher the wire leaves than it came."""


def room(part: Part) -> Room:
    match part:
        case Pull(to=to):
            return Room(1.45, below=_LEG + 0.2) if to == GROUND else Room(1.45, above=_LEG + 0.25)
        case Capacitor():
            return Room(1.45, below=_LEG + 0.2)
        case Series():
            return Room(max(1.3, _LETTER * len(_label(part)) + 0.2), above=0.4)
        case Buffer():
            return Room(1.5, above=0.55)
        case Mosfet():
            return Room(_FET_WIDTH + 0.1, below=0.8, rise=_FET_RISE)
        case Rail(name=name):
            return Room(0.5, below=0.4) if name == GROUND else Room(0.5, above=0.6)
        case Tag(text=text):
            return Room(_LETTER * len(text) + 0.3)


def _label(part: Pull | Series | Capacitor) -> str:
    if isinstance(part, Capacitor):
        return show(part.farad, "F").replace("u", "\N{MICRO SIGN}")
    ohms = show(part.ohm, "ohm").replace("ohm", "\N{OHM SIGN}")
    return f"{part.name} {ohms}".strip() if isinstance(part, Series) else ohms


def draw(pen: Pen, part: Part, start: XY) -> XY:
    """Returns where the wire goes on."""
    x, y = start
    taken = room(part)
    end, middle = (x + taken.length, y + taken.rise), x + taken.length / 2
    match part:
        case Pull() | Capacitor():
            to = part.to if isinstance(part, Pull) else GROUND
            leg = -_LEG if to == GROUND else _LEG
            element = elements.Resistor() if isinstance(part, Pull) else elements.Capacitor()
            pen.line(start, end)
            pen.dot((x + 0.2, y))
            pen.part(element, (x + 0.2, y), (x + 0.2, y + leg))
            pen.rail(to, (x + 0.2, y + leg))
            pen.text(_label(part), (x + 0.45, y + leg / 2), 1, SMALL)
        case Series():
            pen.part(elements.Resistor(), start, end)
            pen.text(_label(part), (middle, y + 0.38), size=SMALL)
        case Buffer(name=name):
            back, tip = middle - 0.28, (middle + 0.28, y)
            pen.line(start, (back, y))
            pen.line(tip, (back, y + 0.3), (back, y - 0.3), tip, end)
            pen.text(name, (middle, y + 0.52), size=SMALL)
        case Mosfet():
            fet = pen.symbol(elements.NFet(bulk=True).reverse().scale(_FET_SCALE).anchor("gate"), start)
            pen.rail(GROUND, fet.source)
            pen.line(tuple(fet.drain), (fet.drain.x, end[1]), end)
        case Rail(name=name):
            foot = (x + 0.1, y + (-0.2 if name == GROUND else 0.3))
            pen.line(foot, (foot[0], y), end)
            pen.rail(name, foot)
        case Tag(text=text, forbids=forbids):
            pen.text(text, (end[0] - 0.22, y), -1, SMALL, RED if forbids else INK)
            for slope in (-0.12, 0.12) if forbids else ():
                pen.line((end[0] - 0.12, y - slope), (end[0] + 0.12, y + slope), colour=RED)
    return end


def draw_inside(pen: Pen, symbol: str, x: float, width: float, heights: list[float]) -> None:
    """Draw within a box whose wires come in at x and these heights."""
    back = x + width - 0.45
    *others, last = heights
    if symbol == "pot":
        top, wiper = others
        pen.line((x, top), (back, top))
        pen.part(elements.Resistor(), (back, top), (back, last))
        pen.arrow((x, wiper), (back - 0.18, wiper))
    else:
        for y in others:
            pen.line((x, y), (back - 1.2, y))
            pen.part(elements.Switch().flip(), (back - 1.2, y), (back, y))
        for y in others[1:]:
            pen.dot((back, y))
        pen.line((back, others[0]), (back, last))
    pen.line((x, last), (back, last))
