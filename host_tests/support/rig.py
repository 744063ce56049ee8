"""One way to set up any board, simulated or emulated, with chips wired to it."""

import ast
import json

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.panel import Panel
from backlightctl.sim.shim import ShimBoard
from support.emulators.blackpill import EmulatedBlackPill
from support.emulators.pico2 import EmulatedPico2

from .light import lightness

MS = 1_000_000
SWITCHES = ("console", "echo", "usb_drive")

MICROPYTHON = ["pico", "pyboard", "blackpill", "nucleo"]
CIRCUITPYTHON = [f"{board}-cp" for board in MICROPYTHON]
SHIMS = MICROPYTHON + CIRCUITPYTHON
PORTS = ["pico", "blackpill", "pico-cp", "blackpill-cp"]
"""One board for each port's code."""

EMULATED_PICO = pytest.param("emulated-pico", marks=pytest.mark.emulated)
EMULATED_OLD_PICO = pytest.param("emulated-pico@1.25.0", marks=pytest.mark.emulated)
EMULATED_BLACKPILL = pytest.param("emulated-blackpill", marks=pytest.mark.emulated)

# Each chip as people usually wire it, and the wirings that change how it is driven.
CHIPS = {
    "anx6934": {"chip": "anx6934", "riset_ohm": 61_450},
    "ap3064": {"chip": "ap3064", "riset_ohm": 10_000},
    "ax7701": {"chip": "ax7701", "rset_ohm": 24_000},
    "cxa3834am": {"chip": "cxa3834am", "rfb_ohm": 5},
    "apw8739": {"chip": "apw8739", "current_ma": 120},
}
WIRINGS = CHIPS | {
    "ax7701a-bank": {
        "chip": "ax7701a",
        "leds": 3,
        "rset_ohm": 120_000,
        "bank_ohm": [33_000, 68_000, 150_000],
    },
    "cxa3834am-dc": {"chip": "cxa3834am", "rfb_ohm": 5, "dc_dim_ms": 10},
    "cxa3834am-tied": {"chip": "cxa3834am", "rfb_ohm": 5, "tied": True},
    "apw8739-pin": {"chip": "apw8739", "current_ma": 120, "control": "pin"},
}


class Rig:
    """A target is a board's name, with "emulated-" before it or "-cp" (CircuitPython) after it.
    An emulated Pico runs its default release, unless the target ends with another, as in "@1.28.0".

    Emulated boards get the built files, and the shim gets the sources unless `linked`. Without `config` the
    start-up scripts are empty: `add` then makes each backlight at the prompt. With it, the firmware starts
    from that backlight.json, and `panels` are wired to match. Other arguments go to the shim.
    An emulated Black Pill, whose heap is small, gets `only` these chips and inputs, as from `flash`.
    """

    def __init__(self, target, config=None, files=None, parts=None, linked=False, only=(), **more):
        target, _, self.release = target.partition("@")
        self.emulated = target.startswith("emulated-")
        self.runtime = "circuitpython" if target.endswith("-cp") else "micropython"
        self.name = target.removeprefix("emulated-").removesuffix("-cp")
        self.panels = []
        self.linked = linked
        self.only = only if self.name == "blackpill" else ()
        if config is None:
            own = dict.fromkeys(payload.SCRIPTS[self.runtime], b"")
        else:
            own = {"backlight.json": json.dumps(config).encode()}
        self.board = self._make_board(own | (files or {}), more)
        for options in [] if config is None else config.get("backlights", [config]):
            self.wire({key: options[key] for key in options if key not in SWITCHES}, **(parts or {}))
        if self.emulated and self.runtime == "circuitpython":
            self.board.boot(20_000)  # It compiles the library first.
        else:
            self.board.boot()
        if config is None:
            self.do("from backlight import Backlight\nmade = []")

    def _make_board(self, files, more):
        if self.linked and not self.emulated:
            return ShimBoard(self.name, self.runtime, payload.linked(self.runtime, self.name) | files, **more)
        if not self.emulated:
            return dry_run.shim(self.name, self.runtime, files, **more)
        files = self._built() | files
        if self.name == "pico":
            return EmulatedPico(files, self.runtime, self.release)
        return EmulatedPico2(files) if self.name == "pico2" else EmulatedBlackPill(files)

    def _built(self):
        return payload.build(self.runtime, self.name, *self.only)

    @property
    def panel(self):
        return self.panels[0]

    def wire(self, options, **parts):
        self.panels.append(Panel(self.board, dry_run.plan(options, self.name, self.runtime), **parts))
        return self.panels[-1]

    def add(self, options, variable="bl", **parts):
        """Wire a chip, and make its Backlight under this name."""
        panel = self.wire(options, **parts)
        self.do(f"{variable} = Backlight(**{options!r})\nmade.append({variable})")
        return panel

    def do(self, code):
        return self.board.exec(code, 120_000)

    def get(self, expression):
        return ast.literal_eval(self.do(f"print(repr(({expression})))"))

    def run(self, ms):
        """Let time pass. At CircuitPython's prompt that means polling, as a user's program would."""
        if self.runtime == "circuitpython" and not self.emulated and not self.board.running:
            end_ns = self.board.now_ns + round(ms * MS)
            while self.board.now_ns < end_ns:
                for backlight in self.board.globals.get("made", []):
                    backlight.poll()
                self.board.run(min(2, max(end_ns - self.board.now_ns, 0) / MS))
        else:
            self.board.run(ms)

    def lightness(self, ms=60, panel=None):
        """Let time pass, and return the L* of the mean LED current that the model saw."""
        panel = panel or self.panel
        start_ns = self.board.now_ns
        self.run(ms)
        return lightness(panel.mean_ma(start_ns, self.board.now_ns) / panel.model.full_scale_ma)

    def finish(self):
        """No model saw a broken limit, and no callback raised."""
        if not self.emulated:
            self.board.close()
            assert self.board.errors == []
        assert [violation for panel in self.panels for violation in panel.violations] == []
