"""VSYNC in `sim`, `trace` and `wiring`, and what the flicker report says of a strobe."""

import math
import re
from itertools import pairwise

import pytest
from pytest import approx

from backlightctl.sim import dry_run
from backlightctl.sim.scenarios import script
from backlightctl.sim.scenarios.display import MS, Display
from backlightctl.sim.scenarios.flicker_report import report
from backlightctl.sim.scenarios.recording import record
from backlightctl.sim.scenarios.sweep import sweep
from backlightctl.waveforms.steps import window
from backlightctl.waveforms.zoom import choose
from backlightctl.wiring.diagram import make_diagram
from support.simulated import run, write_config

WIRED = {"chip": "pwm", "restore": 100, "pins": {"pwm": 2, "en": 3, "vsync": 9}}


def rises(signal):
    return [t_ns for (_, before), (t_ns, level) in pairwise(signal) if level and not before]


def test_a_trace_has_vsync_against_the_flashes():
    with Display.of(WIRED, "pico", "micropython") as display:
        found = record(display, ["vsync 100", "strobe 2 vsync 1", "wait 900", "vsync glitch", "wait 50"])
        assert display.violations == []
    edges, flashes = rises(found.pins["vsync GP9"]), rises(found.pins["pwm GP2"])
    assert [(t_ns - edges[0]) % (10 * MS) for t_ns in flashes[-8:]] == approx([MS] * 8, abs=5000)
    assert sum(b - a != 10 * MS for a, b in pairwise(edges)) == 2
    span = found.t0_ns, found.t1_ns
    zoom = choose({}, [window(found.currents["LED"], *span)], span[1] - span[0], strobed=True)
    assert (zoom.subject, zoom.end - zoom.start) == ("two flashes", approx(20 * MS, rel=0.001))
    assert zoom.start > 900 * MS


def test_a_range_is_variable_refresh():
    with Display.of(WIRED, "pico", "micropython") as display:
        for line in "vsync 48-144Hz", "strobe 2", "wait 500":
            script.obey(display, line)
        assert display.status(display.first)["strobe"]["reason"] == "variable refresh"
        frames = [b - a for a, b in pairwise(display.vsyncs["GP9"].frames)]
    assert 1e9 / 144 <= min(frames) < 9 * MS < 15 * MS < max(frames) <= 1e9 / 48


@pytest.mark.parametrize(("chip", "hz"), [("pwm", 60), ("anx6934", 120)])
def test_the_flicker_report_judges_the_files_strobe(chip, hz):
    found = sweep({"chip": chip, "strobe": {"pulse_ms": 2}}, "pico", "micropython", (10, 100))
    first = max(found.levels[100], key=lambda each: each.percent)
    angle = math.pi * 0.002 * hz
    assert (first.hz, first.percent) == approx((hz, 200 * math.sin(angle) / angle), rel=0.02)
    text = report(chip, found, None)
    assert re.search(rf"above low risk.*VSYNC of {hz} Hz.*sensitive to flashing light", text, re.DOTALL)


@pytest.mark.soak
def test_a_strobe_with_no_vsync_is_not_called_running(tmp_path):
    path = write_config(tmp_path, [WIRED | {"pwm_hz": 4000}])
    status, out, _ = run("trace", path, "strobe 2", "--png", tmp_path / "t.png")
    assert status == 0 and "with its strobe waiting (no vsync): no effect" in out


def test_the_diagram_has_the_pin_on_any_chip():
    diagram = make_diagram("pico", [dry_run.plan({"chip": "ap3064", "sync": True})])
    assert diagram.inputs[0].wires[0].source == "GP9"
