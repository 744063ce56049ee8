"""Lays a diagram out: the board in the middle, inputs to its left, chips to its right, a row for each wire.

A GPIO is drawn beside its wire and not in the header's order, so no two wires cross.
"""

import re
import textwrap
from pathlib import Path

import matplotlib
import schemdraw
from matplotlib.figure import Figure

from backlightctl.chips.netlist import GROUND, SUPPLY, Block, Diagram, Pin, Pull, Rail, Wire
from backlightctl.wiring import boards, symbols
from backlightctl.wiring.pen import FAINT, INCHES_PER_UNIT, INK, LARGE, NORMAL, SMALL, Pen

_BOARD_FILL, _CHIP_FILL, _INPUT_FILL, _SHIFTER_FILL = "#e3f1e4", "#fdeeda", "#e4edf8", "#f1f1f1"
_EDGE = 1.9
"""From the middle of the board to its side."""
_BOX = 3.3
_LEAD = 0.9
"""The plain stretch at each end of a wire, where its pin's number stands."""
_SHIFTER = 2.1
_PITCH, _CLEARANCE, _MARGIN, _LINE = 0.7, 0.4, 0.4, 0.4
_NOTE_LETTER = 0.128
_SUBTITLE_LETTERS = 24
_DPI = 120


def draw(diagram: Diagram) -> Figure:
    sheet = schemdraw.Drawing(show=False)
    sheet.config(lw=1.3, color=INK, font="DejaVu Sans")
    pen = Pen(sheet)
    left = _Column(Pen(sheet, -1), diagram.board, diagram.inputs, _INPUT_FILL)
    right = _Column(pen, diagram.board, diagram.chips, _CHIP_FILL)
    bottom = min(left.draw(), right.draw())
    top = _draw_board(pen, diagram, bottom)
    x0, x1 = -left.outer, right.outer
    bottom = _draw_notes(pen, diagram, x0, x1, bottom - 1.2)

    width, height = x1 - x0 + 2 * _MARGIN, top - bottom + 2 * _MARGIN
    figure = Figure(figsize=(width * INCHES_PER_UNIT, height * INCHES_PER_UNIT), dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1))
    sheet.draw(show=False, canvas=axes)
    axes.set(xlim=(x0 - _MARGIN, x1 + _MARGIN), ylim=(bottom - _MARGIN, top + _MARGIN))
    axes.set_axis_off()
    return figure


def save(figure: Figure, path: Path) -> None:
    """The same diagram always gives the same bytes, so it can be kept under version control."""
    svg = path.suffix.lower() == ".svg"
    with matplotlib.rc_context({"svg.hashsalt": "wiring"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None} if svg else {"Software": None})


def _draw_board(pen: Pen, diagram: Diagram, bottom: float) -> float:
    """Returns the top of the drawing."""
    pen.box((-_EDGE, 0), (_EDGE, bottom), _BOARD_FILL)
    pen.line((0, bottom), (0, bottom - 0.35))
    pen.rail(GROUND, (0, bottom - 0.35))
    parts = [part for block in diagram.inputs + diagram.chips for wire in block.wires for part in wire.parts]
    supplies = Pull(SUPPLY) in parts or Rail(SUPPLY) in parts
    pen.text(boards.TITLES[diagram.board], (0, -0.7 if supplies else -0.4), size=LARGE)
    if not supplies:
        return 0
    pin = boards.pin(diagram.board, SUPPLY)
    pen.text(pin.name, (0, -0.22), size=SMALL)
    pen.text(str(pin.number or ""), (0.12, 0.2), 1, SMALL, FAINT)
    pen.line((0, 0), (0, 0.55))
    pen.rail(SUPPLY, (0, 0.55))
    return 0.8


def _draw_notes(pen: Pen, diagram: Diagram, x0: float, x1: float, y: float) -> float:
    """Returns the bottom of the drawing."""
    for note in diagram.all_notes():
        pen.text("\N{BULLET}", (x0, y), 1, SMALL)
        unbroken = re.sub(r"(?<=\d) (?=V\b|k|pF)", "\N{NO-BREAK SPACE}", note)
        for line in textwrap.wrap(unbroken, int((x1 - x0 - 0.3) / _NOTE_LETTER)):
            pen.text(line, (x0 + 0.3, y), 1, SMALL)
            y -= 0.34
        y -= 0.08
    return y + 0.3


def _length(wire: Wire) -> float:
    return sum(symbols.room(part).length for part in wire.parts)


