"""The flicker report of `backlightctl trace`, on the shim, and the figures of the manual."""

import json
import math
import re

import numpy as np
import pytest
from pytest import approx

from backlightctl.design import ax7701
from backlightctl.sim.scenarios.advice import advise
from backlightctl.sim.scenarios.flicker_report import levels_in, report
from backlightctl.sim.scenarios.sweep import LEVELS, sweep
from backlightctl.waveforms.flicker import Region
from support.simulated import DOCS, curve, run, run_examples, write_config

PICO = ("pico", "micropython")
PORTS = [PICO, ("blackpill", "micropython"), ("pico", "circuitpython"), ("blackpill", "circuitpython")]
FEW = (0.0001, 0.3, 1, 3, 10, 30, 60, 80, 90, 100)


def has_no_effect(component):
    hz, percent = component.hz, component.percent
    return hz > 3000 or percent < (0.01 if hz < 90 else 0.0333) * hz


@pytest.mark.slow
def test_the_anx6934_s_defaults_on_the_rp2040_have_no_effect_at_any_level():
    levels = np.concatenate(
        (np.geomspace(0.0001, 0.02, 12), np.arange(0.04, 12, 0.04), np.arange(12, 100, 0.8))
    )
    result = sweep({"chip": "anx6934"}, *PICO, [*levels.round(4).tolist(), 100])
    assert len(result.levels) > 400
    assert [(level, c) for level, found in result.levels.items() for c in found if not has_no_effect(c)] == []
    # Both the left-out pulses and the dithering were seen.
    assert any(c.hz == approx(25_000 / 8) and c.percent > 199 for c in result.levels[0.0001])
    assert sum(any(c.hz < 3000 for c in found) for found in result.levels.values()) > 200


def test_the_components_are_those_of_a_square_wave():
    result = sweep({"chip": "ap3064", "pwm_hz": 500}, *PICO, FEW[:-1])
    for level, found in result.levels.items():
        duty = curve(level, 0.01)
        for harmonic in (1, 2, 3):
            turn = math.pi * harmonic * duty
            percent = sum(c.percent for c in found if c.hz == approx(500 * harmonic))
            assert percent == approx(200 * abs(math.sin(turn)) / turn, abs=0.1)


def test_the_failing_levels_are_those_that_the_limits_give():
    result = sweep({"chip": "ax7701", "min_hz": 1000}, *PICO)
    for level in LEVELS:
        turn = math.pi * curve(level, 0.1)
        percent = 200 * math.sin(turn) / turn
        assert result.region(level) == (percent >= 33.3) + (percent >= 80), level


@pytest.mark.parametrize(
    ("options", "port", "keys"),
    [
        ({"chip": "anx6934", "min_hz": 100}, PORTS[0], {"min_hz"}),
        ({"chip": "anx6934", "min_hz": 2000}, PORTS[1], {"min_hz"}),
        ({"chip": "anx6934", "pwm_hz": 1000}, PORTS[2], {"pwm_hz"}),
        ({"chip": "anx6934", "pwm_hz": 1000, "min_hz": 200}, PORTS[0], {"pwm_hz", "min_hz"}),
        ({"chip": "ap3064", "pwm_hz": 2000}, PORTS[3], {"pwm_hz"}),
        ({"chip": "cxa3834am", "tied": True, "pwm_hz": 48}, PORTS[0], {"tied", "pwm_hz"}),
        ({"chip": "apw8739", "current_ma": 60, "mode": "pwm"}, PORTS[0], {"mode"}),
    ],
)
def test_the_advice_as_printed_ends_the_flicker(options, port, keys):
    before = sweep(options, *port, FEW)
    assert not all(has_no_effect(c) for found in before.levels.values() for c in found)
    text = report("it", before, advise(options, *port, before))
    changes = json.loads("{" + re.search(r"What helps: (.*?)(, with .*)?\n", text)[1] + "}")
    assert set(changes) == keys
    assert "no effect at any level" in text
    after = sweep(options | changes, *port, (0.0001, 0.04, 0.6, 2, 7, 45, 85, 97))
    assert all(has_no_effect(c) for found in after.levels.values() for c in found)


