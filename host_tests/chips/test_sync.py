"""The frame lock: PWM at a whole multiple of VSYNC, and in step with it."""

import bisect
import itertools

import pytest

from backlightctl.sim.controls.vsync import Vsync
from support.chips import AX, CXA, US, status
from support.firmware import excuse_the_pause
from support.rig import CHIPS, MS
from support.strobing import LOCK_MS, flashes, mean_light, wired

SLOW = {"chip": "pwm"}
FAST = CHIPS["anx6934"]
BOTH = ["pico", "blackpill"]
# The nearest whole numbers to 1000 Hz and to 25000 Hz over each rate.
CASES = [
    (SLOW, 59.94, 17),
    (SLOW, 60, 17),
    (SLOW, 144, 7),
    (FAST, 59.94, 417),
    (FAST, 60, 417),
    (FAST, 144, 174),
]
NAMES = [f"{options['chip']}-{hz}" for options, hz, _ in CASES]


def synced(make_rig, target, options, percent=40, roles=("pwm", "en")):
    rig = make_rig(target)
    rig.add(wired(target, options | {"sync": True, "curve": "linear"}, roles))
    rig.do(f"bl.set({percent})")
    return rig, Vsync(rig.board, rig.panel.plan.pins["vsync"])


def worst_phase_ns(rig, vsync, since_ns, multiple):
    """Each frame since then has that many periods. Returns the worst first period's error."""
    starts = [start for start, _ in flashes(rig, since_ns)]
    edges = [t_ns for t_ns in vsync.frames if starts[1] < t_ns < starts[-2]]
    half_ns = (edges[1] - edges[0]) // (2 * multiple)
    firsts = [bisect.bisect(starts, t_ns - half_ns) for t_ns in edges]
    assert {b - a for a, b in itertools.pairwise(firsts)} == {multiple}
    return max(abs(starts[first] - t_ns) for first, t_ns in zip(firsts, edges, strict=True))


def check_lock(rig, vsync, hz, multiple, ms=100):
    start_ns = rig.board.now_ns
    rig.run(ms)
    worst_ns = worst_phase_ns(rig, vsync, start_ns, multiple)
    assert worst_ns <= max(0.05e9 / (hz * multiple), 5 * US)
    found = status(rig, "sync")
    assert (found["state"], found["multiple"]) == ("locked", multiple)
    assert found["vsync_hz"] == pytest.approx(hz, rel=0.0002)
    return worst_ns


