"""Every rule passes exactly at its datasheet limit, and fires, alone, just beyond it."""

import pytest

from backlightctl.sim.models import MODELS
from support.stimuli import (
    MS,
    US,
    broken,
    enabled,
    inject,
    light,
    lit,
    make,
    pins,
    program,
    pulses,
    read,
    remove,
    wait,
    write,
)


def train(chip, *more_pins, role="pwm", **parts):
    return lambda shape: pulses(enabled(chip, *more_pins, **parts), *shape, role=role)


def part(chip, name):
    return lambda value: lit(chip, **{name: value})


def ctrl_word(word):
    return wait(pins(enabled("ax7701"), ctrl1=word >> 1, ctrl0=word & 1), MS)


def pwm_with_en_low(ms):
    return pulses(make("cxa3834am"), 40 * US, 20 * US, count=25 * ms)


def dc_dim_divided(volts):
    model = make("cxa3834am", "dc_dim", dc_dim_ohm=990e3 * (3.3 / volts - 1), dc_dim_ms=1)
    return light(pins(wait(pins(model, dc_dim=1), 100 * MS), en=1))


def apw(*writes, **parts):
    return wait(program(enabled("apw8739", **parts), *writes), 50 * MS)


def bus_clock(hz):
    model = enabled("apw8739")
    write(model, 0x04, 1, hz)
    return model


def data_bytes(count):
    model = enabled("apw8739")
    model.bus_start(model.now_ns, 0x31, False, 100_000)
    for byte in [0x04] + [1] * count:
        model.bus_write(model.now_ns, byte)
    model.bus_stop(model.now_ns)
    return model


def scl_held(ns, then_stop):
    model = enabled("apw8739")
    model.bus_start(model.now_ns, 0x31, False, 100_000)
    wait(model, 90 * US + ns - 1 + then_stop)
    if then_stop:
        model.bus_stop(model.now_ns)
    return model


def read_of(register):
    model = enabled("apw8739")
    read(model, register)
    return model


def en_after(ns):
    model = pulses(make("pwm", on_delay_ms=5), MS, 100 * US, count=4)
    return pins(wait(pins(wait(pins(model, pwm=1), 100 * US), pwm=0), ns - 4100 * US), en=1)


def pulses_after_en(count):
    model = pins(pulses(enabled("pwm", off_delay_ms=5), MS, 100 * US), en=0)
    return wait(pulses(model, MS, 100 * US, count), 10 * MS)


PWM = train("pwm", pwm_hz=2000, min_hz=200, min_pulse_us=4)
ANX, AP, AX = train("anx6934"), train("ap3064"), train("ax7701", role="ctrl0")
CXA, TIED = train("cxa3834am"), train("cxa3834am", tied=True)
BLINK, APW = train("cxa3834am", "blink", role="blink"), train("apw8739", "pwm")

