"""An emulated board with one backlight, at the other end of a cable from `backlightctl`."""

import ast
import json

import pytest

from backlightctl.sim import dry_run
from backlightctl.sim.panel import Panel

from .cable import Cable
from .light import curve_lightness, lightness

CONFIG = {"chip": "ap3064", "riset_ohm": 10_000, "pwm_hz": 200}  # Each edge costs the host time.
CONFIGURED = {"backlight.json": json.dumps(CONFIG).encode()}

_WALK = """
import os
def walk(folder):
    for name, kind, *_ in os.ilistdir(folder):
        yield from walk(folder + "/" + name) if kind == 0x4000 else [(folder + "/" + name)[2:]]
print(list(walk(".")))
"""


class Bench:
    def __init__(self, monkeypatch, board, name, runtime="micropython"):
        self.board = board
        self.panel = Panel(board, dry_run.plan(CONFIG, name, runtime))
        self.cable = Cable(monkeypatch, board)

    def paths(self):
        return set(ast.literal_eval(self.board.exec(_WALK)))

    def assert_lit(self, percent):
        self.board.run(30)
        seen = lightness(self.panel.measure_ma(20) / self.panel.model.full_scale_ma)
        expected = curve_lightness(percent, self.panel.plan.floor) if percent else 0
        assert seen == pytest.approx(expected, abs=0.05)
