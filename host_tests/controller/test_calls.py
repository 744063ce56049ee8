"""`toggle`, `step`, `play`, `sleep` and the settable `brightness`."""

import itertools

import pytest

from backlightctl.sim.board import BoardError
from support.firmware import assert_shows, idle, reset
from support.light import lightness
from support.rig import CHIPS, EMULATED_BLACKPILL, EMULATED_PICO, MS, PORTS

AT_2_KHZ = {"chip": "ap3064", "pwm_hz": 2000}


def lit(make_rig, target, percent=30, options=AT_2_KHZ):
    rig = make_rig(target)
    rig.add(options)
    rig.do(f"bl.set({percent})")
    return rig


def percents(rig, start_ns, ms):
    """The percent that the model saw in each window of this length, from then until now."""
    panel, least = rig.panel, lightness(rig.panel.plan.floor)
    starts = range(start_ns, rig.board.now_ns - ms * MS + 1, ms * MS)
    lights = [panel.mean_ma(t_ns, t_ns + ms * MS) / panel.model.full_scale_ma for t_ns in starts]
    return [100 * (lightness(light) - least) / (100 - least) for light in lights]


@pytest.mark.parametrize("target", PORTS)
def test_toggle_step_and_brightness(make_rig, target):
    rig = lit(make_rig, target)
    for code, percent in [
        ("bl.toggle()", 0),
        ("bl.step(-5)", 0),
        ("bl.toggle(20)", 30),
        ("bl.off(500); bl.toggle()", 30),
        ("bl.step(12.5, 20)", 42.5),
        ("bl.step(100)", 100),
        ("bl.step(-100)", 0.01),
        ("bl.step(-1)", 0.01),
        ("bl.brightness = 0", 0),
        ("bl.step(5)", 5),
        ("for _ in range(4): bl.step(5, 300)", 25),
        ("bl.brightness = 30", 30),
    ]:
        rig.do(code)
        assert rig.get("bl.brightness") == percent
        assert_shows(rig, percent, settle_ms=310 if "300" in code else 40)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_in_a_long_fade_a_step_counts_from_the_present_light(make_rig, target):
    rig = lit(make_rig, target, 5)
    rig.do("bl.fade(100, 9500)")
    rig.run(500)
    rig.do("bl.step(-5)")
    assert rig.get("bl.brightness") == pytest.approx(5, abs=0.1)
    assert_shows(rig, 5)


@pytest.mark.parametrize("target", [*PORTS, EMULATED_PICO, EMULATED_BLACKPILL])
def test_play_follows_its_steps_with_no_jump_at_a_joint(make_rig, target):
    rig = lit(make_rig, target, 20)
    rig.do("bl.fade(21, 5); bl.wait(); bl.set(20); bl.play([(60, 100), (20, 100)], 2)")
    start_ns = rig.board.now_ns
    rig.run(440)
    seen = percents(rig, start_ns, 4)
    triangle = [20 + 0.4 * (100 - abs((4 * n + 2) % 200 - 100)) for n in range(100)] + [20] * 10
    # On an RP2, MicroPython's fades last a whole number of blocks of 1/66 s, so they can be half of one out.
    out_ms = 1000 / 66 / 2 if target.endswith("pico") else 6
    # On an interpreter calls take time, and a step's fade is planned a tick after its level is held.
    assert seen == pytest.approx(triangle, abs=0.4 * (out_ms + 5 * rig.emulated))
    assert max(abs(b - a) for a, b in itertools.pairwise(seen)) < 2.4  # The slope is 1.6 a window.
    assert rig.get("bl.fading, bl.brightness, bl.status()['playing']") == (False, 20, False)


