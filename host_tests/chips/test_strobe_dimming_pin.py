"""A strobe through the dimming pin, at a rate of its own: its light, its refusals and its option."""

import json
import random

import pytest

from backlightctl.sim import dry_run
from support.chips import AX, BANK, CXA, CXA_DC, lit, peak_ma, raised, status, two_leds
from support.light import lightness
from support.rig import CHIPS, MS, PORTS, WIRINGS
from support.strobing import fed, flashes, mean_light

PWM = {"chip": "pwm", "curve": "linear"}
APW_PWM = WIRINGS["apw8739"] | {"mode": "pwm"}
STROBED = {
    "pwm": (PWM, 48),
    "pwm-inverted": (PWM | {"invert": True, "on_delay_ms": 5, "off_delay_ms": 5}, 60),
    "anx6934": (CHIPS["anx6934"], 100),
    "ap3064": (CHIPS["ap3064"], 100),
    "ax7701": (AX, 200),
    "ax7701a-bank": (BANK, 240),
    "cxa3834am-tied": (WIRINGS["cxa3834am-tied"], 48),
    "apw8739": (APW_PWM, 200),
}


def strobed(make_rig, target, options, percent):
    rig = lit(make_rig, target, options, percent)
    rig.panel.model.allow("strobe")
    return rig


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("name", STROBED)
def test_each_chip_flashes_from_its_slowest_rate(make_rig, target, name):
    options, hz = STROBED[name]
    rig = strobed(make_rig, target, options, 100)
    for pulse_ms in 2, 1:
        rig.do(f"bl.strobe({pulse_ms}, {hz})")
        rig.run(50)
        start_ns = rig.board.now_ns
        assert mean_light(rig, 70) == pytest.approx(pulse_ms * hz / 1000, rel=0.005)
        assert flashes(rig, start_ns)[0][1] == pytest.approx(pulse_ms * MS, rel=0.005)
        assert status(rig, "output") == pytest.approx(pulse_ms * hz / 1000, rel=0.005)
    assert status(rig, "strobe")["state"] == "free"
    rig.do("bl.off()")
    assert status(rig, "strobe")["state"] == "idle"
    rig.do("bl.on()\nbl.strobe(0)")
    rig.run(60)
    assert mean_light(rig, 20) == pytest.approx(1)
    assert status(rig, "strobe") is None


def test_two_leds_of_an_ax7701_flash_together(make_rig):
    for options in AX | {"leds": 2}, two_leds("pico"):
        rig = strobed(make_rig, "pico", options, 100)
        rig.do("bl.strobe(2, 200)")
        assert mean_light(rig, 40) == pytest.approx(0.4, rel=0.005)


@pytest.mark.parametrize("target", PORTS)
def test_a_level_shortens_the_flash_and_a_fade_moves_it(make_rig, target):
    rig = strobed(make_rig, target, PWM, 25)
    rig.do("bl.strobe(2, 100)")
    assert mean_light(rig, 50) == pytest.approx(0.05, rel=0.005)
    rig.do("bl.fade(75, 500)")
    start_ns = rig.board.now_ns
    rig.run(560)
    seen = flashes(rig, start_ns)
    assert len(seen) == pytest.approx(56, abs=1)
    for t_ns, width_ns in seen:  # A port plays a fade up to three flashes late.
        assert width_ns == pytest.approx(MS / 2 + min((t_ns - start_ns) / 500, MS), abs=0.065 * MS)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(
    ("options", "hz"),
    [(PWM, 60), (CHIPS["anx6934"], 120), (BANK, 200), (CXA, 60), (CXA_DC, 60)],
    ids=["pwm", "anx6934", "bank", "blink", "dc_dim"],
)
def test_keep_brightness_gives_the_steady_light(make_rig, target, options, hz):
    rig = strobed(make_rig, target, options | {"curve": "cie"}, 1)
    for percent in 0.5, 12, 25:
        rig.do(f"bl.strobe(0)\nbl.set({percent})")
        rig.run(70)
        start_ns = rig.board.now_ns
        steady, peak = mean_light(rig, 20), peak_ma(rig, start_ns)
        rig.do(f"bl.strobe({3 if hz < 200 else 4}, {hz}, keep_brightness=True)")
        rig.run(20)
        assert lightness(mean_over_frames(rig, hz)) == pytest.approx(lightness(steady), abs=0.5)
        assert peak_ma(rig, start_ns) <= 1.02 * peak
        assert not status(rig, "strobe")["limited"]


