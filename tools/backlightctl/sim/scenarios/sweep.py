"""Flicker across the brightness range: the model's LED current at each level, once it has come to rest."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from backlightctl.errors import UserError
from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios.display import SETTLE_MS, Display
from backlightctl.sim.scenarios.readout import WINDOW_MS
from backlightctl.waveforms import flicker
from backlightctl.waveforms.flicker import Component, Region, Verdict

LEVELS = (
    *(0.0001, 0.001, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2),
    *(quarter / 4 for quarter in range(1, 48)),
    *range(12, 100, 2),
    *(99, 99.5, 99.9, 100),
)
"""From the console's least step, and dense under 12 %, where pulses are left out."""

_STEADY = 0.001
_SLOWEST_STROBE_HZ = 48
_VSYNC_RATES = (60, 120, 240, 200, 100, 48)
_LOCK_MS = 1200


@dataclass(frozen=True)
class Sweep:
    levels: dict[float, list[Component]]
    """By rising brightness in percent."""
    floor: float
    full_ma: float
    strobe: str = ""
    """How it was strobing, if it was."""

    @property
    def verdict(self) -> Verdict:
        return flicker.verdict(itertools.chain(*self.levels.values()))

    def region(self, level: float) -> Region:
        return flicker.verdict(self.levels[level]).region

    def spans(self, region: Region) -> list[tuple[float, float]]:
        """The first and last level of each run of levels in this region."""
        runs = (list(run) for found, run in itertools.groupby(self.levels, self.region) if found == region)
        return [(run[0], run[-1]) for run in runs]

    def worst(self, region: Region) -> tuple[float, Component] | None:
        """Among this region's levels, the component nearest to or furthest over the no-effect limit."""
        inside = {level: found for level, found in self.levels.items() if self.region(level) == region}
        worst = flicker.verdict(itertools.chain(*inside.values())).worst
        return next(((level, worst) for level, found in inside.items() if worst and worst in found), None)

    def extent(self, region: Region) -> float:
        """How much of the brightness scale, in percent, is in this region or a worse one."""
        steps = itertools.pairwise([0, *self.levels])
        return sum(level - below for below, level in steps if self.region(level) >= region)


def sweep(options: Mapping[str, Any], board: str, runtime: str, levels: Sequence[float] = LEVELS) -> Sweep:
    """For one backlight's options, "chip" among them."""
    found: dict[float, list[Component]] = {}
    alone = {key: value for key, value in options.items() if key != "inputs"}
    with Display.of(alone | {"restore": "off"}, board, runtime, record=False) as display:
        panel = display.first
        slowest_hz = min(200, options.get("pwm_hz") or 200, options.get("min_hz") or 200)
        strobe = _start_strobe(display) if options.get("strobe") else ""
        if strobe:
            slowest_hz = _SLOWEST_STROBE_HZ
        for level in levels:
            reply = display.command(f"set {level:.4f}")
            if not reply.startswith("ok"):
                raise UserError(reply.removeprefix("error: "))
            display.run(2000 / slowest_hz if found else SETTLE_MS)
            if "dc_dim" in panel.plan.pins:
                _await_filter(panel, 2500 / slowest_hz)
            found[level] = measure(display, WINDOW_MS)[0]
        return Sweep(found, panel.plan.floor, panel.model.full_scale_ma, strobe)


def _start_strobe(display: Display) -> str:
    """One that follows VSYNC gets the slowest common rate that it takes, which flickers most."""
    display.command("set 100")
    source = display.vsyncs.get(display.first.plan.pins.get("vsync", ""))
    for hz in _VSYNC_RATES:
        strobe = (display.status(display.first) or {}).get("strobe")
        if not (strobe and source) or strobe["state"] == "free":
            return f"at {strobe['hz']:.4g} Hz" if strobe else ""
        source.play(hz)
        display.run(_LOCK_MS)
        if (display.status(display.first) or {})["strobe"]["state"] == "locked":
            return f"locked to a VSYNC of {hz} Hz"
    raise UserError(f"the strobe locks to no VSYNC of {', '.join(map(str, _VSYNC_RATES))} Hz")


def measure(display: Display, ms: float) -> list[list[Component]]:
    """Let time pass, and return the components of each panel's light meanwhile."""
    start_ns = display.now_ns
    display.run(ms)
    return [
        flicker.components(panel.model.trace(start_ns, panel.catch_up()), start_ns, display.now_ns)
        for panel in display.panels.values()
    ]


def _await_filter(panel: Panel, step_ms: float) -> None:
    """A light that is still creeping towards its level would read as slow flicker."""
    before = panel.measure_ma(step_ms)
    for _ in range(200):
        now = panel.measure_ma(step_ms)
        if abs(now - before) <= _STEADY * now:
            return
        before = now