@pytest.mark.parametrize(
    ("target", "minutes"),
    [
        *(pytest.param(target, 10, marks=pytest.mark.soak) for target in PORTS[:3]),
        pytest.param("pico", 0.5, marks=pytest.mark.slow),
    ],
)
def test_play_does_not_drift(make_rig, target, minutes):
    rig = lit(make_rig, target, 20, {"chip": "ap3064", "pwm_hz": 250})
    rig.panel.record = False
    rig.do("bl.play([(60, 100), (20, 100)], 0)")
    start_ns = rig.board.now_ns
    for _ in range(round(6 * minutes)):
        rig.panel.model.forget(rig.panel.catch_up())
        rig.run(10_000)
    start_ns += round(60_000 * minutes) * MS
    rig.run(250)
    seen = percents(rig, start_ns, 4)[:50]
    assert max(abs(b - a) for a, b in itertools.pairwise(seen)) < 3.3  # Twice the slope: windows slip.
    above = [4 * n + 2 for n, percent in enumerate(seen) if percent > 40]
    late_ms = (above[0] + above[-1]) / 2 - 100
    print(f"{target}: {late_ms} ms late")
    assert abs(late_ms) < 20


@pytest.mark.parametrize("chip", CHIPS)
def test_play_can_blink_any_chip_and_any_other_change_ends_it(make_rig, chip):
    rig = lit(make_rig, "pico", 30, CHIPS[chip])
    rig.do("bl.play([(0, 0), (0, 100), (70, 0), (70, 100)], 0)")
    for percent in 0, 70, 0, 70:
        assert_shows(rig, percent, settle_ms=60, ms=10)
        rig.run(30)
    rig.do("bl.set(10)")
    assert_shows(rig, 10, settle_ms=130)
    rig.do("bl.play([(50, 100), (0, 100)], 0); bl.toggle()")
    assert_shows(rig, 0, settle_ms=130)
    rig.do("bl.on()")
    assert_shows(rig, 10)


def test_what_is_played_is_never_saved(make_rig):
    rig = make_rig("pico", AT_2_KHZ)
    rig.do("bl.set(30); bl.save(); bl.play([(80, 50), (60, 50)], 2)")
    writes = len(rig.board.writes)
    assert_shows(rig, 60, settle_ms=250)
    idle(rig, 130)
    assert len(rig.board.writes) == writes
    reset(rig, power=True)
    assert_shows(rig, 30)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("play([])", "1 to 64 pairs"),
        ("play(5)", "1 to 64 pairs"),
        ("play([(5, 10, 2)])", "1 to 64 pairs"),
        ("play([(5, 10)] * 65)", "1 to 64 pairs"),
        ("play([(5, 10), (101, 10)])", "a step's percent"),
        ("play([(5, -1)])", "a step's ms"),
        ("play([('5', 10)])", "a step's percent"),
        ("play([(5, 10)], -1)", "repeat"),
        ("play([(5, 10)], 1.5)", "whole number"),
        ("play([(5, 0), (6, 0)], 0)", "10 ms or more"),
        ("step(101)", "percent"),
        ("step(float('nan'))", "percent"),
        ("step(5, -1)", "ms"),
        ("toggle('1s')", "ms"),
        ("brightness = 101", "percent"),
        ("sleep(-1)", "ms"),
    ],
)
def test_a_refusal_names_its_cause_and_the_sequence_goes_on(make_rig, code, cause):
    rig = lit(make_rig, "pico")
    rig.do("bl.play([(40, 20)] + [(60, 1)] * 63)")
    with pytest.raises(BoardError, match=f"ValueError: .*{cause}"):
        rig.do("bl." + code)
    assert_shows(rig, 60, settle_ms=100)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_every_backlight_is_dark_through_a_sleep_and_comes_back(make_rig, target):
    rig = lit(make_rig, target)
    pins = {"en": 6, "sda": 4, "scl": 5} if target == "pico" else {"en": "B1", "sda": "B7", "scl": "B6"}
    other = rig.add(CHIPS["apw8739"] | {"pins": pins}, "other")
    rig.do("other.set(60)")
    start_ns = rig.board.now_ns
    rig.do("bl.sleep(500)")
    assert rig.board.now_ns - start_ns > 500 * MS
    for panel in rig.panels:
        assert panel.mean_ma(start_ns + 3 * MS, start_ns + 500 * MS) == 0
    assert_shows(rig, 30)
    assert_shows(rig, 60, other)
