"""The ANX6934, AP3064 and AX7701: their timers, control words and resistor bank."""

import pytest

from backlightctl.sim.models import make_model
from support.stimuli import MS, US, broken, enabled, inject, lit, make, pins, pulses, remove, wait


@pytest.mark.parametrize("pulsing", [0, 1, 1000])
def test_anx6934_stands_by_after_32_ms_low_and_soft_starts_again(pulsing):
    model = pulses(lit("anx6934"), 40 * US, 20 * US, count=pulsing)
    pins(wait(pins(model, pwm=1), 20 * US), pwm=0)
    assert wait(model, 32 * MS).state == "on"
    assert wait(model, 1).state == "standby"
    assert pins(wait(model, MS), pwm=1).state == "soft start"
    assert 0 < model.current_ma < 20
    assert wait(model, 2 * MS).current_ma == 20


def test_anx6934_latches_after_8_ms_of_over_current_at_full_duty():
    model = pulses(inject(lit("anx6934"), "over_current"), MS, 990 * US, count=50)
    assert wait(pins(model, pwm=1), 8 * MS).current_ma == 20
    assert wait(model, 1).current_ma == 0


def test_anx6934_restarts_its_over_current_timer():
    model = lit("anx6934")
    for _ in range(3):
        remove(wait(inject(model, "over_current"), 7 * MS), "over_current")
    assert model.state == "on"


def test_ap3064_latches_after_16_clocks_of_a_shorted_diode():
    model = inject(lit("ap3064"), "shorted_diode")
    assert wait(model, 37 * US).state == "on"
    assert wait(model, US).state == "latched: shorted diode"


def test_ap3064_mean_follows_duty():
    model = pulses(lit("ap3064", riset_ohm=12_000), 50 * US, 40 * US, count=100)
    assert model.mean_ma(model.now_ns - 5 * MS, model.now_ns) == pytest.approx(80)


@pytest.mark.parametrize(("leds", "roles"), [(2, ["ctrl0", "ctrl1"]), (3, ["ctrl1"]), (4, ["ctrl0"])])
def test_ax7701_dims_each_wiring_active_low(leds, roles):
    model = enabled("ax7701", leds=leds)
    for _ in range(10):
        wait(pins(model, **dict.fromkeys(roles, 0)), 100 * US)
        assert model.strings_lit == leds
        wait(pins(model, **dict.fromkeys(roles, 1)), 900 * US)
    assert model.mean_ma(5 * MS, 15 * MS) == pytest.approx(2)
    assert broken(model) == set()


@pytest.mark.parametrize(("leds", "role"), [(2, "ctrl0"), (2, "ctrl1"), (3, "ctrl1"), (4, "ctrl0")])
def test_ax7701_straps_an_unwired_line(leds, role):
    model = wait(pins(make_model("ax7701", ["en", role], leds=leds), en=1, **{role: 1}), 5 * MS)
    pulses(model, MS, 250 * US, role=role)
    assert model.mean_ma(5 * MS, 15 * MS) == pytest.approx(5)
    assert broken(model) == set()


def test_ax7701_sees_one_nanosecond_between_the_lines():
    model = wait(pins(enabled("ax7701", leds=2), ctrl0=0), 1)
    assert broken(pins(model, ctrl1=0)) == {"ctrl_word"}


def test_ax7701_lights_two_leds_if_the_lines_rest_before_en_falls():
    model = pins(lit("ax7701"), ctrl1=None)
    assert model.strings_lit == 2
    assert broken(model) == {"ctrl_word"}
    assert broken(pins(lit("ax7701"), ctrl1=None, en=0)) == set()


@pytest.mark.parametrize(("lit_us", "rules"), [(100, set()), (99, {"ctrl_too_short"})])
def test_ax7701_counts_time_lit_from_en_rising(lit_us, rules):
    model = wait(pins(make("ax7701"), ctrl1=1), MS)
    assert broken(pins(wait(pins(model, en=1), lit_us * US), ctrl0=1)) == rules


@pytest.mark.parametrize("step", range(8))
def test_ax7701_bank_follows_table_3(step):
    s1, s2, s3 = step >> 2, step >> 1 & 1, step & 1
    model = lit("ax7701", "s1", "s2", "s3", rset_ohm=240_000, bank_ohm=[30_000, 60_000, 120_000])
    assert pins(model, s1=s1, s2=s2, s3=s3).current_ma == pytest.approx(2 + 16 * s1 + 8 * s2 + 4 * s3)
    assert model.full_scale_ma == pytest.approx(30)
    assert broken(model) == set()


def test_ax7701_bank_under_16_k_is_a_violation():
    model = lit("ax7701", "s1", rset_ohm=24_000, bank_ohm=[24_000, 1, 1])
    assert broken(model) == set()
    assert broken(pins(model, s1=1)) == {"current_range"}
