"""A Pico runs its interpreter from flash, so any step can be late. The pulses must not show it."""

import pytest

from support.chips import CXA, Vsync, lit, status
from support.forking import sweep
from support.light import pulses, spacings
from support.rig import MS
from support.stalls import accesses, stall_at

PWM = {"chip": "pwm", "full_ma": 20, "min_hz": 500, "min_pulse_us": 4}
FLOOR = 0.002  # 4 us in every 2 ms
STALL_MS = 2.7
GLIDE = "signal.glide(Fade(bl.driver.port, curve, 0.2, 0.201, 100))"


def signal_at(make_rig, hz, duty):
    rig = lit(make_rig, "pico", PWM | {"pwm_hz": hz}, 50, 1)
    rig.do(
        "from backlight.dimming.curve import Curve, Fade\n"
        "signal, curve = bl.driver.pulses, Curve(1, 0.002, 1)\n"
        f"signal.hold({duty})"
    )
    rig.run(5)
    return rig


def stalled_trains(rig, code, phases=3):
    """The pulses around this code, with a stall at each of its steps, at several phases."""
    start_ns = rig.board.now_ns - 2 * MS

    def trial(case):
        step, phase = case
        rig.run(2 * phase / phases)
        stall_at(rig, step, STALL_MS)
        rig.do(code)
        rig.run(9)
        if "idle" not in code:
            rig.finish()
        return pulses(rig.panel.edges["pwm"], start_ns)

    steps = range(accesses(rig, lambda: rig.do(code)))
    return sweep(trial, [(step, phase) for step in steps for phase in range(phases)])


@pytest.mark.slow
@pytest.mark.parametrize("hz", [1000, 25_000])
@pytest.mark.parametrize(
    "code",
    [
        "signal.hold(0.00201)",
        GLIDE,
        f"signal.hold(0.00201); signal.hold(0.00202); {GLIDE}",
    ],
    ids=["hold", "glide", "all-at-once"],
)
def test_a_change_at_the_floor_neither_adds_a_pulse_nor_stretches_a_gap(make_rig, hz, code):
    rig = signal_at(make_rig, hz, FLOOR)
    for train in stalled_trains(rig, code, 1 if ";" in code else 2):
        assert spacings(train) == pytest.approx([2 * MS] * (len(train) - 1), abs=40_001)
        assert all(4000 <= width < 4100 for _, width in train)


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(0.5, 0.2), (0.2, 0.5), (0.5, FLOOR)])
def test_with_a_pulse_in_each_period_a_stall_only_delays_the_change(make_rig, before, after):
    rig = signal_at(make_rig, 25_000, before)
    for train in stalled_trains(rig, f"signal.hold({after})", 1):
        old = [pulse for pulse in train if pulse[1] == round(before * 40_000)]
        assert train[: len(old)] == old and set(spacings(old)) == {40_000}
        new = train[len(old) :]
        assert all(width == pytest.approx(max(after * 40_000, 4000), abs=100) for _, width in new)
        if (
            after == FLOOR
        ):  # The first pulse is written apart from the rest, and may fall between two of them.
            assert len(new) <= (new[-1][0] - new[0][0]) // (2 * MS) + 2


@pytest.mark.slow
def test_going_idle_can_repeat_a_pulse_at_one_step_alone_and_only_while_the_stall_lasts(make_rig):
    rig = signal_at(make_rig, 1000, FLOOR)
    trains = stalled_trains(rig, "signal.idle()", 2)
    repeats = [spacings(train).count(MS) for train in trains]
    assert sum(map(bool, repeats)) <= 1 and max(repeats) <= STALL_MS + 1
    assert {width for train in trains for _, width in train} == {trains[0][0][1]}


def delay_interrupts(rig, name, ms, times):
    """Have a handler of the locked strobe start late, for these of its calls."""
    kind = rig.board.eval("__import__('sys').modules['backlight.ports.rp2.vsync'].LockedPulse")
    handler, calls = getattr(kind, name), iter(range(1 << 30))

    def late(self, machine):
        if next(calls) in times:
            rig.board.port.cpu.stall(round(ms * MS))
        handler(self, machine)

    setattr(kind, name, late)


@pytest.mark.slow
@pytest.mark.parametrize("handler", ["_measured", "_pulsed"])
@pytest.mark.parametrize("hz", [50, 120, 235])
def test_a_strobe_locks_and_keeps_its_limits_with_late_interrupts(make_rig, handler, hz):
    rig = lit(make_rig, "pico", CXA, 100, 10)
    rig.do("import backlight.ports.rp2.vsync")
    vsync = Vsync(rig)

    def trial(case):
        ms, times, phase = case
        delay_interrupts(rig, handler, ms, times)
        vsync.start(hz, 0.01 + phase * 1000 / hz)
        rig.do("bl.strobe(2, delay_ms=1)")
        rig.run(400)
        start_ns = rig.board.now_ns
        rig.run(100)
        train = pulses(rig.panel.edges["blink"], start_ns)
        assert all(min(abs(start - MS - edge) for edge in vsync.edges) < 10_000 for start, _ in train), case
        assert len(train) >= hz // 10 - 1 and status(rig, "strobe")["state"] == "locked"
        rig.finish()

    lateness = [(ms, times) for ms in (0.4, 1.5) for times in (range(1 << 30), range(0, 1 << 30, 3))]
    sweep(trial, [(*late, phase) for late in lateness for phase in (0.1, 0.6)])


@pytest.mark.slow
def test_a_locked_strobe_that_ends_late_still_ends_in_a_pulse(make_rig):
    rig = lit(make_rig, "pico", CXA, 100, 10)
    Vsync(rig).start(200)
    rig.do("bl.strobe(2)\nfrom backlight.ports.rp2.vsync import _running")
    rig.run(100)
    strobe = rig.board.eval("_running[0]")

    def trial(step):
        strobe.hold(1)
        stall_at(rig, step, STALL_MS)
        rig.board.run(30)
        assert strobe.sync_in_ms() == 0 and rig.panel.edges["blink"][-1][1] == 1
        rig.finish()

    sweep(trial, range(10))
