"""Schemdraw's elements, placed by coordinates."""

from itertools import pairwise
from typing import Any

import schemdraw
from schemdraw import elements
from schemdraw.segments import SegmentText

from backlightctl.chips.netlist import GROUND

XY = tuple[float, float]

INK, FAINT, RED = "#1a1a1a", "#5f5f5f", "#b3261e"
INCHES_PER_UNIT = 0.5
SMALL, NORMAL, LARGE = 8.5, 10, 11.5
"""Font sizes, in points."""
_PART_SCALE = 0.65


class Pen:
    """Draws on one side of the board: x counts outwards, which is leftwards if `side` is -1."""

    def __init__(self, drawing: schemdraw.Drawing, side: int = 1) -> None:
        self.drawing, self.side = drawing, side

    def place(self, at: XY) -> XY:
        return self.side * at[0], at[1]

    def line(self, *points: XY, colour: str = INK) -> None:
        for start, end in pairwise(points):
            if start != end:
                self.drawing.add(elements.Line(color=colour).at(self.place(start)).to(self.place(end)))

    def arrow(self, start: XY, end: XY) -> None:
        self.drawing.add(elements.Arrow().at(self.place(start)).to(self.place(end)))

    def dot(self, at: XY) -> None:
        self.drawing.add(elements.Dot(radius=0.055).at(self.place(at)))

    def part(self, element: Any, start: XY, end: XY) -> None:
        """A part with two ends."""
        self.drawing.add(element.scale(_PART_SCALE).endpoints(self.place(start), self.place(end)))

    def symbol(self, element: elements.Element, at: XY) -> Any:
        return self.drawing.add(element.theta(0).at(self.place(at)))

    def rail(self, name: str, at: XY) -> None:
        if name == GROUND:
            self.symbol(elements.Ground(lead=False).scale(0.8), at)
        else:
            self.symbol(elements.Vdd(lead=False).scale(0.8), at)
            self.text("3.3 V", (at[0], at[1] + 0.22), size=SMALL)

    def box(self, corner: XY, opposite: XY, fill: str) -> None:
        self.symbol(elements.Rect(self.place(corner), self.place(opposite), fill=fill), (0, 0))

    def text(self, words: str, at: XY, runs: int = 0, size: float = NORMAL, colour: str = INK) -> None:
        """The words run outwards from the point if `runs` is 1, inwards if -1, and both ways if 0."""
        align: Any = {1: "left", 0: "center", -1: "right"}[runs * self.side]
        label = elements.Element()
        label.segments.append(
            SegmentText((0, 0), words, align=(align, "center"), color=colour, fontsize=size)
        )
        self.symbol(label, at)
