"""A strobe and the frame lock among the options that change while the light is on."""

import pytest

from backlightctl.sim.controls.vsync import Vsync
from support.chips import CXA, US, raised, status
from support.light import lightness
from support.rig import MS, PORTS
from support.strobing import LOCK_MS, fed, flashes, lightness_range, mean_light, wired, worst_start_ns

PWM = {"chip": "pwm", "curve": "linear"}
BOTH = ["pico", "blackpill"]


def mean_of_50_ms(rig):
    rig.run(90)
    end_ns = rig.panel.catch_up()
    return rig.panel.model.mean_ma(end_ns - 50 * MS, end_ns) / rig.panel.model.full_scale_ma


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("options", [PWM, CXA], ids=["pwm", "blink"])
def test_configure_and_the_call_set_one_option(make_rig, target, options):
    rig = make_rig(target)
    rig.add(options).model.allow("strobe")
    rig.do("bl.set(100)\nbl.configure(strobe={'pulse_ms': '3 ms', 'hz': 100})")
    assert mean_of_50_ms(rig) == pytest.approx(0.3, rel=0.03)
    rig.do("bl.strobe(2, 100)\nbl.configure(restore=5)")
    assert rig.get("bl.options['strobe']") == {
        "pulse_ms": 2,
        "hz": 100,
        "delay_ms": 0,
        "keep_brightness": False,
    }
    assert "pulse_ms" in raised(
        rig, "bl.configure(restore=6, strobe={'pulse_ms': 11, 'hz': 100})", "ValueError"
    )
    assert (mean_of_50_ms(rig), rig.get("bl.options['restore']")) == (pytest.approx(0.2, rel=0.03), 5)
    rig.do("bl.configure(strobe=None)")
    assert (mean_of_50_ms(rig), status(rig, "strobe")) == (pytest.approx(1), None)


@pytest.mark.parametrize("target", BOTH)
def test_a_saved_strobe_outlasts_a_power_cut(make_rig, target):
    rig = make_rig(target, wired(target, PWM | {"restore": 10, "console": False}))
    rig.panel.model.allow("strobe")
    vsync = Vsync(rig.board, rig.panel.plan.pins["vsync"])
    vsync.play(60)
    for line in "strobe 2ms vsync 5ms keep", "config save":
        assert rig.get(f"bl.command({line!r})").startswith("ok")
    rig.board.boot()
    rig.run(LOCK_MS)
    start_ns = rig.board.now_ns
    assert mean_light(rig, 100) == pytest.approx(0.1, rel=0.003)
    assert worst_start_ns(rig, vsync, start_ns, 5) <= 5 * US
    rig.do("bl.reset_options()")
    assert status(rig, "strobe") is None


@pytest.mark.parametrize("target", BOTH)
def test_other_options_change_inside_a_strobe(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM)
    vsync.play(100)
    rig.do("bl.strobe(2, None, 1, True)")
    rig.run(LOCK_MS)
    start_ns = rig.board.now_ns
    rig.do("bl.configure(max_output=0.1, pwm_hz=500)")
    rig.run(30)
    assert 0.099 < mean_light(rig, 50) <= 0.1
    assert worst_start_ns(rig, vsync, start_ns, 1) <= 5 * US
    assert "200 to 240" in raised(
        rig, "bl.configure(min_hz=200, strobe={'pulse_ms': 2, 'hz': 60})", "ValueError"
    )
    rig.do("bl.strobe(0)")
    start_ns = rig.board.now_ns
    rig.run(10)
    first, second, *_ = flashes(rig, start_ns)
    assert second[0] - first[0] == pytest.approx(2 * MS, rel=0.001)


@pytest.mark.parametrize("target", BOTH)
def test_sync_comes_and_goes_and_follows_pwm_hz(make_rig, target):
    rig, vsync = fed(make_rig, target, {"chip": "anx6934", "pwm_hz": 1000}, 50)
    vsync.play(60)
    for change, multiple in ("sync=True", 17), ("pwm_hz=3010", 50):
        rig.do(f"bl.configure({change})")
        rig.run(LOCK_MS)
        assert (status(rig, "sync")["state"], status(rig, "sync")["multiple"]) == ("locked", multiple)
    assert "vsync_invert" in raised(rig, "bl.configure(vsync_invert=True)", "ValueError")
    rig.do("bl.configure(sync=False)")
    start_ns = rig.board.now_ns
    rig.run(5)
    first, second, *_ = flashes(rig, start_ns)
    assert (second[0] - first[0], status(rig, "sync")) == (pytest.approx(1e9 / 3010, rel=0.0005), None)


def test_a_pin_that_was_not_wired_is_not_taken_later(make_rig):
    rig = make_rig("pico")
    rig.add(PWM)
    assert "vsync pin" in raised(rig, "bl.configure(sync=True)", "ValueError")


@pytest.mark.parametrize("target", BOTH)
@pytest.mark.parametrize("keep", [False, True])
def test_the_mean_never_passes_a_rules_cap(make_rig, target, keep):
    """Not even while the flashes are brought into step by shorter frames.

    A Pico ends the last frame at a rate 1.5 ms early, which is 1.5 % of a window.
    """
    rig, vsync = fed(make_rig, target, PWM)
    rig.do(f"bl.controller.cap('thermal', 5)\nbl.strobe(2, None, 0, {keep})")
    rig.run(30)
    start_ns = rig.board.now_ns
    for hz, after_ms in (60, 3), (60, 11), (144, 1), (0, 0):
        vsync.play(hz, after_ns=after_ms * MS)
        rig.run(900)
    assert lightness_range(rig, start_ns)[1] <= lightness(0.05 * 1.016)
