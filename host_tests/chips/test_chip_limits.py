"""`max_output`, `min_output` and `min_pulse_us`, on every IC and each of its wirings."""

import itertools

import pytest

from support.chips import APW, APW_PIN, CXA_DC, SLOW_PICO, lit, on_every_port, peak_ma, raised, rises, status
from support.light import lightness, pulses
from support.rig import MS, PORTS, WIRINGS

MOST = 0.613
ICS = {name: options for name, options in WIRINGS.items() if name.startswith(("a", "cxa"))}
ICS["apw8739-pwm"] = APW | {"mode": "pwm"}

# The dimming pin, its lit level, a pulse longer than the datasheet's, and one that is too short.
PULSED = {
    "anx6934": ("pwm", 1, 4, 0.4),
    "ap3064": ("pwm", 1, 4, 0.4),
    "ax7701": ("ctrl0", 0, 300, 99),
    "ax7701a-bank": ("ctrl1", 0, 300, 99),
    "cxa3834am": ("pwm", 1, 4, 0.9),
    "cxa3834am-dc": ("pwm", 1, 4, 0.9),
    "cxa3834am-tied": ("pwm", 1, 100, 0.9),
    "apw8739-pin": ("pwm", 1, 100, 16),
}


def brightest(rig, since_ns):
    """The highest mean of any one period, as a fraction of full scale. Steady light is its own mean."""
    model = rig.panel.model
    trace = model.trace(since_ns, rig.panel.catch_up())
    pairs = list(itertools.pairwise(trace))
    starts = [t_ns for (_, before), (t_ns, ma) in pairs if ma and not before]
    ends = [t_ns for (_, before), (t_ns, ma) in pairs if before and not ma]
    if len(starts) < 10:
        return peak_ma(rig, since_ns) / model.full_scale_ma
    # A timer holds one edge of its pulses still, and that edge marks the periods.
    most_ma = min(max(model.mean_ma(*span) for span in itertools.pairwise(edges)) for edges in (starts, ends))
    return most_ma / model.full_scale_ma


def check_ceiling(rig, most):
    start_ns = rig.board.now_ns
    calls = [
        "set(100)",
        "step(50)",
        "set(70)",
        "fade(100, 30)",
        "fade(60, 30)",
        "play([(100, 15), (90, 15)])",
    ]
    for call in [*calls, "set(100)", "clear()"]:
        rig.do("bl." + call)
        rig.run(35)
    rig.run(10)
    assert brightest(rig, start_ns) <= most * 1.0001  # The timestamps are whole nanoseconds.
    assert rig.lightness(10) == pytest.approx(lightness(most), abs=0.2)
    assert status(rig, "output") <= most * 1.000001
    assert "must be 0, or from" in raised(
        rig, f"bl.set_current({most * 1.01} * bl.status()['full_ma'])", "ValueError"
    )


@pytest.mark.parametrize(("target", "wiring"), on_every_port(ICS))
def test_no_call_passes_max_output(make_rig, target, wiring):
    check_ceiling(lit(make_rig, target, ICS[wiring] | {"max_output": MOST}, 0, 0), MOST)


@pytest.mark.soak
@pytest.mark.parametrize("target", [SLOW_PICO])
def test_no_call_passes_max_output_with_a_bank_on_the_interpreter(make_rig, target):
    check_ceiling(lit(make_rig, target, ICS["ax7701a-bank"] | {"max_output": MOST}, 0, 0), MOST)


@pytest.mark.parametrize("target", PORTS)
def test_a_max_output_that_only_dc_dim_can_reach(make_rig, target):
    rig = lit(make_rig, target, CXA_DC | {"max_output": 0.01}, 100, 40)
    assert 0.0099 <= rig.panel.measure_ma(5) / rig.panel.model.full_scale_ma <= 0.01002  # With its ripple.
    assert brightest(rig, 0) <= 0.0101


