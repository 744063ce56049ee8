import random

import pytest

from support.chips import CXA, SLOW_PICO, US, Vsync, level, lit, raised, status
from support.light import pulses, spacings
from support.rig import MS, PORTS, SHIMS

FULL_MA = 200
RATES = (48, 50, 59.94, 75, 100, 120, 144, 165, 200, 240)


def train(rig, since_ns):
    return pulses(rig.panel.edges["blink"], since_ns)


def mean_share(rig, ms):
    """Let time pass, and return the model's current over whole strobe periods, as a part of full scale."""
    start_ns = rig.board.now_ns
    rig.run(ms)
    rig.panel.catch_up()
    seen = train(rig, start_ns)
    return rig.panel.model.mean_ma(seen[0][0], seen[-1][0]) / FULL_MA


def check_locked(rig, vsync, since_ns, pulse_ms, delay_ms):
    """From then on, each VSYNC edge has its pulse and there is no other. Returns the worst edge's error."""
    seen = train(rig, since_ns)
    due = [edge + delay_ms * MS for edge in vsync.edges]
    due = [t_ns for t_ns in due if seen[0][0] - MS < t_ns < seen[-1][0] + MS]
    assert len(seen) == len(due) >= 2
    errors = [
        (start - t_ns, start + width - t_ns - pulse_ms * MS)
        for (start, width), t_ns in zip(seen, due, strict=True)
    ]
    worst_ns = max(abs(error) for pair in errors for error in pair)
    assert worst_ns <= 10 * US
    assert status(rig, "strobe")["state"] == "locked"
    return worst_ns


@pytest.fixture
def synced(make_rig):
    """At full brightness PWM_DIM stands still, so the light is BLINK's."""

    def make(target="pico"):
        rig = lit(make_rig, target, CXA, 100, 10)
        return rig, Vsync(rig)

    return make


