"""A simulated board that serves the firmware's console, with a model of each configured chip."""

import functools
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.board import Level
from backlightctl.sim.controls.vsync import Vsync
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios.controls import Controls
from backlightctl.waveforms import Signal

MS = 1_000_000
SETTLE_MS = 100
"""Longer than any chip's soft start."""

_REPLY = re.compile(r"^((?:ok|error:) .*)\r\n", re.MULTILINE)
_REPLY_WITHIN_MS = 5000
_SERVE = "from backlight import startup\nstartup.start()\nstartup.finish(console=True)"
_NAMES = {
    "blackpill": "Black Pill",
    "pico2": "Pico 2",
    "generic": "RP2040 board",
    "micropython": "MicroPython",
    "circuitpython": "CircuitPython",
}
_REPLY_STEP_MS = 0.5
_FIRST_READING_MS = 100
_STRIDE_MS = 500


def title(board: str, runtime: str) -> str:
    return f"simulated {_NAMES.get(board, board.title())} with {_NAMES[runtime]}"


class Display:
    """Starts from `data`, a backlight.json. Unless it is to `record`, it keeps only the recent past."""

    def __init__(
        self, data: bytes, plans: Sequence[Plan], board: str, runtime: str, record: bool = True
    ) -> None:
        self.title = title(board, runtime)
        self.board = dry_run.shim(board, runtime, {"backlight.json": data})
        self.panels: dict[str, Panel] = {}
        """By the console's names: "1", "2" and so on for backlights without one."""
        self.controls: dict[str, Controls] = {}
        """What each one's inputs are wired to, by the same names."""
        self.vsyncs: dict[str, Vsync] = {}
        """What feeds each `vsync` pin."""
        self.inputs: dict[str, Signal] = {}
        """By pin, what the chips' open-drain outputs did."""
        self.releases: dict[str, Signal] = {}
        """By SDA or SCL pin, 0 while the processor drives it low. Its weak pull-down loses to the bus."""
        self._record = record
        self._complaint = ""
        for number, each in enumerate(plans, 1):
            panel = Panel(self.board, each, record)
            name = str(each.options.get("name") or number).lower()
            self.panels[name] = panel
            self.controls[name] = Controls(self.board, panel, record)
            if pin := each.pins.get("vsync"):
                self.vsyncs[pin] = Vsync(self.board, pin, record)
            for role, level in panel.model.outputs.items():
                self.inputs[each.pins[role]] = [(0, int(level is None))]
            for pin in (each.pins[role] for role in ("sda", "scl") if record and role in each.pins):
                self.releases[pin] = []
                self.board.watch(pin, functools.partial(self._on_bus_pin, pin))
            panel.model.on_output = functools.partial(self._on_output, panel, panel.model.on_output)
        self.reset()
        self.run(SETTLE_MS + _FIRST_READING_MS * any(each.inputs for each in plans))

    @classmethod
    def of(cls, options: Mapping[str, Any], board: str, runtime: str, record: bool = True) -> "Display":
        """For one backlight's options, "chip" among them."""
        plans = [dry_run.plan(options, board, runtime)]
        return cls(json.dumps(options).encode(), plans, board, runtime, record)

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        self.board.close()

    @property
    def now_ns(self) -> int:
        return self.board.now_ns

    @property
    def first(self) -> Panel:
        return next(iter(self.panels.values()))

    def label(self, name: str) -> str:
        chip = self.panels[name].plan.chip.upper()
        return chip if name == "1" and len(self.panels) == 1 else f"{name}: {chip}"

    def reset(self, soft: bool = False) -> str:
        """Cycle the processor's power, or soft-reset it. Returns what the firmware complained of."""
        if soft:
            self.board.soft_reset()
        else:
            self.board.boot()
        if not self.board.running:
            self.board.receive()
            self.board.start(_SERVE, 5000)
        self._complaint = "; ".join(self.board.receive().decode(errors="replace").splitlines())
        return self._complaint

    def command(self, line: str) -> str:
        """Type a line at the console, and return the reply."""
        if not line.strip() or not line.isprintable():
            raise UserError(f"{line!r} is not one line of plain text")
        if self.board.running:
            self.board.send(line.encode() + b"\r")
        heard, end_ns = b"", self.now_ns + _REPLY_WITHIN_MS * MS
        # The echo comes first, unless the file turns it off.
        while not (replies := [each for each in _REPLY.findall(heard.decode()) if each != line]):
            if self.now_ns > end_ns:
                raise UserError(f"the console gave no reply to {line!r}")
            if not self.board.running:
                cause = self._complaint or " ".join(heard.decode().strip().splitlines()[-1:])
                raise UserError(f"the console is not running ({cause}): mend that, then reset")
            self.board.run(_REPLY_STEP_MS)
            heard += self.board.receive()
        return str(replies[0])

    def run(self, ms: float) -> None:
        end_ns = self.now_ns + round(ms * MS)
        while self.now_ns < end_ns:
            self.board.run(min(_STRIDE_MS, (end_ns - self.now_ns) / MS))
            if not self._record:
                for panel in self.panels.values():
                    panel.model.forget(panel.catch_up() - 2 * _STRIDE_MS * MS)

    def status(self, panel: Panel) -> dict[str, Any] | None:
        """What the firmware says of this panel's backlight; None if it could not open it."""
        if not self.board.running:
            return None
        role = "en" if "en" in panel.plan.pins else "pwm"
        pin = panel.plan.pins[role]
        number = int(pin[2:]) if pin.startswith("GP") else 16 * "ABC".index(pin[0]) + int(pin[1:])
        found = (
            f"[b.status() for b in startup.backlights.values() if b.driver.pins.get({role!r}) == {number}]"
        )
        return next(iter(self.board.eval(found)), None)

    @property
    def fading(self) -> bool:
        return self.board.running and self.board.eval("any([b.fading for b in startup.backlights.values()])")

    @property
    def violations(self) -> list[str]:
        found = []
        for name, panel in self.panels.items():
            sensor = self.controls[name].sensor
            found += [f"{self.label(name)}: {text}" for text in panel.violations]
            found += [
                f"{self.label(name)}'s sensor: {text}" for text in (sensor.violations if sensor else ())
            ]
        return found

    def _on_bus_pin(self, pin: str, t_ns: int, level: Level) -> None:
        self.releases[pin].append((t_ns, int(level != 0 or not self.board.driven(pin))))

    def _on_output(self, panel: Panel, to_board: Any, role: str, level: Level) -> None:
        self._note(panel.plan.pins[role], int(level is None), panel.model.now_ns)
        to_board(role, level)

    def _note(self, pin: str, level: int, t_ns: int | None = None) -> None:
        if self._record:
            steps = self.inputs.setdefault(pin, [(0, 0)])
            steps.append((max(steps[-1][0], self.now_ns if t_ns is None else t_ns), level))
