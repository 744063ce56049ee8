"""A strobe that is steered into step with VSYNC, and what it does when the source changes."""

import pytest

from support.chips import CXA, SLOW_PICO, SOAK_PICO, US, raised, status
from support.light import lightness
from support.rig import CHIPS, MS
from support.strobing import LOCK_MS, fed, flashes, lightness_range, mean_light, wired, worst_start_ns

PWM = {"chip": "pwm", "curve": "linear"}
BOTH = ["pico", "blackpill"]
OTHERS = [pytest.param(each, marks=pytest.mark.soak) for each in ("pico2", "pyboard", "nucleo")]
HOG = "import rp2\n@rp2.asm_pio()\ndef hog():\n for _ in range(25):\n  nop()\n"


def state(rig):
    return status(rig, "strobe")["state"], status(rig, "strobe")["reason"]


def check_lock(rig, vsync, delay_ms, ms=120):
    start_ns = rig.board.now_ns
    rig.run(ms)
    worst_ns = worst_start_ns(rig, vsync, start_ns, delay_ms)
    assert worst_ns <= 5 * US
    assert state(rig) == ("locked", None)
    return worst_ns


@pytest.mark.parametrize("target", [*BOTH, *OTHERS])
@pytest.mark.parametrize(("hz", "delay_ms"), [(48, 5), (59.94, 0), (60, 5), (120, 5), (144, 4.9), (240, 2)])
def test_each_flash_is_on_time_from_any_phase(make_rig, target, hz, delay_ms):
    rig, vsync = fed(make_rig, target, PWM)
    for quarter in range(4):
        rig.do("bl.strobe(0)")
        vsync.play(hz, after_ns=round(1 + quarter * 2.5e8 / hz))
        rig.do(f"bl.strobe(2, delay_ms={delay_ms})")
        rig.run(LOCK_MS * (1.3 if hz == 48 else 1))  # At the slowest rate, it can only catch up.
        start_ns = rig.board.now_ns
        check_lock(rig, vsync, delay_ms)
        assert [width for _, width in flashes(rig, start_ns)][:3] == pytest.approx([2 * MS] * 3, abs=US)
        assert status(rig, "strobe")["hz"] == pytest.approx(hz, rel=0.0002)


@pytest.mark.parametrize("target", BOTH)
@pytest.mark.parametrize("options", [PWM, CXA], ids=["pwm", "blink"])
def test_vsync_invert_counts_from_the_falling_edge(make_rig, target, options):
    roles = ("pwm", "en", "blink")[: 2 + (options is CXA)]
    rig, vsync = fed(make_rig, target, options | {"vsync_invert": True}, roles=roles)
    vsync.play(100)
    rig.do("bl.strobe(2, delay_ms=1)")
    rig.run(LOCK_MS)
    check_lock(rig, vsync, 1.1)  # The source's pulse lasts 0.1 ms.


@pytest.mark.parametrize("target", BOTH)
def test_the_width_and_the_level_change_in_step_and_the_delay_with_no_flash(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM, 10)
    vsync.play(60)
    rig.do("bl.strobe(2, None, 5, True)")
    rig.run(LOCK_MS)
    for call in "strobe(3, None, 5, True)", "set(5)", "fade(10, 100)":
        start_ns = rig.board.now_ns
        rig.do("bl." + call)
        rig.run(150)
        assert worst_start_ns(rig, vsync, start_ns, 5) <= 5 * US
    for delay_ms in 12, 6:
        start_ns = rig.board.now_ns
        rig.do(f"bl.strobe(3, None, {delay_ms}, True)")
        rig.run(700)
        check_lock(rig, vsync, delay_ms)
        least, most = lightness_range(rig, start_ns)
        assert lightness(0.1) - 1.3 < least <= most < lightness(0.1005)


def run_changes(rig, vsync, light):
    """Returns the worst L* error."""
    rig.do("bl.strobe(2, None, 1, True)")
    start_ns = rig.board.now_ns
    for rates, expected in (
        ((60,), ("locked", None)),
        ((59.94,), ("locked", None)),
        ((144,), ("locked", None)),
        ((0,), ("no vsync", "no vsync")),
        ((60,), ("locked", None)),
        ((48, 144), ("no vsync", "variable refresh")),
        ((300,), ("no vsync", "rate out of range")),
        ((120,), ("locked", None)),
    ):
        vsync.play(*rates)
        rig.run(1.3 * LOCK_MS)
        assert state(rig) == expected
        assert status(rig, "strobe")["flashing"] == (expected[0] == "locked")
    return [star - lightness(light) for star in lightness_range(rig, start_ns)]