# chip, rule, scenario, at the limit, beyond it. Frequencies go 0.15 % beyond, and widths 2 ns.
CASES = [
    ("anx6934", "pwm_too_fast", ANX, (33_333, 9000), (33_283, 9000)),
    ("anx6934", "pwm_too_slow", ANX, (10 * MS, 500), (10_015 * US, 500)),
    ("anx6934", "pwm_too_short", ANX, (40 * US, 499), (40 * US, 498)),
    ("anx6934", "current_range", part("anx6934", "riset_ohm"), 1229 / 0.060, 20_400),
    ("anx6934", "current_range", part("anx6934", "riset_ohm"), 1229 / 0.003, 410_000),
    ("ap3064", "pwm_too_fast", AP, (50 * US, 9000), (49_925, 9000)),
    ("ap3064", "pwm_too_slow", AP, (10 * MS, MS), (10_015 * US, MS)),
    ("ap3064", "pwm_duty", AP, (10 * MS, 100 * US), (10 * MS, 100 * US - 2)),
    ("ap3064", "pwm_too_short", lambda ns: pulses(enabled("ap3064"), 20 * MS, ns, count=1), 500, 498),
    ("ap3064", "current_range", part("ap3064", "riset_ohm"), 1200 / 0.220, 5450),
    ("ap3064", "current_range", part("ap3064", "riset_ohm"), 60_000, 60_100),
    ("pwm", "pwm_too_fast", PWM, (500 * US, 9000), (499_250, 9000)),
    ("pwm", "pwm_too_slow", PWM, (5 * MS, 4000), (5_007_500, 4000)),
    ("pwm", "pwm_too_slow", train("pwm"), (MS, 10 * US), (1_001_500, 10 * US)),
    ("pwm", "pwm_too_short", PWM, (MS, 4000), (MS, 3998)),
    ("pwm", "pwm_too_short", train("pwm"), (MS, 10_000), (MS, 9998)),
    ("pwm", "on_delay", en_after, 5 * MS, 5 * MS - 1),
    ("pwm", "off_delay", pulses_after_en, 5, 4),
    ("ax7701", "ctrl_word", ctrl_word, 0b10, 0b01),
    ("ax7701", "ctrl_word", ctrl_word, 0b11, 0b00),
    ("ax7701", "ctrl_too_fast", AX, (MS, 100 * US), (998_500, 100 * US)),
    ("ax7701", "ctrl_too_slow", AX, (5 * MS, 100 * US), (5_007_500, 100 * US)),
    ("ax7701", "ctrl_too_short", AX, (MS, 100 * US), (MS, 100 * US - 2)),
    ("ax7701", "current_range", part("ax7701", "rset_ohm"), 16_000, 15_990),
    ("ax7701", "current_range", part("ax7701", "rset_ohm"), 240_000, 240_100),
    ("cxa3834am", "pwm_too_fast", CXA, (25 * US, 9000), (24_962, 9000)),
    ("cxa3834am", "pwm_too_slow", CXA, (50 * US, 9000), (50_075, 9000)),
    ("cxa3834am", "pwm_too_short", CXA, (40 * US, 1000), (40 * US, 998)),
    ("cxa3834am", "pwm_too_fast", TIED, (MS, 1000), (998_500, 1000)),
    ("cxa3834am", "pwm_too_slow", TIED, (20_833_333, 1000), (20_865_000, 1000)),
    ("cxa3834am", "pwm_too_short", TIED, (MS, 1000), (MS, 998)),
    ("cxa3834am", "pwm_while_off", pwm_with_en_low, 100, 101),
    ("cxa3834am", "pwm_while_off", lambda ms: wait(pins(make("cxa3834am"), pwm=1), ms * MS), 100, 101),
    ("cxa3834am", "blink_too_fast", BLINK, (4_166_667, 2 * MS), (4_160_000, 2 * MS)),
    ("cxa3834am", "blink_too_slow", BLINK, (20_833_333, 2 * MS), (20_865_000, 2 * MS)),
    ("cxa3834am", "blink_too_short", BLINK, (10 * MS, 2 * MS), (10 * MS, 2 * MS - 2)),
    ("cxa3834am", "dc_dim_low", dc_dim_divided, 0.3, 0.2999),
    ("apw8739", "pwm_too_fast", APW, (MS, 500 * US), (998_500, 500 * US)),
    ("apw8739", "pwm_too_slow", APW, (5 * MS, 500 * US), (5_007_500, 500 * US)),
    # 3/255 of code 241 is 2.001 mA, and of code 240, 1.993 mA
    ("apw8739", "current_too_low", lambda code: apw((0, 0x05), (4, 3), (2, code)), 241, 240),
    ("apw8739", "current_rating", lambda code: apw((2, code), current_ma=120), 170, 171),
    ("apw8739", "ovp_rating", lambda value: apw((1, value), (2, 170), ovp_v=50), 0x34, 0x54),
    ("apw8739", "bus_clock", bus_clock, 100_000, 100_150),
    ("apw8739", "bus_clock", bus_clock, 10_000, 9985),
    ("apw8739", "bus_framing", data_bytes, 1, 2),
    ("apw8739", "bus_framing", data_bytes, 1, 0),
    ("apw8739", "bus_stall", lambda ns: scl_held(ns, True), 10 * MS, 10 * MS + 1),
    ("apw8739", "bus_timeout", lambda ns: scl_held(ns, False), 25 * MS, 25 * MS + 1),
    ("apw8739", "read_only_register", lambda register: apw((register, 0)), 0x04, 0x06),
    ("apw8739", "undefined_register", lambda register: apw((register, 0)), 0x04, 0x05),
    ("apw8739", "undefined_register", read_of, 0x06, 0x07),
]


@pytest.mark.parametrize(
    ("chip", "rule", "scenario", "legal", "illegal"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES]
)
def test_rule_holds_at_its_limit_and_fires_beyond(chip, rule, scenario, legal, illegal):
    assert broken(scenario(legal)) == set()
    model = scenario(illegal)
    assert model.name == chip
    assert broken(model) == {rule}


@pytest.mark.parametrize("chip", MODELS)
def test_every_rule_has_a_case(chip):
    assert {case[1] for case in CASES if case[0] == chip.replace("7701a", "7701")} == set(MODELS[chip].RULES)


def test_one_percent_at_20_khz_is_legal():
    assert broken(AP((50 * US, 500))) == set()


def test_limits_do_not_apply_while_disabled():
    assert broken(pulses(make("anx6934"), 1000, 100)) == set()


@pytest.mark.parametrize("cut", [lambda model: pins(model, en=0), lambda model: inject(model, "power_loss")])
@pytest.mark.parametrize("later_ns", [0, 50])
def test_a_pulse_cut_by_shutdown_is_not_short(cut, later_ns):
    model = wait(pins(enabled("anx6934"), pwm=1), 100)
    assert broken(pins(wait(cut(model), later_ns), pwm=0)) == set()


def test_pwm_may_fall_first_within_the_instant_of_shutdown():
    assert broken(pins(wait(pins(enabled("anx6934"), pwm=1), 100), pwm=0, en=0)) == set()


def test_en_may_rise_at_the_end_of_a_legal_pulse():
    model = wait(pins(make("anx6934"), pwm=1), 900)
    assert broken(pins(wait(pins(model, en=1), 100), pwm=0)) == set()