@pytest.mark.parametrize("target", SHIMS)
def test_free_running(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    rate_error = 0.021 if target.endswith("-cp") else 0.0002
    for pulse_ms, hz in (2, 48), (20, 48), (2, 240), (4, 240), (3, 120), (2.5, 59.94):
        rig.do(f"bl.strobe({pulse_ms}, {hz})")
        rig.run(45)
        start_ns = rig.board.now_ns
        assert mean_share(rig, 70) == pytest.approx(status(rig, "output"), rel=0.001)
        seen = train(rig, start_ns)
        assert seen[0][1] == pytest.approx(pulse_ms * MS, rel=0.001)
        assert spacings(seen)[0] == pytest.approx(1e9 / hz, rel=rate_error)
        assert status(rig, "strobe")["state"] == "free"
    rig.do("bl.strobe(0)")
    assert rig.panel.measure_ma(30) == pytest.approx(FULL_MA)
    assert status(rig, "strobe") is None


@pytest.mark.parametrize("target", PORTS)
def test_status_and_set_current_allow_for_the_duty(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    rig.do("bl.strobe(2, 125)\nbl.set_current(20)")
    rig.run(25)
    assert mean_share(rig, 45) * FULL_MA == pytest.approx(20, rel=0.005)
    assert status(rig, "current_ma") == pytest.approx(20)
    assert "to 50" in raised(rig, "bl.set_current(51)", "ValueError")
    rig.do("bl.set(0.0001)")
    assert status(rig, "output") == pytest.approx(status(rig, "floor"), rel=0.001)


@pytest.mark.parametrize("target", PORTS)
def test_a_strobe_waits_while_off_and_outlasts_off(make_rig, target):
    rig = make_rig(target)
    rig.add(CXA)
    rig.do("bl.strobe(2, 100)")
    for _ in range(2):
        rig.run(30)
        assert (level(rig, "blink"), status(rig, "strobe")["state"]) == (0, "idle")
        start_ns = rig.board.now_ns
        rig.do("bl.set(100)")
        rig.run(30)
        assert mean_share(rig, 50) == pytest.approx(0.2, rel=0.002)
        assert max(width for _, width in train(rig, start_ns)) < 2.02 * MS
        rig.do("bl.off()")


@pytest.mark.slow
@pytest.mark.parametrize("hz", RATES)
def test_it_locks_within_100_ms_at_any_phase(synced, hz):
    rig, vsync = synced()
    worst_ns = 0
    for eighth in range(8):
        for delay_ms in 0, round(1000 / hz - 2.2, 1):
            vsync.start(hz, 0.01 + 125 * eighth / hz)
            start_ns = rig.board.now_ns
            rig.do(f"bl.strobe(2, delay_ms={delay_ms})")
            rig.run(170)
            worst_ns = max(worst_ns, check_locked(rig, vsync, start_ns + (100 + delay_ms) * MS, 2, delay_ms))
            assert status(rig, "strobe")["hz"] == pytest.approx(hz, rel=0.001)
            assert status(rig, "output") == pytest.approx(2 * hz / 1000, rel=0.001)
            rig.do("bl.strobe(0)")
    print(f"worst {worst_ns / US:.1f} us")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hz", "pulse_ms", "within_ms"),
    [(48, 8, 100), (60, 8, 100), (120, 8, 100), (240, 4, 100), (48, 12, 125), (60, 16, 150), (48, 18, 250)],
)
def test_wide_pulses_lock_as_fast_as_legal_periods_allow(synced, hz, pulse_ms, within_ms):
    rig, vsync = synced()
    rig.do(f"bl.strobe({pulse_ms})")
    for part in range(12):
        vsync.stop()
        rig.run(60)
        start_ns = vsync.start(hz, 0.01 + 1.75 * part)
        rig.run(within_ms + 90)
        check_locked(rig, vsync, start_ns + within_ms * MS, pulse_ms, 0)


@pytest.mark.parametrize("hz", [48, 59.94, 240])
@pytest.mark.parametrize("high_us", [2, 2000, -2, -300])
def test_narrow_wide_and_active_low_vsync(synced, hz, high_us):
    rig, vsync = synced()
    start_ns = vsync.start(hz, high_us=high_us)
    rig.do("bl.strobe(2.5, delay_ms=0.7)")
    rig.run(300)
    check_locked(rig, vsync, start_ns + 100 * MS, 2.5, 0.7)


def lose_and_regain(rig, vsync, hz, other, back_after_ms):
    """`other` is a rate out of range, or the level at which VSYNC stops."""
    if other > 1:
        vsync.start(other, 3)
    else:
        vsync.stop(other)
    rig.run(70)
    assert mean_share(rig, 130) == pytest.approx(2 * hz / 1000, rel=0.003)
    assert status(rig, "strobe")["state"] == "no vsync"
    assert status(rig, "output") == pytest.approx(2 * hz / 1000, rel=0.003)
    start_ns = vsync.start(hz, back_after_ms)
    rig.run(170 + back_after_ms)
    return check_locked(rig, vsync, start_ns + 100 * MS, 2, 0)


@pytest.mark.parametrize(
    ("hz", "other"),
    [
        pytest.param(hz, other, marks=pytest.mark.soak if (row + column) % 4 else pytest.mark.slow)
        for row, hz in enumerate((48, 59.94, 120, 240))
        for column, other in enumerate((0, 1, 10, 24, 40, 47, 245, 300, 480, 5000))
    ],
)
def test_without_a_usable_vsync_the_light_stays_and_the_lock_returns(synced, hz, other):
    rig, vsync = synced()
    vsync.start(hz)
    rig.do("bl.strobe(2)")
    rig.run(150)
    for quarter in range(4):
        lose_and_regain(rig, vsync, hz, other, 0.1 + 250 * quarter / hz)


def test_before_any_vsync_it_runs_at_60_hz(synced):
    rig, _ = synced()
    rig.do("bl.strobe(2)")
    assert mean_share(rig, 100) == pytest.approx(0.12, rel=0.001)
    assert status(rig, "strobe")["state"] == "no vsync"


def test_a_frame_too_short_for_the_delay_and_pulse_is_no_vsync(synced):
    rig, vsync = synced()
    vsync.start(120)
    rig.do("bl.strobe(2, delay_ms=7)")
    share = mean_share(rig, 200)
    assert status(rig, "strobe")["state"] == "no vsync"
    assert status(rig, "output") == pytest.approx(share, rel=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("delay_ms", [0, 1.5])
def test_it_follows_any_change_of_rate(synced, delay_ms):
    rig, vsync = synced()
    rig.do(f"bl.strobe(2, delay_ms={delay_ms})")
    chance = random.Random(1)
    for _ in range(100):
        hz = chance.choice([48, 60, 120, 240, chance.uniform(48, 240)])
        start_ns = vsync.start(hz, chance.uniform(0.01, 21))
        rig.run(190)
        check_locked(rig, vsync, start_ns + 100 * MS, 2, delay_ms)


@pytest.mark.parametrize("hz", [48, 59.94, 240])
def test_the_lock_holds_with_interrupts_off(synced, hz):
    rig, vsync = synced()
    vsync.start(hz)
    rig.do("bl.strobe(2, delay_ms=1)")
    rig.run(150)
    start_ns = rig.board.now_ns
    for ms in 3, 45, 400, 7:
        rig.board.stall(ms)
        rig.run(63)
    check_locked(rig, vsync, start_ns, 2, 1)


def test_vsync_lost_with_interrupts_off_keeps_blink_legal(synced):
    rig, vsync = synced()
    vsync.start(120)
    rig.do("bl.strobe(2)")
    rig.run(150)
    vsync.stop()
    start_ns = rig.board.now_ns
    rig.board.stall(400)
    assert len(train(rig, start_ns)) == pytest.approx(48, abs=3)
    start_ns = vsync.start(120)
    rig.run(170)
    check_locked(rig, vsync, start_ns + 100 * MS, 2, 0)


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
def test_changing_or_ending_at_any_moment_breaks_no_limit(make_rig, target):
    rig = lit(make_rig, target, CXA, 100)
    calls = [
        "strobe(0)",
        "strobe(2, 48)",
        "strobe(2, 240)",
        "strobe(4, 240)",
        "strobe(19, 50)",
        "off()",
        "on()",
    ]
    if target == "pico":
        Vsync(rig).start(59.94)
        calls += ["strobe(2)", "strobe(3, delay_ms=12)"]
    chance = random.Random(2)
    for _ in range(150):
        rig.do("bl." + chance.choice(calls))
        rig.run(chance.choice([0, 0, chance.uniform(0, 25)]))
    rig.do("bl.on()\nbl.strobe(0)")
    rig.run(10)
    assert rig.panel.measure_ma(30) == pytest.approx(FULL_MA)


@pytest.mark.parametrize("call", ["strobe(3, 100)", "strobe(3)"])
def test_ctrl_c_in_a_change_leaves_the_strobe_asked_for(synced, call):
    rig, vsync = synced()
    vsync.start(100)
    for after_ms in 0.1, 20, 66, 69, 72, 75, 78:
        rig.do("bl.strobe(2, 240)")
        rig.board.interrupt_at(rig.board.now_ns + round(after_ms * MS))
        rig.do(f"import time\ntry:\n bl.{call}\n time.sleep_ms(90)\nexcept KeyboardInterrupt:\n pass")
        rig.run(100)
        assert mean_share(rig, 50) == pytest.approx(0.3, rel=0.002)


HOG = "import rp2\n@rp2.asm_pio()\ndef hog():\n for _ in range({}):\n  nop()\n"


@pytest.mark.parametrize(
    "taken",
    [
        HOG.format(32) + "rp2.PIO(0).add_program(hog)",
        HOG.format(31) + "rp2.PIO(1).add_program(hog)",
        HOG.format(1) + "for n in range(4):\n rp2.StateMachine(n, hog, freq=2000).active(1)",
    ],
    ids=["PIO0 full", "PIO1 full", "no state machine"],
)
def test_with_pio_taken_it_says_so_and_stays_lit(synced, taken):
    rig, _ = synced()
    rig.do(taken)
    assert "PIO" in raised(rig, "bl.strobe(2)", "OSError")
    assert status(rig, "strobe") is None
    assert rig.panel.measure_ma(30) == pytest.approx(FULL_MA)


def test_close_gives_pio_back(synced):
    rig, _ = synced()
    rig.do("bl.strobe(2)\nbl.close()\n" + HOG.format(32))
    rig.do("rp2.PIO(0).add_program(hog)\nrp2.PIO(1).add_program(hog)")
    assert rig.get("[n for n in range(8) if rp2.StateMachine(n).active()]") == []


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("1.99, 120", "pulse_ms"),
        ("8.3, 120", "pulse_ms"),
        ("-1", "pulse_ms"),
        ("'2', 120", "pulse_ms"),
        ("float('nan')", "pulse_ms"),
        ("21", "pulse_ms"),
        ("2, 47.9", "hz"),
        ("2, 240.1", "hz"),
        ("2, 0", "hz"),
        ("2, 120, 1", "delay_ms"),
        ("2, None, -1", "delay_ms"),
        ("2, None, 19", "delay_ms"),
    ],
)
def test_a_wrong_strobe_changes_nothing(synced, arguments, word):
    rig, _ = synced()
    rig.do("bl.strobe(3, 100)")
    assert word in raised(rig, f"bl.strobe({arguments})", "ValueError")
    assert mean_share(rig, 50) == pytest.approx(0.3, rel=0.001)


