"""The PIO pulses on the official CircuitPython, on the emulated Pico. One boot serves every trial."""

import pytest

from support.circuitpython import TAKE_MACHINES, assert_on_the_line
from support.forking import forked
from support.light import curve_lightness, gaps, pulses, spacings
from support.rig import CHIPS, MS, Rig

ANX = CHIPS["anx6934"]
SOAK = pytest.mark.soak
pytestmark = [pytest.mark.emulated, pytest.mark.slow]


@pytest.fixture(scope="module", params=["10.0.0", pytest.param("9.2.8", marks=SOAK)])
def booted(request):
    rig = Rig("emulated-pico-cp@" + request.param)
    # Compiling the library is most of the cost.
    rig.do(
        "import time\nfrom backlight import setup\ndel setup.TRANSIENT\n"
        "Backlight('pwm', pins={'pwm': 28}).close()"
    )
    return rig


def lit(rig, options, percent):
    rig.add(options)
    rig.do(f"bl.set({percent})\ntime.sleep(0.012)")


def timed(rig, code):
    """Returns when it began, which is some milliseconds after it was sent."""
    marks = []
    rig.board.watch("GP27", lambda t_ns, _: marks.append(t_ns))
    rig.do(f"import board, digitalio\ndigitalio.DigitalInOut(board.GP27).switch_to_output(True)\n{code}")
    return marks[-1]


def a_fade_of_2_s_through_a_sleep_and_a_long_call(rig):
    lit(rig, ANX | {"pwm_hz": 1000}, 0.01)
    start_ns = timed(rig, "bl.fade(100, 2000)\ntime.sleep(1)\nsum(range(30_000))\ntime.sleep(1)")
    assert_on_the_line(rig, start_ns, 0.01, 100, 2000, tolerance=0.7)
    assert rig.lightness(3) == 100


def the_floor_and_the_limits_at_25_khz(rig):
    lit(rig, ANX | {"min_hz": 3000}, 0.01)
    floor = 504e-9 * 25_000 / 8
    assert rig.lightness(5) == pytest.approx(curve_lightness(0.01, floor), abs=0.02)
    rig.do("bl.fade(30, 100)\ntime.sleep(0.04)\nbl.set(60)")
    start_ns = rig.board.now_ns
    rig.board.stall(3)
    assert rig.lightness(1) == pytest.approx(curve_lightness(60, floor), abs=0.02)
    assert set(spacings(pulses(rig.panel.edges["pwm"], start_ns))) == {40_000}
    rig.do("bl.off()")
    train = pulses(rig.panel.edges["pwm"])
    assert min(width for _, width in train) >= 500
    assert max(gaps(train)) <= 1e9 / 3000


def a_fade_of_2_s_at_25_khz(rig):
    lit(rig, ANX | {"min_hz": 100}, 100)
    start_ns = timed(rig, "bl.fade(0.01, 2000)\ntime.sleep(2.05)")
    assert_on_the_line(rig, start_ns, 100, 0.01, 2000, tolerance=0.7)
    assert rig.lightness(31) == pytest.approx(curve_lightness(0.01, 504e-9 * 100), abs=0.02)


def a_longer_fade_on_rare_polls(rig):
    lit(rig, {"chip": "pwm", "pwm_hz": 200}, 20)
    start_ns = timed(rig, "bl.fade(70, 5000)\nfor _ in range(6): time.sleep(0.9); bl.poll()")
    assert_on_the_line(rig, start_ns, 20, 70, 5000)
    assert not rig.get("bl.fading")


def an_active_low_pin_with_no_enable_never_flashes(rig, others=""):
    rig.do(others or "pass")
    lit(rig, {"chip": "pwm", "invert": True, "pins": {"pwm": 2}, "pwm_hz": 2500}, 30)
    rig.do("for _ in range(3): bl.off(); bl.on(); time.sleep(0.002)\nbl.close()")
    assert rig.panel.edges["pwm"][-1][1] == 1
    widths = [width for _, width in pulses(rig.panel.edges["pwm"], active=0)]
    assert len(widths) > 30 and max(widths) < 0.15 * 0.4 * MS


def the_same_on_pwmio_with_no_state_machine_free(rig):
    an_active_low_pin_with_no_enable_never_flashes(rig, TAKE_MACHINES)
    assert rig.get("len(mine)") == 8


@pytest.mark.parametrize(
    "trial",
    [
        a_fade_of_2_s_through_a_sleep_and_a_long_call,
        the_floor_and_the_limits_at_25_khz,
        an_active_low_pin_with_no_enable_never_flashes,
        pytest.param(the_same_on_pwmio_with_no_state_machine_free, marks=SOAK),
        pytest.param(a_longer_fade_on_rare_polls, marks=SOAK),
        pytest.param(a_fade_of_2_s_at_25_khz, marks=SOAK),
    ],
)
def test_on_the_official_interpreter(booted, trial):
    def run():
        trial(booted)
        booted.finish()

    forked(run)
