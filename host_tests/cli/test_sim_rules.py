"""`sim` works the NTC, the lamps and the motion sensor, and `wiring` follows their options."""

import re

import pytest

from backlightctl.chips.netlist import Pull
from backlightctl.sim import dry_run
from backlightctl.wiring.diagram import make_diagram
from support.simulated import curve, run, write_config

CHIP = {"chip": "pwm", "full_ma": 80, "pwm_hz": 200, "min_pulse_us": 5, "restore": 100}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "lines", "ma"),
    [
        ({"thermal": {"ntc": 26, "ntc_ohm": "47k"}}, ["air 75", "wait 2s"], 60),
        ({"thermal": {"ntc": 26}}, ["air -20", "ntc open"], 40),
        ({"thermal": {"ntc": 26}}, ["air 86", "heat 5 1s", "wait 1s"], 40),
        ({"night": {"pin": 16}}, ["lamps 30% 100Hz", "wait 3s"], 80 * curve(20, 0.001)),
        ({"idle": {"wake": 17, "invert": True, "dim_after_ms": 500}}, ["wait 2s", "motion 50"], 80),
    ],
)
def test_the_lines(tmp_path, inputs, lines, ma):
    status, out, _ = run("sim", write_config(tmp_path, CHIP | {"inputs": inputs}), typed="\n".join(lines))
    assert status == 0
    assert float(re.findall(r"([\d.]+) mA \(", out)[-1]) == pytest.approx(ma, rel=0.02)


def test_the_circuits_follow_the_options():
    inputs = {
        "thermal": {"ntc": 26, "series_ohm": "4k7"},
        "idle": {"wake": 17},
        "night": {"pin": 16, "invert": True},
    }
    blocks = make_diagram("pico", [dry_run.plan(CHIP | {"inputs": inputs})]).inputs
    pulls = {
        wire.source: wire.parts[-1] for block in blocks for wire in block.wires if wire.source and wire.parts
    }
    assert pulls == {"GP26": Pull("3V3", 4700), "GP17": Pull("GND"), "GP16": Pull("GND")}
