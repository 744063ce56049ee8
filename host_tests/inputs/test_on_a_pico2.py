"""A Pico 2 has each input, the strobe and the console, as a Pico has."""

import pytest

from backlightctl.sim.controls.scaler import Pwm
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from support.firmware import assert_shows, typed
from support.light import lightness, pulses
from support.rig import CHIPS, MS

BOTH = ["pico2", pytest.param("emulated-pico2", marks=pytest.mark.emulated)]
ANX6934 = {"chip": "anx6934", "pwm_hz": 2000, "restore": 50}


@pytest.mark.parametrize("target", BOTH)
def test_follow_and_a_knob(make_rig, target):
    inputs = {"follow": {"pwm": 17, "en": 16}, "encoder": {"a": 20, "b": 21, "push": 22}}
    rig = make_rig(target, ANX6934 | {"inputs": inputs})
    rig.board.drive("GP16", 1)
    Pwm(rig.board, "GP17").play(0.3, 200)
    rig.run(200)
    assert rig.lightness(10) == pytest.approx(lightness(0.3), abs=0.3)
    rig.do("bl.set(50)")
    Encoder(rig.board, "GP20", "GP21").turn(3, 5)
    assert_shows(rig, 56, settle_ms=170)
    rig.board.drive("GP16", 0)
    assert_shows(rig, 0, settle_ms=2, ms=2)


@pytest.mark.parametrize("target", BOTH)
def test_a_strobe_locks_to_vsync(make_rig, target):
    pins = {"pwm": 2, "en": 3, "blink": 8, "vsync": 9}
    rig = make_rig(target, CHIPS["cxa3834am"] | {"pins": pins, "restore": 100})
    vsync = Pwm(rig.board, "GP9")
    vsync.play(0.02, 100)
    rig.do("bl.strobe(2)")
    rig.run(160)
    start_ns = rig.board.now_ns - 45 * MS
    frames = [t_ns for t_ns, _ in pulses(vsync.edges)]
    flashes = pulses(rig.panel.edges["blink"], start_ns)
    assert len(flashes) >= 4
    for t_ns, width in flashes:
        assert min(abs(t_ns - frame_ns) for frame_ns in frames) < 20_000
        assert width == pytest.approx(2 * MS, abs=20_000)


@pytest.mark.parametrize("target", ["pico2", "pico2-cp"])
def test_a_pot_buttons_and_the_console(make_rig, target):
    inputs = {"pot": {"pin": 26}, "buttons": {"up": 20}}
    rig = make_rig(target, ANX6934 | {"inputs": inputs, "console": True})
    Voltage(rig.board, "GP26", 1)
    assert_shows(rig, 100, settle_ms=400)
    assert typed(rig.board, "set 30") == "ok 30"
    Button(rig.board, "GP20").press()
    assert_shows(rig, 35, settle_ms=250)