def test_a_period_does_not_span_a_shutdown():
    model = pulses(enabled("anx6934"), 10 * US, US, count=1)
    wait(remove(wait(inject(model, "power_loss"), US), "power_loss"), US)
    assert broken(pulses(model, 40 * US, US)) == set()


def test_periods_may_be_left_out():
    model = enabled("anx6934")
    for periods in (1, 2, 250, 3, 249, 250, 1):
        pulses(model, periods * 40 * US, 500, count=1)
    assert broken(model) == set()


def test_steady_light_is_not_a_period():
    model = enabled("anx6934")
    for _ in range(10):
        pulses(model, 40 * US, 20 * US)
        pulses(model, 30 * MS, 30 * MS - 20 * US, count=1)
    assert broken(model) == set()


def test_a_single_period_at_full_duty_is_not_a_slow_period():
    model = pulses(CXA((40 * US, 4 * US)), 80 * US, 44 * US, count=1)
    assert broken(pulses(model, 40 * US, 4 * US)) == set()


def test_one_period_too_many_left_out_is_too_slow():
    model = pulses(enabled("anx6934"), 10_040 * US, 30 * US + 1, count=1)
    assert broken(pulses(model, 40 * US, 30 * US)) == {"pwm_too_slow"}


@pytest.mark.parametrize(
    ("chip", "more_pins", "role", "period_ns", "on_ns"),
    [
        ("anx6934", (), "pwm", 40 * US, US),
        ("ap3064", (), "pwm", 50 * US, 500),  # 0.002 % in all
        ("ax7701", (), "ctrl0", MS, 100 * US),
        ("cxa3834am", (), "pwm", 40 * US, US),
        ("cxa3834am", ("blink",), "blink", 5 * MS, 2 * MS),
        ("apw8739", ("pwm",), "pwm", MS, 100 * US),
        ("pwm", (), "pwm", MS, 100 * US),
    ],
)
def test_every_long_dark_gap_is_reported_while_lit(chip, more_pins, role, period_ns, on_ns):
    model = wait(enabled(chip, *more_pins), 50 * MS)
    for _ in range(5):
        wait(pulses(model, period_ns, on_ns, count=2, role=role), 50 * MS - 2 * period_ns)
    pulses(model, period_ns, on_ns, count=2, role=role)
    assert model.violation_counts == {f"{role.rstrip('0')}_too_slow": 5}


def test_a_gap_with_en_low_in_it_is_off():
    model = enabled("anx6934")
    for _ in range(5):
        wait(pins(wait(pins(pulses(model, 40 * US, US), en=0), MS), en=1), 50 * MS)
    assert broken(model) == set()


@pytest.mark.parametrize("on_ms", [10, 19])
def test_a_slow_train_fires_on_its_third_period(on_ms):
    model = pulses(enabled("anx6934"), 20 * MS, on_ms * MS, count=3)
    assert broken(model) == set()
    assert broken(pulses(model, 20 * MS, on_ms * MS, count=1)) == {"pwm_too_slow"}


@pytest.mark.parametrize(
    ("period_ns", "rules"),
    [(MS, set()), (5 * MS, set()), (998_500, {"pwm_too_fast"}), (5_007_500, {"pwm_too_slow"})],
)
def test_pulses_that_end_with_their_period_are_judged_by_that_edge(period_ns, rules):
    model = enabled("apw8739", "pwm")
    for on_us in (100, 100, 200, 300, 900, 900, 800, 700, 600, 500, 100, 100):
        wait(pins(model, pwm=0), period_ns - on_us * US)
        wait(pins(model, pwm=1), on_us * US)
    assert broken(pins(model, pwm=0)) == rules


def test_a_period_at_full_duty_may_follow_a_pulse_that_ends_with_its_period():
    model = enabled("apw8739", "pwm")
    for on_us in (120, 120, 100, 5000, 100):
        wait(pins(model, pwm=0), 5 * MS - on_us * US)
        wait(pins(model, pwm=1), on_us * US)
    assert broken(pins(model, pwm=0)) == set()


def test_an_uneven_slow_train_fires_too():
    model = enabled("cxa3834am")
    for periods in (2, 3) * 5:
        pulses(model, periods * 40 * US, US, count=1)
    assert broken(model) == {"pwm_too_slow"}


def test_a_flood_of_one_rule_is_capped_and_hides_no_other():
    model = pulses(pulses(enabled("anx6934"), 40 * US, 100, count=500), 20 * US, US, count=2)
    assert broken(model) == {"pwm_too_short", "pwm_too_fast"}
    assert len(model.violations) == 21
    assert model.violation_counts["pwm_too_short"] == 500
    assert str(model.violations[0]) == "5.000100 ms: pwm_too_short: on for 100 ns; the least is 500 ns"


def test_a_lasting_condition_counts_once():
    model = pulses(enabled("ax7701", rset_ohm=10_000), MS, 500 * US, role="ctrl0")
    assert model.violation_counts == {"current_range": 1}