@pytest.mark.parametrize("target", BOTH)
@pytest.mark.parametrize(("options", "hz", "multiple"), CASES, ids=NAMES)
def test_it_locks_within_a_second(make_rig, target, options, hz, multiple):
    rig, vsync = synced(make_rig, target, options)
    assert status(rig, "sync")["state"] == "no vsync"
    vsync.play(hz)
    rig.run(LOCK_MS)
    check_lock(rig, vsync, hz, multiple)
    assert mean_light(rig, 20) == pytest.approx(0.4, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("target", BOTH)
@pytest.mark.parametrize("percent", [1.1, 100])
@pytest.mark.parametrize(
    ("options", "roles", "multiples"),
    [
        (SLOW, ("pwm", "en"), (17, 7)),
        (AX, ("en", "ctrl0", "ctrl1"), (16, 6)),  # It takes no more than 1 kHz.
        pytest.param(CHIPS["ap3064"], ("pwm", "en"), (333, 138), marks=pytest.mark.soak),
        pytest.param(CXA | {"pwm_hz": 20000}, ("pwm", "en"), (334, 139), marks=pytest.mark.soak),
    ],
    ids=["pwm", "ax7701", "ap3064", "cxa3834am"],
)
def test_locking_losing_and_locking_again_breaks_no_limit(
    make_rig, target, percent, options, roles, multiples
):
    percent = max(percent, 11 if options is AX else 2.2 if options["chip"] == "cxa3834am" else 0)
    rig, vsync = synced(make_rig, target, options, percent, roles)
    for hz, multiple in zip((60, 144), multiples, strict=True):
        vsync.play(hz, after_ns=round(0.37 * MS * hz / 60))
        rig.run(LOCK_MS)
        check_lock(rig, vsync, hz, multiple, 50)
        assert mean_light(rig, 20) == pytest.approx(percent / 100, rel=0.01)
        vsync.play(0)
        rig.run(450)
        assert status(rig, "sync") == {
            "state": "no vsync",
            "reason": "no vsync",
            "vsync_hz": None,
            "multiple": None,
        }
        assert mean_light(rig, 20) == pytest.approx(percent / 100, rel=0.01)


@pytest.mark.parametrize("target", BOTH)
def test_levels_and_fades_stay_in_step(make_rig, target):
    rig, vsync = synced(make_rig, target, FAST | {"pwm_hz": 6000})
    vsync.play(59.94)
    rig.run(600)
    start_ns = rig.board.now_ns
    for call in "set(80)", "set(5)", "fade(100, 100)", "fade(3, 100)":
        rig.do("bl." + call)
        rig.run(113)
    assert worst_phase_ns(rig, vsync, start_ns, 100) <= 5 * US


@pytest.mark.parametrize(("target", "reason"), [("pico", None), ("blackpill", "too dim")])
def test_under_the_shortest_pulse_the_light_is_right(make_rig, target, reason):
    rig, vsync = synced(make_rig, target, FAST, 0.4)
    vsync.play(60)
    rig.run(500)
    assert status(rig, "sync")["reason"] == reason
    assert mean_light(rig, 30) == pytest.approx(0.004, rel=0.01)


@pytest.mark.parametrize("target", BOTH)
def test_it_rests_during_a_strobe(make_rig, target):
    rig, vsync = synced(make_rig, target, SLOW)
    rig.panel.model.allow("strobe")
    vsync.play(60)
    rig.run(LOCK_MS)
    rig.do("bl.strobe(2, 100)")
    assert mean_light(rig, 50) == pytest.approx(0.08, rel=0.005)
    assert status(rig, "sync")["reason"] == "strobing"
    rig.do("bl.strobe(0)")
    rig.run(LOCK_MS)
    check_lock(rig, vsync, 60, 17)


@pytest.mark.emulated
@pytest.mark.soak
@pytest.mark.parametrize(("options", "hz", "multiple"), CASES, ids=NAMES)
def test_on_the_interpreter_in_a_long_call_and_a_flash_write(make_rig, options, hz, multiple):
    rig, vsync = synced(make_rig, "emulated-pico", options)
    vsync.play(hz)
    rig.run(LOCK_MS)
    worst = [check_lock(rig, vsync, hz, multiple)]
    start_ns = rig.board.now_ns
    rig.board.block(50)
    worst.append(worst_phase_ns(rig, vsync, start_ns, multiple))
    assert max(worst) <= max(0.05e9 / (hz * multiple), 5 * US)
    for ms in 45, 45, 45, *[400] * (options is SLOW):
        start_ns = rig.board.now_ns
        rig.board.stall(ms)
        rig.run(53)
        worst.append(worst_phase_ns(rig, vsync, start_ns, multiple))
    print("at rest, in a call, in three writes of 45 ms and one of 400:", worst)
    # With no trimming, each 40 us period can be out by one count of 8 ns: over 45 ms and a frame, by 12.4 us.
    assert max(worst) <= (0.05e9 / (hz * multiple) if options is SLOW else 17.4 * US)
    rig.board.stall(400)
    rig.run(100)
    check_lock(rig, vsync, hz, multiple, 50)
    assert b"Error" not in rig.board.receive()


@pytest.mark.parametrize("target", BOTH)
def test_it_locks_again_after_each_soft_reset(make_rig, target):
    rig = make_rig(target, wired(target, SLOW | {"sync": True, "restore": 60, "console": False}))
    vsync = Vsync(rig.board, rig.panel.plan.pins["vsync"])
    vsync.play(60)
    for _ in range(5):
        rig.run(LOCK_MS)
        check_lock(rig, vsync, 60, 17)
        start_ns = rig.board.now_ns
        rig.board.soft_reset()
        rig.run(20)
        excuse_the_pause(rig.panel, start_ns, rig.board.now_ns)
