"""How closely and how soon `follow` follows, measured in the LEDs' current."""

import pytest

from support.firmware import brightest_ma
from support.light import lightness
from support.rig import MICROPYTHON, MS
from support.scaler import ANX, CHEAP, EVERY_PORT, assert_still, error_after, follow, pin, run, scaled

pytestmark = pytest.mark.slow
soak, emulated = pytest.mark.soak, pytest.mark.emulated


def cases(long):
    """Each target with whether it gets the whole sweep."""
    return [
        *((target, False) for target in EVERY_PORT),
        pytest.param("emulated-pico", False, marks=emulated),
        *(pytest.param(target, True, marks=soak) for target in long),
        pytest.param("emulated-pico", True, marks=[soak, emulated]),
    ]


def allowed(rig, duty, hz):
    """0.3 L*; CircuitPython counts microseconds, and its dead band is one more."""
    slack = 2e-6 * hz * (rig.runtime == "circuitpython")
    return max(0.3, lightness(duty) - lightness(max(duty - slack, 0)) + 0.05 if duty < 1 else 0)


def least(hz):
    return max(0.02, 4e-6 * hz)


@pytest.mark.parametrize(
    ("target", "whole"), cases([*MICROPYTHON, "pico2", "pico-cp", "blackpill-cp", "pico2-cp"])
)
def test_a_step_is_followed_within_150_ms(make_rig, target, whole):
    rig, pwm, _ = scaled(make_rig, target, ANX if whole else CHEAP)
    steps = [(100, 1), (100, 0.02), (100, 0.99), (25_000, 0.1), (440, 0.3)]
    if whole:
        rates = (100, 25_000, 217, 13_000, 1000, 3100)[: 4 if rig.emulated else 6]
        steps = [(hz, duty) for hz in rates for duty in (least(hz), 1, 0.5, 0.507, 0.99, least(hz) * 1.1)]
    worst = 0
    for number, (hz, duty) in enumerate(steps):
        run(rig, 3.7 * number % 20)  # Another phase of the poll each time.
        pwm.play(duty, hz)
        error = error_after(rig, duty)
        assert error <= allowed(rig, duty, hz), (hz, duty)
        worst = max(worst, error)
    print(f"{target}: {worst:.3f} L*")


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
def test_a_large_step_with_jitter_has_settled_at_any_phase(make_rig, target):
    rig, pwm, _ = scaled(make_rig, target)
    for phase in range(26):  # Each takes 158 ms, so the steps fall on every millisecond between two polls.
        duty = 0.02 if phase % 2 else 0.95
        pwm.play(duty, 100, jitter=0.002)
        assert error_after(rig, duty) <= 0.3, phase


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_steps_of_any_size_are_followed(make_rig, target):
    """A step just inside the dead band leaves the largest error."""
    rig = make_rig(target)
    pwm = follow(rig, "pwm", hz=100)
    for start in (0.02, 0.2, 0.97):
        for part in range(8):
            duty = start + part * 0.06 * 3 * start / (lightness(start) + 16)  # 0.06 L* at a time
            pwm.play(duty)
            assert error_after(rig, duty) <= 0.3, duty


@pytest.mark.parametrize(("target", "whole"), cases(["pico", "blackpill", "pico-cp"]))
def test_jitter_never_shows(make_rig, target, whole):
    rig, pwm, _ = scaled(make_rig, target)
    for hz, duty in [(100, 0.98), (25_000, 0.1)][: 1 + whole]:
        pwm.play(duty, hz, jitter=0.002)
        assert error_after(rig, duty) <= allowed(rig, duty, hz)
        run(rig, 30)
        assert_still(rig, (10_000 if hz < 1000 or rig.emulated else 2000) if whole else 500)


@pytest.mark.parametrize("target", EVERY_PORT)
def test_a_dc_level_is_followed_through_the_noise(make_rig, target):
    rig = make_rig(target)
    adj = follow(rig, "adj")
    for part in (1, 0.125, 0.6):  # 0.125 is one of the RP2040's wide codes.
        adj.turn(part)
        assert error_after(rig, part) < 0.3
    run(rig, 100)
    assert_still(rig, 1000)
    adj.turn(0)
    assert error_after(rig, 0) == 0


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
def test_any_change_of_frequency_is_followed_at_any_phase_and_never_flashes(make_rig, target):
    rig, pwm, _ = scaled(make_rig, target)
    for number, hz in enumerate([100, 5000, 0, 100, 0, 5000] * 2):
        run(rig, 4.3 * number % 25)
        start_ns = rig.board.now_ns
        pwm.play(0.3 if hz else 0, hz or None)
        assert error_after(rig, pwm.duty) <= allowed(rig, 0.3, hz), (number, hz)
        assert not number or brightest_ma(rig.panel, start_ns, rig.board.now_ns) < 0.31 * 20


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_one_spike_in_the_signal_never_shows(make_rig, target):
    rig, pwm, _ = scaled(make_rig, target)
    rig.run(200)
    for phase in range(25):
        rig.board.call_at(rig.board.now_ns + MS, lambda: rig.board.drive(pin(rig, "pwm"), 1 - pwm.level))
        rig.board.call_at(rig.board.now_ns + MS + 2000, lambda: rig.board.drive(pin(rig, "pwm"), pwm.level))
        assert_still(rig, 126 + phase / 100)


@soak
@emulated
def test_the_official_circuitpython_follows(make_rig):
    rig = make_rig("emulated-pico-cp")
    pwm = follow(rig, "pwm", duty=0.3)
    for duty, hz in (0.3, 200), (0.7, 13_000):
        pwm.play(duty, hz)
        assert error_after(rig, duty) <= allowed(rig, duty, hz)