def mean_over_frames(rig, hz):
    start_ns = rig.board.now_ns
    rig.run(3000 / hz + 1)
    rig.panel.catch_up()
    return rig.panel.model.mean_ma(start_ns, start_ns + round(3e9 / hz)) / rig.panel.model.full_scale_ma


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("options", [PWM, CXA | {"curve": "linear"}], ids=["pwm", "blink"])
def test_the_status_says_when_the_flash_is_not_enough(make_rig, target, options):
    rig = strobed(make_rig, target, options, 10)
    rig.do("bl.strobe(2, 100, keep_brightness=True)\nbl.fade(60, 100)")
    start_ns = rig.board.now_ns
    rig.run(150)
    assert mean_over_frames(rig, 100) == pytest.approx(0.2, rel=0.01)
    assert max(width for _, width in flashes(rig, start_ns)) <= 2.02 * MS
    assert status(rig, "strobe")["limited"]
    assert status(rig, "output") == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize("target", PORTS)
def test_max_output_holds(make_rig, target):
    rig = strobed(make_rig, target, PWM | {"max_output": 0.1}, 100)
    rig.do("bl.strobe(5, 100, keep_brightness=True)")
    assert 0.099 < mean_light(rig, 50) <= 0.1001
    rig.do("bl.strobe(5, 100)")
    rig.run(20)
    assert mean_light(rig, 50) == pytest.approx(0.05, rel=0.005)


def test_a_light_under_the_shortest_flash_is_steady(make_rig):
    """100 us in each period is 2 % at 200 Hz, and 2.4 % at 240 Hz."""
    rig = strobed(make_rig, "pico", AX | {"curve": "linear"}, 2.1)
    rig.do("bl.strobe(2, 240, keep_brightness=True)")
    assert mean_light(rig, 100) == pytest.approx(0.021, rel=0.01)
    assert (status(rig, "strobe")["state"], status(rig, "strobe")["flashing"]) == ("too dim", False)
    rig.do("bl.set(5)")
    assert status(rig, "strobe")["state"] == "free"


@pytest.mark.parametrize(
    ("options", "arguments", "words"),
    [
        (CHIPS["anx6934"], "2, 60", "from 100 to 240"),
        (CHIPS["ap3064"], "2, 99", "from 100 to 240"),
        (AX, "2, 144", "from 200 to 240"),
        (APW_PWM, "2, 120", "from 200 to 240"),
        (PWM | {"min_hz": 100}, "2, 60", "from 100 to 240"),
        (PWM | {"min_hz": 500}, "2, 240", "500 Hz or faster"),
        (PWM, "2, 241", "from 48 to 240"),
        (PWM, "0.4, 100", "from 0.5 to 9.9"),
        (PWM, "10, 100", "from 0.5 to 9.9"),
        (PWM, "2, 100, 1", "delay_ms"),
        (PWM, "2, 100, 0, 'yes'", "keep_brightness"),
        (PWM, "2", "vsync pin"),
        (WIRINGS["apw8739"], "2, 200", "control pin"),
        (WIRINGS["apw8739-pin"], "2, 200", "mode pwm"),
        (CXA | {"pins": {"pwm": 2, "en": 3}}, "2, 120", "blink pin"),
    ],
)
def test_what_does_not_fit_says_what_would_and_changes_nothing(make_rig, options, arguments, words):
    rig = lit(make_rig, "pico", options, 100)
    assert words in raised(rig, f"bl.strobe({arguments})", "ValueError")
    assert status(rig, "strobe") is None
    assert mean_light(rig, 20) == pytest.approx(1)


