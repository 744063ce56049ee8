"""The CXA3834AM: BLINK, the DC_DIM filter, the PROTECT timer and xBL_ERR."""

from math import exp, log

import pytest

from support.stimuli import MS, US, broken, enabled, inject, lit, make, pins, pulses, remove, toggle_en, wait

CHIP = "cxa3834am"


def test_the_converter_waits_for_en_pwm_and_blink():
    model = wait(pins(enabled(CHIP, "blink"), pwm=1), 50 * MS)
    assert (model.state, model.current_ma, model.dim_sw) == ("waiting", 0, False)
    assert pins(model, blink=1).state == "soft start"


def test_blink_gates_the_light_without_a_new_soft_start():
    model = wait(pins(lit(CHIP, "blink"), blink=1), 30 * MS)
    pulses(model, 10 * MS, 3 * MS, role="blink")
    assert model.mean_ma(model.now_ns - 50 * MS, model.now_ns) == pytest.approx(60)


@pytest.mark.parametrize("rises_again", [False, True])
@pytest.mark.parametrize(("low_us", "count"), [(20_833, 0), (20_900, 1), (33_000, 1)])
def test_one_long_blink_low_is_reported_whether_or_not_it_ends(low_us, count, rises_again):
    model = wait(pins(make(CHIP, "blink"), blink=1, pwm=1), MS)
    wait(pins(wait(pins(model, en=1), 50 * MS), blink=0), low_us * US)
    if rises_again:
        pulses(model, 10 * MS, 2 * MS, role="blink")
    assert wait(model, 1).violation_counts["blink_too_slow"] == count


def test_tied_mode_dims_with_one_pin():
    model = pulses(lit(CHIP, tied=True), MS, 100 * US, count=20)
    assert model.mean_ma(model.now_ns - 10 * MS, model.now_ns) == pytest.approx(20)
    assert broken(model) == set()


def test_pwm_reaches_the_dimming_fet_with_en_low_whatever_blink_does():
    model = wait(pins(lit(CHIP, "blink"), blink=1), 30 * MS)
    wait(pins(model, en=0, blink=0), MS)
    assert (model.dim_sw, model.current_ma) == (True, pytest.approx(200))
    assert (wait(model, 4 * MS).dim_sw, model.current_ma) == (True, 0)
    assert not inject(model, "power_loss").dim_sw


def test_separate_starts_do_not_add_up_to_pwm_while_off():
    model = make(CHIP)
    for _ in range(3):
        wait(pulses(model, MS, 500 * US, count=60), 30 * MS)
    assert broken(model) == set()


def test_dc_dim_charges_through_the_loaded_filter():
    # 110 k against 990 k leaves 0.9 of the voltage. dc_dim_ms already counts that load.
    model = pins(make(CHIP, "dc_dim", dc_dim_ohm=110_000, dc_dim_ms=18), dc_dim=1)
    assert model.full_scale_ma == pytest.approx(180)
    assert wait(model, 18 * MS).dc_dim_v == pytest.approx(2.97 * (1 - exp(-1)), rel=1e-12)
    assert make(CHIP).dc_dim_v == 3.3


def test_light_decays_with_dc_dim_and_the_limit_fires_at_the_crossing():
    model = wait(pins(make(CHIP, "dc_dim"), dc_dim=1), 400 * MS)
    t = wait(pins(model, en=1, pwm=1), 10 * MS).now_ns
    wait(pins(model, dc_dim=None), 20 * MS)
    assert model.current_ma == pytest.approx(200 * exp(-2))
    assert model.mean_ma(t, t + 20 * MS) == pytest.approx(200 * (1 - exp(-2)) / 2, rel=1e-9)
    assert broken(model) == set()
    (violation,) = wait(model, 20 * MS).violations
    assert violation.rule == "dc_dim_low"
    assert violation.t_ns - t == pytest.approx(10 * MS * log(11), abs=10 * MS / 32)


def test_dc_dim_ripple_is_the_textbook_steady_state():
    model = pulses(make(CHIP, "dc_dim", dc_dim_ms=1), 40 * US, 10 * US, count=1000, role="dc_dim")
    assert model.dc_dim_v == pytest.approx(3.3 * (1 - exp(-0.01)) / (1 - exp(-0.04)) * exp(-0.03), rel=1e-9)
    pulses(pins(model, en=1, pwm=1), 40 * US, 10 * US, count=250, role="dc_dim")
    assert model.mean_ma(model.now_ns - 4 * MS, model.now_ns) == pytest.approx(50, rel=1e-9)


def test_analogue_and_pwm_dimming_multiply():
    model = pins(pulses(make(CHIP, "dc_dim"), 40 * US, 20 * US, count=3000, role="dc_dim"), en=1)
    for _ in range(500):
        wait(pins(model, pwm=1, dc_dim=1), 4 * US)
        wait(pins(model, pwm=0), 16 * US)
        wait(pins(model, dc_dim=0), 20 * US)
    assert model.mean_ma(model.now_ns - 10 * MS, model.now_ns) == pytest.approx(10, rel=1e-3)
    assert broken(model) == set()


def test_lighting_before_the_filter_has_charged_is_a_violation():
    assert broken(pins(make(CHIP, "dc_dim"), dc_dim=1, en=1, pwm=1)) == {"dc_dim_low"}


def test_err_is_low_while_off_and_each_change_is_reported():
    model = make(CHIP)
    seen = []
    model.on_output = lambda role, level: seen.append((model.now_ns, role, level))
    assert model.outputs == {"err": 0}
    wait(pins(model, en=1, pwm=1), 10 * MS)
    wait(inject(model, "over_current"), 40 * MS)
    inject(model, "power_loss")
    assert seen == [(MS, "err", None), (40 * MS, "err", 0), (50 * MS, "err", None)]


@pytest.mark.parametrize(
    ("fault", "at_once", "latches"),
    [
        ("fet_open", True, False),
        ("vref_over_6v", True, False),
        ("over_current", False, True),
        ("shorted_string", False, True),
        ("drv_mismatch", False, True),
        ("input_too_high", True, True),
        ("vref_high", True, True),
        ("over_voltage", True, True),
        ("overheat", True, True),
    ],
)
def test_err_follows_table_1(fault, at_once, latches):
    model = inject(lit(CHIP), fault)
    assert (model.outputs["err"] == 0) == at_once
    wait(remove(wait(model, 100 * MS), fault), 10 * MS)
    assert (model.outputs["err"] == 0) == latches


def test_protect_takes_300_ms_per_uf_and_drains_ten_times_slower():
    model = wait(inject(lit(CHIP, protect_uf=1), "over_current"), 200 * MS)
    inject(wait(remove(model, "over_current"), 500 * MS), "over_current")
    assert model.next_event_ns == model.now_ns + 150 * MS
    assert wait(model, 150 * MS - 1).state == "on"
    assert wait(model, 1).state == "latch 1: protect timer"


@pytest.mark.parametrize(("on_us", "state"), [(80, "on"), (500, "latch 1: protect timer")])
def test_led_over_current_charges_protect_only_while_the_fet_is_on(on_us, state):
    model = inject(lit(CHIP, tied=True), "shorted_string")
    assert pulses(model, MS, on_us * US, count=200).state == state


def test_a_reset_empties_protect():
    model = toggle_en(wait(inject(lit(CHIP), "over_current"), 29 * MS))
    assert wait(model, 24 * MS).state == "on"
