"""The ANX6934's figures on the RP2040, at the pins, and that the shim and the emulated Pico agree on them."""

import itertools

import pytest

from support.light import curve_lightness, gaps, lightness, pulses, spacings
from support.rig import EMULATED_BLACKPILL, MS

LEVELS = [0.01, 0.1, 0.5, 1, 2.2, 3, 5, 8, 9.7, 10, 11, 11.3, 15, 33.3, 50, 80, 99.99, 100, 0.01]


def duty(rig, ms=60):
    """Over exactly this long, wherever that cuts a pulse."""
    start_ns = rig.board.now_ns
    rig.run(ms)
    end_ns = start_ns + ms * MS
    edges = [*rig.panel.edges["pwm"], (end_ns, None)]
    spans = (
        (max(t0, start_ns), min(t1, end_ns)) for (t0, high), (t1, _) in itertools.pairwise(edges) if high
    )
    return sum(max(t1 - t0, 0) for t0, t1 in spans) / (ms * MS)


def walk(rig, levels):
    """The L* at each level, then through fades and changes in mid-fade."""
    seen = []
    for percent in levels:
        rig.do(f"bl.set({percent})")
        rig.run(11)
        rig.panel.edges["pwm"][:-1], kept = [], rig.panel.edges["pwm"][:-1]
        seen.append(lightness(duty(rig)))
        rig.panel.edges["pwm"][:0] = kept
    for command in "fade(30, 120)", "fade(0.01, 90)", "fade(4, 200)", "set(0.2)", "fade(0.01, 15)", "set(9)":
        rig.do("bl." + command)
        rig.run(67.3)
    return seen


def check_pulses(rig, min_hz):
    rig.do("bl.off()")
    edges = rig.panel.edges
    train = pulses(edges["pwm"])
    assert min(width for _, width in train) >= 500
    assert max(gaps(train)) <= 1e9 / min_hz
    assert (edges["en"][-1][1], edges["pwm"][-1][1]) == (0, 0)


def promised(levels, floor, tolerance=0.02):
    return pytest.approx([curve_lightness(percent, floor) for percent in levels], abs=tolerance)


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("options", "min_hz", "most_floor"), [({}, 3000, 0.0017), ({"min_hz": 100}, 100, 55e-6)]
)
def test_on_the_emulated_pico_and_the_shim_alike(make_rig, options, min_hz, most_floor):
    seen = {}
    for target, core in ("emulated-pico", "thumb"), ("pico", "python"):
        rig = make_rig(target)
        rig.add({"chip": "anx6934", **options})
        status = rig.get("bl.status()")
        assert status["core"] == core
        assert status["floor"] <= most_floor
        seen[target] = walk(rig, LEVELS)
        assert seen[target] == promised(LEVELS, status["floor"])
        check_pulses(rig, min_hz)
    assert seen["emulated-pico"] == pytest.approx(seen["pico"], abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(("pwm_hz", "min_hz"), [(25_000, 3000), (25_000, 100), (30_000, 100), (21_000, 777)])
def test_at_hundreds_of_levels(make_rig, pwm_hz, min_hz):
    rig = make_rig("pico")
    rig.add({"chip": "anx6934", "pwm_hz": pwm_hz, "min_hz": min_hz})
    levels = [min(0.01 * 1.047**step, 100) for step in range(202)]
    assert walk(rig, levels) == promised(levels, rig.get("bl.status()['floor']"))
    check_pulses(rig, min_hz)


@pytest.mark.parametrize("target", ["pyboard", "blackpill", "nucleo", EMULATED_BLACKPILL])
@pytest.mark.parametrize(("min_hz", "most_floor"), [(3000, 0.0017), (100, 60e-6)])
def test_on_an_stm32_by_lengthening_the_period(make_rig, target, min_hz, most_floor):
    rig = make_rig(target)
    rig.add({"chip": "anx6934", "min_hz": min_hz})
    status = rig.get("bl.status()")
    assert status["core"] == ("thumb" if rig.emulated else "python")
    assert status["floor"] <= most_floor
    assert walk(rig, LEVELS) == promised(LEVELS, status["floor"], 0.25)
    check_pulses(rig, min_hz)
    assert b"rror" not in rig.board.receive()


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_rapid_commands_at_the_floor_neither_add_pulses_nor_lose_them(make_rig, target):
    rig = make_rig(target)
    rig.add({"chip": "anx6934", "min_hz": 100, "curve": "linear"})
    rig.do("bl.set(0.005)")
    start_ns = rig.board.now_ns
    for step in range(100):
        rig.do(f"bl.fade({0.0051 + step % 2 * 0.00001}, {step % 3 * 50})")
        rig.run(1.3)
    steady = spacings(pulses(rig.panel.edges["pwm"], start_ns))
    assert min(steady) > 9.5 * MS and max(steady) <= 10 * MS


def test_a_command_at_any_phase_of_a_period_adds_no_pulse(make_rig):
    rig = make_rig("pico")
    rig.add({"chip": "anx6934", "pwm_hz": 5000, "min_hz": 1000, "curve": "linear"})
    rig.do("bl.set(0.0501)")
    start_ns = rig.board.now_ns
    for step in range(250):
        rig.run(1 + step * 0.004)
        rig.do(f"bl.set({0.0502 + step % 2 * 0.0001})")
    assert set(spacings(pulses(rig.panel.edges["pwm"], start_ns))) <= set(range(799_990, 1_000_010))
