"""A timer's callback can ask how long to stay away, so that it never waits long for a pulse."""

import pytest

from support.chips import CXA, Vsync
from support.forking import sweep
from support.light import pulses
from support.rig import MS, PORTS

TIMED = ["pico", "blackpill"]
SLOW = {"chip": "pwm", "full_ma": 20, "pwm_hz": 50}
SPARSE = SLOW | {"min_hz": 50, "min_pulse_us": 5}
PHASES_MS = [0.83 * step for step in range(25)]


def stay_away(rig, question, late_ms):
    """Ask until the answer is 0, as a timer would. Returns the longest that asking took."""
    longest_ns = 0
    for _ in range(40):
        start_ns = rig.board.now_ns
        ms = question()
        longest_ns = max(longest_ns, rig.board.now_ns - start_ns)
        if not ms:
            return longest_ns
        rig.run(ms + late_ms)
    raise AssertionError("it never said 0")


def time_ns(rig, call, *arguments):
    start_ns = rig.board.now_ns
    call(*arguments)
    return rig.board.now_ns - start_ns


def lit(make_rig, target, options, percent):
    rig = make_rig(target)
    rig.add(options)
    rig.do(f"bl.set({percent})")
    rig.run(45)
    return rig, rig.board.eval("bl.driver.pulses")


@pytest.mark.parametrize("target", PORTS)
def test_idle_lets_the_pulse_under_way_end_and_plays_no_more(make_rig, target):
    rig, signal = lit(make_rig, target, SLOW | {"curve": "linear"}, 50)

    def trial(ms):
        rig.run(ms)
        signal.idle()
        stay_away(rig, signal.sync_in_ms, 0)
        signal.sync()
        synced_ns = rig.board.now_ns
        rig.board.run(45)
        train = pulses(rig.panel.edges["pwm"])
        assert sum(train[-1]) <= synced_ns and rig.panel.edges["pwm"][-1][1] == 0
        assert train[-1][1] == pytest.approx(10 * MS, rel=0.02)

    sweep(trial, PHASES_MS[::4])


@pytest.mark.parametrize("target", PORTS)
def test_while_stopped_nothing_waits_or_moves(make_rig, target):
    rig = make_rig(target)
    rig.add(SLOW)
    signal = rig.board.eval("bl.driver.pulses")
    assert time_ns(rig, signal.idle) + time_ns(rig, signal.sync) < MS / 10
    assert signal.sync_in_ms() == signal.hold_in_ms() == 0
    assert pulses(rig.panel.edges["pwm"]) == []


@pytest.mark.parametrize("target", TIMED)
@pytest.mark.parametrize("late_ms", [0, 1])
def test_sync_waits_little_and_ends_at_the_wrap(make_rig, target, late_ms):
    rig, signal = lit(make_rig, target, SLOW, 50)

    def trial(ms):
        rig.run(ms)
        signal.hold(0.5)
        assert stay_away(rig, signal.sync_in_ms, late_ms) + time_ns(rig, signal.sync) < 1.7 * MS
        t_ns, level = rig.panel.edges["pwm"][-1]
        assert level == 1 and rig.board.now_ns - t_ns < (0.05 + late_ms / 2) * MS

    sweep(trial, PHASES_MS)


@pytest.mark.parametrize("target", TIMED)
def test_sync_waits_little_when_a_fade_has_just_left_a_long_period(make_rig, target):
    rig, signal = lit(make_rig, target, SPARSE | {"pwm_hz": 1000}, 0.001)

    def trial(ms):
        rig.do("bl.fade(50, 60)")
        rig.run(ms)
        signal.idle()
        assert stay_away(rig, signal.sync_in_ms, 0) + time_ns(rig, signal.sync) < 1.7 * MS

    sweep(trial, PHASES_MS[::2])


@pytest.mark.parametrize("hz", [100, 1000, 50_000])
@pytest.mark.parametrize("fading", [False, True])
def test_while_periods_are_left_out_hold_does_not_wait_and_sync_waits_little(make_rig, hz, fading):
    rig, signal = lit(make_rig, "pico", SPARSE | {"pwm_hz": hz}, 0.001)
    if fading:
        rig.do("bl.fade(1, 5000)")

    def trial(ms):
        rig.run(ms)
        assert time_ns(rig, signal.hold, 0.5) < 0.1 * MS
        stay_away(rig, signal.sync_in_ms, 1)
        assert time_ns(rig, signal.sync) < 1.7 * MS
        rig.run(3000 / hz)
        assert pulses(rig.panel.edges["pwm"])[-1][1] == pytest.approx(0.5e9 / hz, rel=0.001)
        rig.finish()

    sweep(trial, PHASES_MS[::4])


@pytest.mark.parametrize("pulse_ms", [2, 9])
def test_a_locked_strobe_is_repaired_in_steps_that_cut_no_pulse_short(make_rig, pulse_ms):
    rig, _ = lit(make_rig, "pico", CXA, 100)
    Vsync(rig).start(100)
    rig.do(f"bl.strobe({pulse_ms})\nfrom backlight.ports.rp2.vsync import _running")
    rig.run(80)
    strobe = rig.board.eval("_running[0]")

    def trial(ms):
        rig.run(ms)
        start_ns = rig.board.now_ns
        strobe._clock = 0
        steps = strobe.repair_steps()
        assert stay_away(rig, lambda: next(steps, 0), 1) < MS
        rig.run(100)
        assert strobe.intact() and strobe.locked
        assert min(width for _, width in pulses(rig.panel.edges["blink"], start_ns)) > 0.995 * pulse_ms * MS
        rig.finish()

    sweep(trial, PHASES_MS[:13])
