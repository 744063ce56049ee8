"""The chip `pwm`: polarity, the optional enable, the two delays, and its pull-ups on each board."""

import statistics

import pytest

from backlightctl.sim.dry_run import Plan
from backlightctl.sim.models import make_model
from backlightctl.sim.panel import Panel
from backlightctl.sim.shim import ShimBoard
from support.stimuli import MS, US, broken, enabled, make, pins, pulses, wait


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("en_invert", [False, True])
def test_only_both_active_levels_light_it(invert, en_invert):
    model = make("pwm", invert=invert, en_invert=en_invert, full_ma=40)
    assert model.current_ma == 0
    for en in (0, 1, None):
        for pwm in (0, 1, None):
            lit = pwm == (0 if invert else 1) and en == (0 if en_invert else 1)
            assert wait(pins(model, en=en, pwm=pwm), 5 * MS).current_ma == 40 * lit


def test_an_active_low_pulse_is_measured_while_low():
    model = wait(pins(make_model("pwm", ["pwm"], invert=True), pwm=1), MS)
    assert broken(pulses(model, MS, MS - 10 * US)) == set()
    assert model.mean_ma(2 * MS, 10 * MS) == pytest.approx(1)
    assert broken(pulses(model, MS, MS - 9 * US)) == {"pwm_too_short"}


@pytest.mark.parametrize(("width_us", "ma"), [(3, 0), (4, 0), (5, 0.1), (504, 50)])
def test_the_dead_time_of_each_pulse_gives_no_light(width_us, ma):
    model = pulses(make_model("pwm", ["pwm"], dead_us=4, min_pulse_us=1), MS, width_us * US, count=10)
    assert model.mean_ma(2 * MS, 8 * MS) == pytest.approx(ma)
    assert wait(pins(model, pwm=1), 3 * MS).mean_ma(model.now_ns - 2 * MS, model.now_ns) == 100


def test_short_pulses_give_an_unsteady_light():
    def spells(width_us):
        model = make_model("pwm", ["pwm"], dead_us=2, steady_us=12, min_pulse_us=1)
        pulses(model, MS, width_us * US, count=800)
        return [model.mean_ma(t_ms * MS, (t_ms + 40) * MS) for t_ms in range(40, 760, 40)]

    assert spells(12) == pytest.approx([1] * 18)
    unsteady = spells(11)
    assert min(unsteady) < 0.3 and 0.6 < max(unsteady) <= 0.9


def test_a_sensor_sees_the_panel_with_its_noise():
    board = ShimBoard("pico", "micropython", {})
    panel = Panel(board, Plan("pwm", {}, {"pwm": "GP2"}, 0.01, None))
    board.boot()
    board.exec("from machine import Pin, PWM\nPWM(Pin(2), freq=1000, duty_u16=16384)")
    board.run(30)
    assert panel.glow(800)(5 * MS, 25 * MS) == pytest.approx(200, rel=0.001)
    noisy = panel.glow(800, 0.02)
    assert statistics.stdev(noisy(5 * MS, 25 * MS) for _ in range(400)) == pytest.approx(4, rel=0.15)
    board.close()


def test_without_en_a_pause_is_off():
    model = make_model("pwm", ["pwm"], on_delay_ms=5, off_delay_ms=5)
    for _ in range(10):
        wait(pulses(model, MS, 100 * US), 50 * MS)
    assert broken(model) == set()


def test_without_en_two_pulses_every_50_ms_are_too_slow():
    model = make_model("pwm", ["pwm"])
    for _ in range(4):
        wait(pulses(model, MS, 100 * US, count=2), 48 * MS)
    assert broken(model) == {"pwm_too_slow"}


def test_the_on_delay_counts_from_the_latest_run_of_pulses():
    model = wait(pulses(make("pwm", on_delay_ms=5), MS, 100 * US), 2 * MS)
    assert broken(pins(pulses(model, MS, 100 * US, count=4), en=1)) == {"on_delay"}
    assert broken(enabled("pwm", on_delay_ms=5)) == {"on_delay"}


@pytest.mark.parametrize(("ms", "rules"), [(5, set()), (3, {"on_delay", "off_delay"})])
def test_steady_light_counts_as_pulses(ms, rules):
    model = wait(pins(make("pwm", on_delay_ms=5, off_delay_ms=5), pwm=1), ms * MS)
    wait(pins(wait(pins(model, en=1), 20 * MS), en=0), ms * MS)
    assert broken(wait(pins(model, pwm=0), 2 * MS)) == rules


def test_en_may_return_during_the_off_delay():
    model = pulses(pins(pulses(enabled("pwm", off_delay_ms=50), MS, 100 * US), en=0), MS, 100 * US)
    assert broken(wait(pulses(pins(model, en=1), MS, 100 * US), 10 * MS)) == set()


@pytest.mark.parametrize(
    ("parts", "message"), [({"min_hz": 1001}, "at most pwm_hz"), ({"invert": "yes"}, "true or false")]
)
def test_wrong_limits_are_refused(parts, message):
    with pytest.raises(ValueError, match=message):
        make("pwm", **parts)


@pytest.mark.parametrize(("name", "pin", "typed"), [("pico", "GP2", "2"), ("blackpill", "B0", "'B0'")])
def test_the_pull_up_beats_the_pad_but_not_its_driver(name, pin, typed):
    board = ShimBoard(name, "micropython", {})
    panel = Panel(board, Plan("pwm", {"invert": True}, {"pwm": pin}, 0.01, None))
    board.boot()
    board.exec(f"from machine import Pin\nPin({typed}, Pin.IN, Pin.PULL_DOWN)")
    board.run(5)
    assert panel.model.peak_ma(0, panel.catch_up()) == 0
    board.exec(f"Pin({typed}, Pin.OUT, value=0)")
    assert panel.measure_ma(5) == 100
    board.boot()
    assert panel.measure_ma(5) == 0
    board.close()