@pytest.mark.parametrize(
    ("target", "options", "call", "words"),
    [
        ("pico", CXA | {"pins": {"pwm": 2, "en": 3, "blink": 8}}, "2", "vsync pin"),
        *[(target, CXA, "2", "MicroPython on a Pico") for target in PORTS[2:]],
        ("blackpill", CXA, "2", "vsync pin"),
    ],
)
def test_what_cannot_strobe_says_why(make_rig, target, options, call, words):
    assert words in raised(lit(make_rig, target, options, 100, 0), f"bl.strobe({call})", "ValueError")


@pytest.mark.parametrize("target", [SLOW_PICO])
def test_the_lock_on_the_interpreter(synced, target):
    """A hard handler that allocated would print a MemoryError and be switched off."""
    rig, vsync = synced(target)
    rig.do("bl.strobe(2)")
    errors = []
    for index, hz in enumerate((48, 240, 59.94, 143.7, 120)):
        start_ns = vsync.start(hz, 1 + 3.3 * index, high_us=(2, -300, 200)[index % 3])
        rig.run(190)
        errors.append(check_locked(rig, vsync, start_ns + 100 * MS, 2, 0))
    errors += [lose_and_regain(rig, vsync, 120, other, 2.9) for other in (0, 40, 300)]

    for hz, delay_ms in (240, 1.5), (48, 17):
        vsync.start(hz)
        rig.do(f"bl.strobe(2.5, delay_ms={delay_ms})")
        start_ns = rig.board.now_ns
        rig.run(140)
        rig.board.stall(100)
        rig.run(50)
        errors.append(check_locked(rig, vsync, start_ns + (100 + delay_ms) * MS, 2.5, delay_ms))
    print(f"worst {max(errors) / US:.1f} us")

    rig.do("bl.strobe(3, 100)")
    assert mean_share(rig, 50) == pytest.approx(0.3, rel=0.001)
    rig.do("bl.strobe(2)\nbl.strobe(0)")
    assert rig.panel.measure_ma(30) == pytest.approx(FULL_MA)
    rig.do("bl.strobe(2)")
    assert b"Error" not in rig.board.receive()