def test_a_bank_helps_the_ax7701_and_nothing_more_is_promised():
    options = {"chip": "ax7701", "rset_ohm": 24_000, "pins": {"en": 1, "ctrl0": 10, "ctrl1": 11}}
    before = sweep(options, *PICO, FEW)
    advice = advise(options, *PICO, before)
    resistors = [advice.changes["rset_ohm"], *advice.changes["bank_ohm"]]
    assert 19.9 < sum(480_000 / ohm for ohm in resistors) <= 20
    assert "no effect at any level" not in report("it", before, advice)

    banked = {"chip": "ax7701"} | advice.changes
    after = sweep(banked, *PICO, FEW)
    assert (before.region(60), after.region(60)) == (Region.ABOVE, Region.LOW_RISK)
    assert sweep(banked, *PICO, range(50, 101, 2)).verdict.region == Region.LOW_RISK
    assert advise(banked, *PICO, after) is None
    assert "No frequency" in report("it", after, None)


@pytest.mark.parametrize("port", [PICO, pytest.param(PORTS[3], marks=pytest.mark.slow)])
def test_the_page_s_promise_for_the_calculator_s_bank(port):
    least = int(re.search(r"every level from (\d+) % up", (DOCS / "guides/flicker.md").read_text())[1])
    options = ax7701.design(current=0.03, bank=True).config()
    result = sweep(options, *port, [52, 53, *np.arange(least, 100.1, 0.5).tolist()])
    assert result.spans(Region.ABOVE) == ([(52, 53)] if port == PICO else [])  # The floors differ.


def test_a_slow_dc_dim_filter_is_not_taken_for_flicker():
    result = sweep({"chip": "cxa3834am", "dc_dim_ms": 40}, *PICO, (0.0001, 5, 15))
    assert result.verdict.region == Region.NO_EFFECT


@pytest.mark.slow
def test_each_backlight_gets_a_report_and_a_strobe_its_own(tmp_path):
    tv = {"chip": "cxa3834am", "name": "tv", "pins": {"pwm": 16, "en": 17, "blink": 8}}
    path = write_config(tmp_path, [tv, {"chip": "apw8739", "current_ma": 30}])
    status, out, _ = run("trace", path, "strobe 2 100", "--png", tmp_path / "t.png")
    assert status == 0
    percent = re.search(r"strobe running: above low risk \((\d+) % at 100(\.\d+)? Hz", out)[1]
    assert float(percent) == approx(200 * math.sin(0.2 * math.pi) / (0.2 * math.pi), rel=0.03)
    assert len(re.findall(r"simulated .* levels: no effect", out)) == 2
    assert {path.name for path in tmp_path.glob("t-*")} == {"t-flicker-tv.png", "t-flicker-2.png"}


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["anx6934", "ap3064", "ax7701", "cxa3834am", "apw8739"])
def test_the_page_s_table(chip):
    row = re.search(
        rf"^\| {chip.upper()}\b.*?\| (.*) \|$", (DOCS / "reference/simulator.md").read_text(), re.MULTILINE
    )
    options = {"chip": chip} | ({"current_ma": 120} if chip == "apw8739" else {})
    measured = []
    for port in PORTS:
        result = sweep(options, *port)
        failing = [region for region in (Region.ABOVE, Region.LOW_RISK) if result.spans(region)]
        measured.append("; ".join(f"{each} at {levels_in(result, each)}" for each in failing) or "no effect")
    assert row[1].split(" | ") == measured


@pytest.mark.slow
def test_the_page_s_example(tmp_path):
    assert run_examples("guides/flicker.md", tmp_path) == 2