def test_a_delay_must_fit_the_chips_slowest_frame(make_rig):
    rig, _ = fed(make_rig, "pico", CHIPS["anx6934"])
    assert "from 0 to 7.9" in raised(rig, "bl.strobe(2, delay_ms=8)", "ValueError")


@pytest.mark.parametrize("target", PORTS)
def test_the_option_starts_it_with_no_steady_light_first(make_rig, target):
    [options] = dry_run.parse(b'{"chip": "pwm", "strobe": {"pulse_ms": "0.0015 s", "hz": "100Hz"}}')
    rig = make_rig(target, options | {"restore": 100})
    rig.run(100)
    assert [width for _, width in flashes(rig, 0)][:3] == pytest.approx([1.5 * MS] * 3, rel=0.005)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"strobe": 2}, "pulse_ms"),
        ({"strobe": {"hz": 60}}, "pulse_ms"),
        ({"strobe": {"pulse_ms": 2, "delay": 5}}, "delay_ms"),
        ({"vsync_invert": True, "pins": {"pwm": 2}}, "vsync pin"),
        ({"sync": True, "pins": {"pwm": 2}}, "vsync pin"),
        ({"sync": "yes"}, "true or false"),
    ],
)
def test_a_wrong_option_is_refused(make_rig, more, words):
    assert words in raised(make_rig("pico"), f"Backlight('pwm', **{more!r})", "ValueError")


def test_the_console_takes_keep(make_rig):
    rig = strobed(make_rig, "pico", PWM, 10)
    reply = json.loads(rig.get("bl.command('strobe 2ms 100Hz keep')").removeprefix("ok "))
    assert (reply["keep_brightness"], reply["state"]) == (True, "free")
    assert mean_light(rig, 50) == pytest.approx(0.1, rel=0.005)
    assert rig.get("bl.command('strobe 2 100 0 1')").startswith("error: usage")


def test_nothing_is_loaded_until_it_is_asked_for(make_rig):
    rig = lit(make_rig, "pico", CXA, 100)
    rig.do("import sys\nbl.status()")
    assert rig.get("[name for name in sys.modules if 'strobe' in name or 'frames' in name]") == []


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("name", ["anx6934", "ap3064", "ax7701a-bank", "cxa3834am-tied"])
def test_a_change_at_any_moment_breaks_no_limit(make_rig, target, name):
    options, hz = STROBED[name]
    rig = strobed(make_rig, target, options, 50)
    calls = [f"strobe(2, {hz})", "strobe(4, 240, 0, True)", f"strobe(1, {hz}, 0, True)", "strobe(0)"]
    calls += ["off()", "on()", "set(0.01)", "set(100)", "fade(1, 30)", "fade(90, 30)"]
    chance = random.Random(3)
    for _ in range(60):
        rig.do("bl." + chance.choice(calls))
        rig.run(chance.choice([0, chance.uniform(0, 20)]))
    rig.do("bl.set(100)\nbl.strobe(2, 200)")
    rig.run(60)
    assert mean_light(rig, 30) == pytest.approx(0.4, rel=0.005)


@pytest.mark.emulated
@pytest.mark.soak
@pytest.mark.parametrize("target", ["emulated-pico", "emulated-blackpill", "emulated-pico-cp"])
def test_on_the_interpreters(make_rig, target):
    rig = strobed(make_rig, target, PWM, 10)
    for call, light in ("strobe(2, 100)", 0.02), ("strobe(3, 48, 0, True)", 0.1), ("strobe(0)", 0.1):
        rig.do("bl." + call)
        rig.run(25)
        assert mean_light(rig, 50) == pytest.approx(light, rel=0.005)