@pytest.mark.slow
@pytest.mark.parametrize("target", [*BOTH, SOAK_PICO])
@pytest.mark.parametrize("percent", [2, 11.5])
def test_the_light_holds_through_every_change_of_source(make_rig, target, percent):
    rig, vsync = fed(make_rig, target, PWM, percent)
    errors = run_changes(rig, vsync, percent / 100)
    print(f"{errors[0]:.2f} to {errors[1]:.2f} L*")
    assert -2 < errors[0] <= errors[1] < 2
    check_lock(rig, vsync, 1)


@pytest.mark.soak
@pytest.mark.parametrize("target", BOTH)
def test_blink_keeps_the_brightness_through_them_too(make_rig, target):
    rig, vsync = fed(make_rig, target, CXA | {"curve": "linear"}, 8, ("pwm", "en", "blink"))
    rig.do("bl.strobe(2, None, 1, True)")
    for hz in 60, 120, 0, 60:
        vsync.play(hz)
        rig.run(LOCK_MS)
        start_ns = rig.board.now_ns
        rig.run(100)
        mean_ma = rig.panel.model.mean_ma(start_ns, rig.panel.catch_up())
        assert lightness(mean_ma / 200) == pytest.approx(lightness(0.08), abs=0.5)
        assert state(rig)[0] == ("locked" if hz else "no vsync")


@pytest.mark.parametrize("target", BOTH)
def test_without_keep_brightness_the_mean_of_the_last_rate_stays(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM)
    vsync.play(100)
    rig.do("bl.strobe(2)")
    rig.run(LOCK_MS)
    vsync.play(0)
    rig.run(500)
    for percent, flashing in (100, False), (2, True):  # 0.4 % is under the floor of steady light.
        rig.do(f"bl.set({percent})")
        rig.run(20)
        assert mean_light(rig, 50) == pytest.approx(0.002 * percent, rel=0.005)
        assert status(rig, "output") == pytest.approx(0.002 * percent, rel=0.005)
        assert (state(rig)[0], status(rig, "strobe")["flashing"]) == ("no vsync", flashing)


@pytest.mark.parametrize("target", BOTH)
@pytest.mark.parametrize("options", [PWM, CXA | {"curve": "linear"}], ids=["pwm", "blink"])
def test_steady_light_is_no_brighter_than_the_flashes_were(make_rig, target, options):
    rig, vsync = fed(make_rig, target, options, 100, ("pwm", "en", "blink")[: 2 + (options is not PWM)])
    vsync.play(100)
    rig.do("bl.strobe(2, None, 0, True)")
    rig.run(250)
    vsync.play(0)
    rig.run(450)
    assert (status(rig, "strobe")["flashing"], status(rig, "strobe")["limited"]) == (False, True)
    assert mean_light(rig, 10) == pytest.approx(0.2, rel=0.005)
    rig.do("bl.set(10)\nbl.fade(100, 90)")
    assert mean_light(rig, 100) == pytest.approx(0.195, abs=0.005)


@pytest.mark.parametrize("target", BOTH)
def test_a_rate_that_the_chip_or_the_delay_rules_out_is_steady_light(make_rig, target):
    rig, vsync = fed(make_rig, target, CHIPS["anx6934"] | {"curve": "linear", "pwm_hz": 1000}, 10)
    rig.do("bl.strobe(2, None, 5, True)")
    for hz, reason in (60, "rate out of range"), (100, None), (200, "rate out of range"):
        vsync.play(hz)
        rig.run(LOCK_MS)
        assert state(rig)[1] == reason
        assert mean_light(rig, 50) == pytest.approx(0.1, rel=0.005)


@pytest.mark.parametrize("target", BOTH)
def test_glitches_move_no_flash(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM)
    vsync.play(60)
    rig.do("bl.strobe(2, delay_ms=5)")
    rig.run(LOCK_MS)
    for index in range(12):
        rig.board.call_at(rig.board.now_ns + round((index + 0.3) * 68 * MS), vsync.glitch)
    check_lock(rig, vsync, 5, 900)


@pytest.mark.parametrize("target", BOTH)
def test_noise_cannot_flood_the_processor(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM, 10)
    rig.do("bl.strobe(2, None, 0, True)\nlock = bl.driver.pacer._lock\nseen = []\nstray = lock._on_stray")
    rig.do("lock._on_stray = lambda frame: seen.append(stray(frame))")
    vsync.play(5000)
    assert mean_light(rig, 500) == pytest.approx(0.1, rel=0.005)
    assert rig.get("len(seen)") < 400
    vsync.play(60)
    rig.run(LOCK_MS)
    check_lock(rig, vsync, 0)


