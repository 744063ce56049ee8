"""The light while a strobe starts, changes or ends, and the current that is set under one."""

import itertools

import pytest

from support.chips import CXA, CXA_DC, Vsync, level, lit, raised, status
from support.light import gaps, pulses
from support.rig import MS, PORTS

LONGEST_PERIOD_NS = 1e9 / 48
ON_THE_INTERPRETER = pytest.param("emulated-pico-cp", 60, marks=[pytest.mark.emulated, pytest.mark.soak])


def change(rig, call, after_ms=100):
    """The time of the call, and the steady mean currents before and after it."""
    before_ma, start_ns = status(rig, "current_ma"), rig.board.now_ns
    rig.do("bl." + call)
    rig.run(after_ms)
    rig.panel.catch_up()
    return start_ns, before_ma, status(rig, "current_ma")


def means(rig, start_ns, ms):
    """The mean current in a window of this length, slid on by a millisecond at a time."""
    starts = range(start_ns, rig.panel.catch_up() - ms * MS, MS)
    return [rig.panel.model.mean_ma(t_ns, t_ns + ms * MS) for t_ns in starts]


@pytest.mark.parametrize(("target", "hz"), [*itertools.product(PORTS, (48, 60, 240)), ON_THE_INTERPRETER])
def test_blink_is_never_low_for_longer_than_its_slowest_period(make_rig, target, hz):
    rig = lit(make_rig, target, CXA, 100, 10)
    for call in f"strobe(2, {hz})", "strobe(2, 50)", f"strobe(3, {hz})", "strobe(0)", f"strobe(2, {hz})":
        change(rig, call, 47)
    assert max(gaps(pulses(rig.panel.edges["blink"]))) <= LONGEST_PERIOD_NS


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("percent", "hz", "wait_ms"), [(100, 100, 10), (1, 50, 80)])
def test_a_new_width_brings_neither_a_dip_nor_a_flash(make_rig, target, percent, hz, wait_ms):
    rig = lit(make_rig, target, CXA, percent, 10)
    period_ms = 1000 // hz
    for phase_ms in 0, 1, 2.1, 7:
        rig.do(f"bl.strobe(0)\nbl.strobe(2, {hz})")
        rig.run(wait_ms + phase_ms)
        start_ns, before_ma, after_ma = change(rig, f"strobe(2.2, {hz})", 4 * period_ms)
        flashes = [start for start, _ in pulses(rig.panel.edges["blink"], start_ns)]
        assert flashes[0] - start_ns <= 1.03 * period_ms * MS
        for t0_ns, t1_ns in itertools.pairwise(flashes):
            assert 0.98 * before_ma <= rig.panel.model.mean_ma(t0_ns, t1_ns) <= 1.02 * after_ma


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("options", "percent"), [(CXA, 100), (CXA, 1), (CXA_DC, 1)], ids=["100", "1", "dc"])
def test_a_new_rate_brings_no_flash(make_rig, target, options, percent):
    """At the same duty. A window of 40 ms holds whole periods of both, give or take a pulse at the joint."""
    rig = lit(make_rig, target, options, percent, 10)
    rig.do("bl.strobe(4, 50)")
    for phase_ms, call in zip((0, 3, 11), itertools.cycle(("strobe(2, 100)", "strobe(4, 50)"))):
        rig.run(phase_ms)
        start_ns, before_ma, after_ma = change(rig, call, 66)
        seen = means(rig, start_ns, 40)
        assert max(seen) <= max(before_ma, after_ma) * (1.6 if target.endswith("-cp") else 1.3)
        assert min(seen) >= before_ma * (0.2 if target.endswith("-cp") else 0.7)


@pytest.mark.parametrize("hz", [60, 240])
def test_a_new_width_or_delay_under_vsync_keeps_the_light(make_rig, hz):
    rig = lit(make_rig, "pico", CXA, 100, 10)
    Vsync(rig).start(hz)
    change(rig, "strobe(2)", 150)
    for call in "strobe(2.2)", "strobe(2.2, delay_ms=1)", "strobe(2)":
        start_ns, before_ma, after_ma = change(rig, call, 150)
        seen = means(rig, start_ns, 100)
        assert 0.75 * min(before_ma, after_ma) <= min(seen) <= max(seen) <= 1.25 * max(before_ma, after_ma)


def test_a_current_is_refused_until_vsyncs_rate_is_known(make_rig):
    rig = make_rig("pico")
    rig.add(CXA)
    rig.do("bl.strobe(2)")
    vsync = Vsync(rig)
    vsync.start(240)
    assert "VSYNC" in raised(rig, "bl.set_current(10)", "ValueError")
    assert level(rig, "en") == 0
    for way in "bl.set(1)", "bl.off()", "bl.strobe(3)":
        rig.do(way + "\nbl.set_current(10)")
        rig.run(120)
        start_ns = rig.board.now_ns
        rig.run(50)
        assert rig.panel.model.mean_ma(start_ns, rig.panel.catch_up()) == pytest.approx(10, rel=0.01)
    vsync.stop()
    rig.run(50)
    assert "VSYNC" in raised(rig, "bl.set_current(20)", "ValueError")


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
def test_ctrl_c_at_any_moment_of_a_change_breaks_no_limit(make_rig, target):
    rig = lit(make_rig, target, CXA, 100, 10)
    calls = ["strobe(2, 48)", "strobe(2, 200)"] + ["strobe(2)", "strobe(3)"] * (target == "pico")
    rig.do("import time")
    for after_ms, call in zip(range(1, 40, 2), itertools.cycle(calls)):
        rig.board.interrupt_at(rig.board.now_ns + after_ms * MS)
        rig.do(f"try:\n bl.{call}\n time.sleep(0.05)\nexcept KeyboardInterrupt:\n pass")
        rig.run(110)
        assert (level(rig, "en"), status(rig, "strobe")["state"] != "idle") == (1, True)
