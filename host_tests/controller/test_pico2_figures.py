"""Official MicroPython on the emulated Pico 2, measured at the pins. One boot serves all of these."""

import itertools

import pytest

from support.firmware import reset
from support.light import curve_lightness, lightness, pulses
from support.rig import MS, Rig

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

LIT = {"chip": "anx6934", "min_hz": 100, "restore": 20}
DARK = {"chip": "anx6934", "pins": {"pwm": 14, "en": 15}, "restore": 0}
CYCLE_NS = 1e9 / 150e6


@pytest.fixture(scope="module")
def booted():
    rig = Rig("emulated-pico2", {"backlights": [LIT, DARK]})
    rig.floor = rig.get("bl.status()['floor']")
    yield rig
    rig.board.close()


@pytest.fixture
def rig(booted):
    start_ns = booted.board.now_ns
    yield booted
    booted.finish()
    assert b"rror" not in booted.board.receive()
    # A soft reset cuts a pulse short only once EN is low, which the model has checked.
    lit = pulses([*booted.panel.edges["en"], (booted.board.now_ns, 0)])
    train = pulses(booted.panel.edges["pwm"], start_ns)
    assert min(ns for t, ns in train if any(t0 <= t and t + ns <= t0 + span for t0, span in lit)) >= 500


def error(rig, percent, ms=40):
    return abs(rig.lightness(ms) - curve_lightness(percent, rig.floor))


@pytest.mark.parametrize(
    "levels",
    [
        [0.01, 0.1, 0.5, 2.2, 8, 11.3, 33.3, 99.99, 100],
        pytest.param([min(0.01 * 1.1**step, 100) for step in range(98)], marks=pytest.mark.soak),
    ],
    ids=["some", "many"],
)
def test_the_thumb_core_holds_levels_within_0_02(rig, levels):
    assert rig.get("bl.status()['core'], __import__('machine').freq()") == ("thumb", 150_000_000)
    errors = []
    for percent in levels:
        rig.do(f"bl.set({percent})")
        rig.run(11)
        errors.append(error(rig, percent))
    print(f"worst {max(errors):.4f} L*")
    assert max(errors) < 0.02


def test_the_lowest_light_is_75_cycles_of_150_mhz(rig):
    rig.do("bl.set(0.01)")
    rig.run(11)
    start_ns = rig.board.now_ns
    rig.run(50)
    train = pulses(rig.panel.edges["pwm"], start_ns)
    assert min(width for _, width in train) == round(75 * CYCLE_NS) == 500
    assert all(
        (later - earlier) % 40_000 in (0, 1, 39_999) for (earlier, _), (later, _) in itertools.pairwise(train)
    )


def test_a_fade_goes_on_through_a_long_call(rig):
    rig.do("from machine import Pin\nmark = Pin(20, Pin.OUT, value=0)\nbl.set(21)\nbl.fade(20, 5)\nbl.wait()")
    marks = []
    rig.board.watch("GP20", lambda t_ns, level: marks.append(t_ns))
    rig.do("mark(1); bl.fade(90, 200); mark(0); sum(map(sum, [range(30_000)] * 7)); mark(1)")
    called_ns, start_ns, end_ns = marks[1:]
    assert end_ns - start_ns > 200 * MS
    widths = [width for _, width in pulses(rig.panel.edges["pwm"], start_ns, start_ns + 190 * MS)]
    print(len(set(widths)), "widths in", (end_ns - start_ns) / MS, "ms")
    assert len(set(widths)) > 3000
    # The curve's steepest step here is 1.7 counts a period, and dithering moves each width by up to 1.
    steps = {round((later - earlier) / CYCLE_NS) for earlier, later in itertools.pairwise(widths)}
    assert steps <= {-1, 0, 1, 2, 3}
    for ms in range(20, 190, 20):
        ma = rig.panel.mean_ma(start_ns + (ms - 1) * MS, start_ns + (ms + 1) * MS)
        # A fade lasts a whole number of blocks of 1/72 s, so it can be half of one early or late.
        due = curve_lightness(20 + 70 * (ms + (start_ns - called_ns) / MS) / 200, rig.floor)
        assert lightness(ma / rig.panel.model.full_scale_ma) == pytest.approx(due, abs=70 * 7 / 200)
    assert error(rig, 90, 10) < 0.02


@pytest.mark.parametrize(
    "into_fade_ms",
    [None, 5, *(pytest.param(12 + 2.9 * n, marks=pytest.mark.soak) for n in range(5))],
)
def test_a_soft_reset_keeps_the_level_and_never_raises_a_dark_en(rig, into_fade_ms):
    """The dark one's EN is a driven output, so the RP2040's address for clearing it would set it."""
    rig.do("other = list(backlights.values())[1]\nother.set(5)\nother.off()\nbl.set(30)")
    if into_fade_ms:
        rig.do("bl.fade(60, 1000)")
    rig.run(into_fade_ms or 5)
    before = {role: len(edges) for role, edges in rig.panels[1].edges.items()}
    lit_edges = list(rig.panel.edges["en"])
    reset(rig)
    rig.run(11)
    assert rig.panel.edges["en"] == lit_edges
    assert error(rig, 60 if into_fade_ms else 30, 10) < 0.02
    assert not any(
        level for role, edges in rig.panels[1].edges.items() for _, level in edges[before[role] - 1 :]
    )


@pytest.mark.soak
def test_a_soft_reset_never_lowers_the_pins_of_a_dark_active_low_panel(make_rig):
    rig = make_rig("emulated-pico2", {"chip": "pwm", "invert": True, "en_invert": True, "restore": 30})
    assert rig.lightness(20) == pytest.approx(curve_lightness(30, 0.01), abs=0.05)
    rig.do("bl.off()")
    rig.run(5)
    before = {role: list(edges) for role, edges in rig.panel.edges.items()}
    assert [edges[-1][1] for edges in before.values()] == [1, 1]
    rig.board.soft_reset()
    rig.run(5)
    assert rig.panel.edges == before