@pytest.mark.parametrize("target", PORTS)
def test_no_strobe_passes_max_output(make_rig, target):
    rig = lit(make_rig, target, WIRINGS["cxa3834am"] | {"max_output": MOST}, 100, 0)
    for arguments in "20, 48", "4, 240", "0":
        rig.do(f"bl.strobe({arguments})")
        rig.run(25)
    model = rig.panel.model
    means = [model.mean_ma(t_ns, t_ns + MS) for t_ns in range(0, rig.panel.catch_up() - MS, MS // 2)]
    assert max(means) / model.full_scale_ma == pytest.approx(MOST, rel=0.001)


@pytest.mark.parametrize("options", [APW, APW_PIN], ids=["smbus", "pin"])
def test_no_raw_write_passes_either_limit(make_rig, options):
    rig = lit(make_rig, "pico", options | {"max_output": 0.5, "min_output": 0.2}, 100, 40)
    reg, start_ns, refusals = rig.board.globals["bl"].reg, rig.board.now_ns, set()
    for register, value in [*itertools.product((4, 2), range(255, 0, -17)), (4, 99), (2, 170), (4, 255)]:
        try:
            reg(register, value)
        except ValueError as error:
            refusals.update(word for word in ("max_output", "min_output") if word in str(error))
    seen = [ma for _, ma in rig.panel.model.trace(start_ns, rig.panel.catch_up())]
    assert 24 * 0.999 <= min(seen) < max(seen) <= 60.001
    assert refusals == ({"min_output"} if options is APW_PIN else {"min_output", "max_output"})


@pytest.mark.parametrize(("target", "wiring"), on_every_port(ICS, 1))
def test_the_curve_runs_from_min_output_to_max_output(make_rig, target, wiring):
    rig = lit(make_rig, target, ICS[wiring] | {"min_output": 0.15, "max_output": 0.6}, 0.01, 36)
    assert status(rig, "floor") == 0.15
    for percent in 0.01, 50, 100:
        rig.do(f"bl.set({percent})")
        rig.run(4)
        wanted = lightness(0.15) + (lightness(0.6) - lightness(0.15)) * percent / 100
        assert rig.lightness(5) == pytest.approx(wanted, abs=0.2)


@pytest.mark.parametrize(("target", "wiring"), on_every_port(PULSED, 2))
def test_no_pulse_is_under_min_pulse_us(make_rig, target, wiring):
    role, active, asked_us, _ = PULSED[wiring]
    rig = lit(make_rig, target, ICS[wiring] | {"min_pulse_us": asked_us}, 30, 0)
    rig.do("bl.fade(0.001, 30)\nbl.wait()")
    rig.run(50 if "dc" in wiring else 10)
    assert rig.lightness(20) == pytest.approx(lightness(status(rig, "floor")), abs=0.2)
    enabled_ns = rises(rig, "en")[-1]
    shortest_ns = min(width for _, width in pulses(rig.panel.edges[role], enabled_ns, active=active))
    assert 1000 * asked_us - 1 <= shortest_ns <= 1020 * asked_us


@pytest.mark.parametrize("target", PORTS)
def test_a_pulse_of_half_the_period_leaves_no_level_out(make_rig, target):
    rig = lit(make_rig, target, WIRINGS["ax7701"] | {"min_pulse_us": 500}, 1, 0)
    for ma in 9.9, 10.1, 6.7, 13:
        if ma > 20 * status(rig, "floor"):
            rig.do(f"bl.set_current({ma})")
            rig.run(6)
            assert rig.panel.measure_ma(20) == pytest.approx(ma, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("wiring", ICS)
def test_limits_that_cross_are_refused_by_name_and_change_nothing(make_rig, wiring):
    rig = lit(make_rig, "pico", ICS[wiring], 100, 0)
    floor = status(rig, "floor")
    cases = [
        ({"min_output": 0.5, "max_output": 0.5}, "max_output"),
        ({"min_output": 1}, "min_output"),
        ({"max_output": floor * 0.99}, "max_output"),
        *[({name: wrong}, name) for name in ("max_output", "min_output") for wrong in (-0.1, 1.1, "1", True)],
        ({"max_output": 0}, "max_output"),
        ({"min_pulse_us": 30_000}, "min_pulse_us"),
    ]
    if wiring in PULSED:
        _, _, asked_us, too_short_us = PULSED[wiring]
        cases += [({"min_pulse_us": too_short_us}, "min_pulse_us")]
        cases += [({"min_pulse_us": asked_us, "max_output": floor * 2}, "min_pulse_us")]
    if wiring == "ax7701":
        cases += [({"min_pulse_us": 501}, "half the period")]
    for change, word in cases:
        assert word in raised(rig, f"Backlight(**{ICS[wiring] | change!r})", "ValueError"), change
    assert rig.get("bl.closed, bl.brightness") == (False, 100)