@pytest.mark.parametrize("target", BOTH)
def test_a_current_waits_for_the_rate(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM | {"full_ma": 100})
    rig.do("bl.strobe(2)")
    assert "VSYNC" in raised(rig, "bl.set_current(10)", "ValueError")
    vsync.play(120)
    rig.do("bl.set_current(10)")
    rig.run(LOCK_MS)
    assert mean_light(rig, 50) == pytest.approx(0.1, rel=0.005)


@pytest.mark.parametrize("target", BOTH)
def test_it_locks_again_after_off_and_after_a_change_of_clock(make_rig, target):
    rig, vsync = fed(make_rig, target, PWM)
    vsync.play(120)
    rig.do("import machine\nbl.strobe(2, delay_ms=1)")
    for code in "bl.off()\nbl.on()", f"machine.freq({133 if target == 'pico' else 84}_000_000)":
        rig.run(LOCK_MS)
        rig.do(code)
        rig.run(1.5 * LOCK_MS)
        check_lock(rig, vsync, 1)


def test_with_pio_full_the_light_is_steady_and_the_status_says_so(make_rig):
    rig, vsync = fed(make_rig, "pico", PWM, 10)
    vsync.play(60)
    rig.do(HOG + "rp2.PIO(0).add_program(hog)\nrp2.PIO(1).add_program(hog)\nbl.strobe(2, None, 0, True)")
    assert mean_light(rig, 300) == pytest.approx(0.1, rel=0.005)
    assert "PIO" in status(rig, "clash") and "PIO" in state(rig)[1]


def test_ending_it_gives_pio_back(make_rig):
    rig, _ = fed(make_rig, "pico", PWM)
    rig.do("bl.strobe(2)\nbl.strobe(0)\nbl.strobe(2)\nbl.close()\n" + HOG + "rp2.PIO(0).add_program(hog)")
    assert rig.get("[n for n in range(8) if rp2.StateMachine(n).active()]") == []


@pytest.mark.parametrize(
    ("target", "pins", "words"),
    [
        ("blackpill", {"vsync": "B13"}, "no timer channel"),
        ("blackpill", {"vsync": "B8"}, "channel 1 or 2"),
        ("blackpill", {"vsync": "B6", "pwm": "B7"}, "both need"),
        ("blackpill-cp", {}, "CircuitPython cannot follow VSYNC"),
        ("pico-cp", {}, "CircuitPython cannot follow VSYNC"),
    ],
)
def test_a_pin_or_a_port_that_cannot_time_vsync_says_so(make_rig, target, pins, words):
    rig, options = make_rig(target), wired(target, PWM)
    options["pins"] |= pins
    assert words in raised(rig, f"Backlight(sync=True, **{options!r})", "ValueError")
    rig.add(options)
    assert words in raised(rig, "bl.strobe(2)", "ValueError")


@pytest.mark.parametrize(
    ("target", "hz", "delay_ms"),
    [
        *[(target, 59.94, 5) for target in BOTH],
        pytest.param("emulated-pico", 120, 5, marks=SLOW_PICO.marks),
        *[
            pytest.param("emulated-pico", *each, marks=SOAK_PICO.marks)
            for each in ((48, 5), (59.94, 5), (240, 2))
        ],
    ],
)
def test_the_lock_holds_in_a_long_call_and_a_flash_write(make_rig, target, hz, delay_ms):
    """On the interpreter, a hard handler that allocated would print a MemoryError."""
    rig, vsync = fed(make_rig, target, PWM)
    vsync.play(hz)
    rig.do(f"bl.strobe(2, delay_ms={delay_ms})")
    rig.run(LOCK_MS * (1.3 if hz == 48 else 0.8))
    worst = [check_lock(rig, vsync, delay_ms)]
    start_ns = rig.board.now_ns
    rig.board.block(70)
    worst.append(worst_start_ns(rig, vsync, start_ns, delay_ms))
    for ms in 45, 45, 45, 400:
        start_ns = rig.board.now_ns
        rig.board.stall(ms)
        rig.run(130)
        worst.append(worst_start_ns(rig, vsync, start_ns, delay_ms))
    print("at rest, in a call, in three writes of 45 ms and one of 400:", worst)
    assert max(worst) <= 5 * US
    assert state(rig)[0] == "locked" and b"Error" not in rig.board.receive()