def _extent(wire: Wire) -> tuple[float, float, float]:
    """The room that a wire takes above and below its start, and how much higher it ends."""
    above = below = rise = 0.0
    for each in map(symbols.room, wire.parts):
        above, below = max(above, rise + each.above), max(below, each.below - rise)
        rise += each.rise
    return above, below, rise


class _Column:
    """The blocks on one side of the board."""

    def __init__(self, pen: Pen, board: str, blocks: list[Block], fill: str) -> None:
        self.pen, self.board, self.blocks, self.fill = pen, board, blocks, fill
        lengths = [_length(wire) for block in blocks for wire in block.wires]
        lengths += [_SHIFTER for block in blocks if block.shifter]
        self.inner = _EDGE + 2 * _LEAD + max([0.8, *lengths])
        self.outer = self.inner + _BOX if blocks else _EDGE

    def draw(self) -> float:
        """Returns the bottom."""
        y = _CLEARANCE
        for block in self.blocks:
            y = self._block(block, y - _CLEARANCE)
        return y

    def _block(self, block: Block, top: float) -> float:
        pen, middle = self.pen, self.inner + _BOX / 2
        pen.text(block.title, (middle, top - 0.4), size=LARGE)
        long = len(block.subtitle) > _SUBTITLE_LETTERS
        subtitle = block.subtitle[: _SUBTITLE_LETTERS - 3] + "..." if long else block.subtitle
        pen.text(subtitle, (middle, top - 0.4 - _LINE), 0, SMALL, FAINT)
        heights: list[float] = []
        y = floor = top
        for index, wire in enumerate(block.wires):
            above, below, rise = _extent(wire)
            y = min(y - _PITCH, floor - _CLEARANCE - above) if index else top - max(1.45, above)
            floor = y - below
            self._board_end(block, wire, y)
            self._wire(block, wire, y)
            heights.append(y + rise)
            self._block_end(block, index, heights)
        bottom = floor - 0.45
        pen.box((self.inner, top), (self.outer, bottom), self.fill)
        if block.inside:
            symbols.draw_inside(pen, block.inside, self.inner, _BOX, heights)
        if block.shifter:
            self._shifter(block, heights)
        return bottom

    def _board_end(self, block: Block, wire: Wire, y: float) -> None:
        if wire.source == GROUND:
            gpio = [each.source for each in block.wires if each.source and each.source != GROUND][-1]
            self._name(boards.ground(self.board, gpio), _EDGE, y, -1)
        elif wire.source:
            self._name(boards.pin(self.board, wire.source), _EDGE, y, -1)

    def _wire(self, block: Block, wire: Wire, y: float) -> None:
        """As far as the last lead."""
        last = self.inner - _LEAD
        at = (_EDGE + _LEAD if wire.source else last - _length(wire), y)
        if wire.source:
            self.pen.line((_EDGE, y), at)
        if block.shifter:
            at = (at[0] + _SHIFTER, y)
        for part in wire.parts:
            at = symbols.draw(self.pen, part, at)
        self.pen.line(at, (last, at[1]))

    def _block_end(self, block: Block, index: int, heights: list[float]) -> None:
        wire, y = block.wires[index], heights[index]
        x = self.inner - _LEAD
        joint = x + 0.2
        if wire.joined:
            self.pen.line((joint, y), (joint, heights[index - 1]))
            self.pen.dot((joint, heights[index - 1]))
        if wire.joined and wire.pin == block.wires[index - 1].pin:
            self.pen.line((x, y), (joint, y))
            return
        self.pen.line((joint if wire.joined else x, y), (self.inner, y))
        if block.inside:
            self.pen.text(wire.pin.name, (self.inner + 0.15, y + 0.2), 1, SMALL)
        else:
            self._name(wire.pin, self.inner, y, 1)

    def _name(self, pin: Pin, x: float, y: float, inwards: int) -> None:
        """The name stands inside its box, and the number on the wire."""
        self.pen.text(pin.name, (x + 0.15 * inwards, y), inwards, NORMAL)
        if pin.number:
            self.pen.text(str(pin.number), (x - 0.1 * inwards, y + 0.19), -inwards, SMALL, FAINT)

    def _shifter(self, block: Block, heights: list[float]) -> None:
        near, far = _EDGE + _LEAD, _EDGE + _LEAD + _SHIFTER
        self.pen.box((near, heights[0] + 0.85), (far, heights[-1] - 0.35), _SHIFTER_FILL)
        self.pen.text("Level shifter", ((near + far) / 2, heights[0] + 0.55), size=SMALL)
        for (low, high), y in zip(block.shifter, heights, strict=True):
            self.pen.text(low, (near + 0.12, y), 1, SMALL)
            self.pen.text(high, (far - 0.12, y), -1, SMALL)
