"""The chip `pwm`: any backlight with a PWM pin."""

import itertools

import pytest

from backlightctl.sim.board import BoardError
from support.firmware import assert_shows
from support.light import lightness, pulses, spacings
from support.rig import MS, PORTS

EMULATED = [pytest.mark.emulated]
SOAK = pytest.mark.soak


def due(percent, floor, ceiling=1):
    return lightness(floor) + (lightness(ceiling) - lightness(floor)) * percent / 100


def assert_dark_since(rig, start_ns, options):
    """At the pins: each is at its dark level, and has not left it."""
    rig.run(5)
    for role, edges in rig.panel.edges.items():
        dark = int(options["invert" if role == "pwm" else "en_invert"])
        assert edges[-1][1] == dark
        assert [level for t_ns, level in edges if t_ns >= start_ns and level == 1 - dark] == []


@pytest.mark.parametrize(
    ("target", "invert", "has_en"),
    [
        *itertools.product(["pico", "blackpill"], [False, True], [True, False]),
        *(pytest.param("emulated-pico", both, both, marks=EMULATED) for both in (False, True)),
        *(pytest.param("emulated-pico", one, not one, marks=[*EMULATED, SOAK]) for one in (False, True)),
    ],
)
def test_either_polarity_with_and_without_en(make_rig, target, invert, has_en):
    pins = {"pwm": 2, "en": 3} if "pico" in target else {"pwm": "A8", "en": "B1"}
    options = {"invert": invert, "en_invert": invert and has_en, "min_hz": 250, "min_pulse_us": 20}
    options |= {"chip": "pwm", "restore": "off", "pins": pins if has_en else {"pwm": pins["pwm"]}}
    rig = make_rig(target, options)
    assert_dark_since(rig, 0, options)
    floor, errors = 20e-6 * 250, []
    for percent in 0.01, 3, 9, 50, 99, 100:
        rig.do(f"bl.set({percent})")
        rig.run(10)
        errors.append(abs(rig.lightness(200 if percent < 10 else 20) - due(percent, floor)))
    print(f"{target}: {max(errors):.4f} L*")
    assert max(errors) < 0.05
    rig.do("bl.fade(0.01, 40); bl.wait(); bl.off()")
    train = pulses(rig.panel.edges["pwm"], active=1 - invert)
    assert min(width for _, width in train) >= 20_000
    start_ns = rig.board.now_ns
    rig.board.soft_reset()
    assert_dark_since(rig, start_ns, options)
    rig.do("bl.set(40)")
    rig.run(5)
    rig.do("bl.close()")
    assert_dark_since(rig, rig.board.now_ns, options)


@pytest.mark.parametrize("target", PORTS)
def test_the_delays_order_the_pulses_and_en(make_rig, target):
    rig = make_rig(target)
    panel = rig.add({"chip": "pwm", "pwm_hz": 200, "on_delay_ms": 30, "off_delay_ms": 50})
    for code in "bl.set(20)", "bl.off()", "bl.on(50); bl.wait()", "bl.clear()", "bl.close()":
        rig.do(code)
        rig.run(20)
    train, enabled = pulses(panel.edges["pwm"]), pulses(panel.edges["en"])
    assert len(enabled) == 3
    for rise_ns, width in enabled:
        around = [each for each in train if rise_ns - 35 * MS < each[0] < rise_ns + width + 55 * MS]
        assert around[0][0] <= rise_ns - 30 * MS and around[-1][0] >= rise_ns + width + 50 * MS
        assert max(spacings(around)) < 5.01 * MS


@pytest.mark.parametrize("target", PORTS)
def test_the_curve_runs_from_min_output_to_max_output(make_rig, target):
    rig = make_rig(target)
    panel = rig.add({"chip": "pwm", "full_ma": 200, "min_output": 0.05, "max_output": 0.6})
    for percent in 0.01, 50, 100:
        rig.do(f"bl.fade({percent}, 30)")
        rig.run(50)
        assert rig.lightness(20) == pytest.approx(due(percent, 0.05, 0.6), abs=0.05)
    assert max(width for _, width in pulses(panel.edges["pwm"])) <= 0.6 * MS
    with pytest.raises(BoardError, match="from 10 to 120 mA"):
        rig.do("bl.set_current(121)")
    rig.do("bl.set_current(50)")
    rig.run(5)
    assert panel.measure_ma(20) == pytest.approx(50, rel=0.002)


def test_without_en_the_saved_level_goes_by_the_pwm_pin(make_rig):
    rig = make_rig("pico", {"backlights": [{"chip": "pwm", "pins": {"pwm": pin}} for pin in (2, 4)]})
    rig.do("for each, level in zip(backlights.values(), (20, 70)): each.set(level); each.save()")
    rig.board.boot()
    for panel, percent in zip(rig.panels, (20, 70), strict=True):
        assert_shows(rig, percent, panel)
        panel.model.violations.clear()  # The power was cut in mid-pulse.


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pwm_hz": 49}, "pwm_hz must be a number from 50 to 50000"),
        ({"min_hz": 2000}, "min_hz must be"),
        ({"min_pulse_us": 1000}, "min_pulse_us must be .*under the period"),
        ({"min_pulse_us": 500, "max_output": 0.5}, "max_output, 0.5, must be over the floor, 0.5"),
        ({"min_output": 0.7, "max_output": 0.6}, "max_output, 0.6, must be over the floor, 0.7"),
        ({"max_output": 60}, "max_output, a fraction"),
        ({"pins": {"pwm": 2}, "on_delay_ms": 5}, "on_delay_ms needs the en pin"),
        ({"pins": {"en": 3}}, "pins lacks pwm"),
        ({"invert": "maybe"}, "invert must be"),
        ({"riset_ohm": 100}, "unknown pwm option"),
    ],
)
def test_refusals(make_rig, options, cause):
    rig = make_rig("pico")
    rig.add({"chip": "pwm"})
    rig.do("bl.set(30)")
    with pytest.raises(BoardError, match=f"ValueError: .*{cause}"):
        rig.do(f"Backlight('pwm', **{options})")
    assert_shows(rig, 30)
