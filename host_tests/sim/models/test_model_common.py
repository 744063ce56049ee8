"""What all models share: the record, soft start, simultaneous changes and bad input."""

from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlightctl.sim.models import MODELS, PARTS, make_model
from backlightctl.sim.models.record import Record
from support.stimuli import MS, US, broken, enabled, inject, light, lit, make, pins, pulses, remove, wait


@pytest.mark.parametrize(
    ("chip", "parts", "ma"),
    [
        ("anx6934", {"riset_ohm": 61_450}, 20),
        ("ap3064", {"riset_ohm": 12_000}, 100),
        ("ax7701", {"rset_ohm": 19_200}, 25),
        ("ax7701a", {"rset_ohm": 96_000}, 5),
        ("cxa3834am", {"rfb_ohm": 4}, 250),
        ("apw8739", {"current_ma": 120.5}, 120),
    ],
)
def test_soft_start_rises_to_full_scale_and_floating_en_is_off(chip, parts, ma):
    model = lit(chip, soft_start_ms=20, **parts)
    assert model.full_scale_ma == pytest.approx(ma)
    currents = [current for _, current in model.trace(0, model.now_ns)]
    assert len(currents) > 10
    assert currents == sorted(currents)
    assert model.peak_ma(0, 19 * MS) < ma
    assert model.mean_ma(25 * MS, model.now_ns) == pytest.approx(ma)
    wait(pins(model, en=None), 10 * MS)
    assert (model.state, model.current_ma, model.strings_lit) == ("off", 0, 0)


@pytest.mark.parametrize("chip", MODELS)
def test_an_idle_chip_has_no_events(chip):
    assert lit(chip).next_event_ns is None


def test_windows_include_their_start_and_exclude_their_end():
    model = wait(pins(lit("anx6934"), pwm=0), MS)
    t = model.now_ns
    pulses(model, 40 * US, 10 * US, count=2)
    assert model.trace(t - 1, t + 50 * US) == [(t - 1, 0), (t, 20), (t + 10 * US, 0), (t + 40 * US, 20)]
    assert model.mean_ma(t + 5 * US, t + 45 * US) == 5
    assert model.peak_ma(t + 10 * US, t + 40 * US) == 0
    assert model.peak_ma(t + 10 * US, t + 40 * US + 1) == 20
    assert pins(model, pwm=1).mean_ma(model.now_ns, model.now_ns) == 20


def test_forgetting_keeps_later_answers_and_refuses_earlier_ones():
    model = pulses(lit("anx6934"), 40 * US, 10 * US, count=500)
    t = model.now_ns
    assert model.mean_ma(t - 20 * MS, t) == 5
    model.forget(t - 12 * MS - 7)
    assert model.mean_ma(t - 12 * MS, t) == 5
    for window in [(t - 13 * MS, t), (t, t + 1), (t, t - 1)]:
        with pytest.raises(ValueError, match="not within the record"):
            model.mean_ma(*window)


def test_the_dimmest_light_is_exact_after_a_week_at_full_current():
    model = wait(lit("anx6934"), 7 * 86_400_000 * MS)
    pulses(model, 10 * MS, 500, count=300)
    assert model.mean_ma(model.now_ns - 2000 * MS, model.now_ns) == pytest.approx(0.001, rel=1e-12)


@settings(max_examples=50, deadline=None)
@given(st.randoms(use_true_random=True), st.integers(1, 600))
def test_the_record_agrees_with_plain_sums(random, count):
    record = Record()
    times = [0, *sorted(random.sample(range(1, 10**9), count)), 10**9]
    currents = [random.uniform(0, 200) for _ in times[:-1]]
    for t, ma in zip(times, currents, strict=False):
        record.add(t, ma)
    t0, t1 = sorted(random.sample(range(10**9), 2))
    overlaps = [max(min(end, t1) - max(start, t0), 0) for start, end in pairwise(times)]
    charge = sum(Fraction(ma) * ns for ma, ns in zip(currents, overlaps, strict=True))
    assert record.mean(t0, t1) == pytest.approx(float(charge / (t1 - t0)), rel=1e-12)
    assert record.peak(t0, t1) == max(ma for ma, ns in zip(currents, overlaps, strict=True) if ns)


def test_a_change_undone_in_the_same_instant_never_happened():
    model = pins(enabled("anx6934"), pwm=1)
    assert model.current_ma == 20
    wait(pins(model, pwm=0), MS)
    assert model.peak_ma(0, model.now_ns) == 0
    assert broken(model) == set()

    remove(wait(inject(light(model), "over_current"), 9 * MS), "over_current")
    assert wait(pins(pins(model, en=0), en=1), 9 * MS).state == "latched: over-current"


@pytest.mark.parametrize("chip", MODELS)
def test_none_takes_the_default_for_every_part(chip):
    assert make(chip, **dict.fromkeys(PARTS[chip])).full_scale_ma == make(chip).full_scale_ma > 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: make_model("lp8556", []), "unknown chip 'lp8556'; known: anx6934"),
        (lambda: make_model("anx6934", ["pwm"]), "needs en wired"),
        (lambda: make("anx6934", "blink"), "pin 'blink'; known: pwm, en"),
        (lambda: make("anx6934", leds=3), "no part 'leds'; known: riset_ohm"),
        (lambda: make("ap3064", riset_ohm=0), "riset_ohm must be finite and above 0"),
        (lambda: make("ap3064", riset_ohm="10k"), "riset_ohm must be a number"),
        (lambda: make("apw8739", por_ms=float("nan")), "por_ms must be finite"),
        (lambda: make("ax7701", leds=5), "leds must be a whole number from 2 to 4"),
        (lambda: make("ax7701", bank_ohm=[1000]), "bank_ohm must be"),
        (lambda: make_model("ax7701", ["en", "ctrl1"]), "needs ctrl0 wired"),
        (lambda: make("cxa3834am", "blink", tied=True), "both wired and tied"),
    ],
)
def test_a_wrong_board_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model, t: model.inject(t, "flood"), "unknown fault 'flood'; known: power_loss, .*overheat"),
        (lambda model, t: model.remove(t, "flood"), "unknown fault 'flood'"),
        (lambda model, t: model.inject(t, "overheat", string=1), "detail of overheat 'string'"),
        (lambda model, t: model.inject(t, "open_string", string=9), "string must be a whole number from 1"),
        (lambda model, t: model.inject(0, "overheat"), "time cannot go back"),
        (lambda model, t: model.set_pin(0, "pwm", 0), "time cannot go back"),
        (lambda model, t: model.set_pin(t, "pwm", 2), "level must be 0, 1 or None"),
        (lambda model, t: model.set_pin(t, "dc_dim", 0), "unknown wired pin 'dc_dim'"),
    ],
)
@pytest.mark.parametrize("chip", ["ap3064", "cxa3834am"])
def test_a_wrong_call_changes_nothing(chip, call, message):
    model = lit(chip)
    before = (model.now_ns, model.current_ma, model.faults)
    with pytest.raises(ValueError, match=message):
        call(model, model.now_ns + MS)
    assert (model.now_ns, model.current_ma, model.faults) == before
