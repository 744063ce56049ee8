"""CircuitPython's pulses: fades that DMA plays through PIO, and pwmio where it cannot."""

import itertools

import pytest

from support.chips import lit, raised, status, windows
from support.circuitpython import TAKE_MACHINES, assert_on_the_line
from support.forking import sweep
from support.light import curve_lightness, gaps, lightness, pulses, spacings
from support.rig import CHIPS, MS

ANX = CHIPS["anx6934"]
RP2 = ["pico-cp", "pico2-cp"]


def train(rig, since_ns=0):
    return pulses(rig.panel.edges["pwm"], since_ns)


@pytest.mark.parametrize(("first", "last"), [(0.01, 100), (100, 0.01)])
@pytest.mark.parametrize("options", [{}, {"min_hz": 3000}, {"pwm_hz": 1000}])
@pytest.mark.parametrize("target", RP2)
def test_a_fade_of_2_s_needs_no_poll(make_rig, target, options, first, last):
    rig = lit(make_rig, target, ANX | {"pwm_hz": 5000} | options, first, 20)
    start_ns = rig.board.now_ns
    rig.do(f"import time\nbl.fade({last}, 2000)\ntime.sleep(1)")
    rig.board.block(1100)
    assert_on_the_line(rig, start_ns, first, last, 2000)
    seen = windows(rig, start_ns, rig.board.now_ns, 10)
    assert min((later - earlier) * (last - first) for earlier, later in itertools.pairwise(seen)) > -5


def test_a_longer_fade_runs_on_from_rare_polls_and_catches_up_after_none(make_rig):
    rig = lit(make_rig, "pico-cp", ANX | {"pwm_hz": 1000}, 10, 20)
    start_ns = rig.board.now_ns
    rig.do("import time\nbl.fade(90, 16_000)\nfor _ in range(7): time.sleep(0.9); bl.poll()")
    assert_on_the_line(rig, start_ns, 10, 90, 16_000, tolerance=0.1)
    rig.board.run(4000)
    assert len({width for _, width in train(rig, rig.board.now_ns - 1900 * MS)}) == 1
    rig.do("bl.poll()")
    rig.board.run(12_000 - (rig.board.now_ns - start_ns) / MS - 10)
    assert rig.lightness(20) == pytest.approx(curve_lightness(70, rig.panel.plan.floor), abs=0.1)


@pytest.mark.parametrize(
    ("target", "options", "floor"),
    [
        ("pico-cp", {}, 504e-9 * 25_000),  # 63 cycles of 8 ns, in every period
        ("pico-cp", {"min_hz": 3000}, 504e-9 * 25_000 / 8),
        ("pico-cp", {"min_hz": 100}, 504e-9 * 100),
        ("pico2-cp", {"min_hz": 100}, 500e-9 * 100),
    ],
)
def test_the_floor_is_lower_only_when_min_hz_is_given(make_rig, target, options, floor):
    rig = lit(make_rig, target, ANX | options, 0.01, 20)
    assert status(rig, "floor") == pytest.approx(floor)
    for percent in 0.01, 0.3, 2, 9, 11.5, 40, 90, 99.8, 100:
        rig.do(f"bl.set({percent})")
        assert rig.lightness(31) == pytest.approx(curve_lightness(percent, floor), abs=0.1)
    rig.do("bl.fade(0.01, 70)")
    rig.run(50)
    rig.do("bl.fade(0.01, 30); bl.wait()")
    rig.run(30)
    assert min(width for _, width in train(rig)) >= 500
    assert max(gaps(train(rig))) <= 1e9 / options.get("min_hz", 25_000)


@pytest.mark.parametrize("pwm_hz", [50, 333, 1000, 4000, 17_000, 50_000])
@pytest.mark.parametrize("min_hz", [None, 50])
def test_any_frequency_is_met(make_rig, pwm_hz, min_hz):
    options = {"chip": "pwm", "pwm_hz": pwm_hz, "min_hz": min_hz or pwm_hz, "min_pulse_us": 5}
    rig = lit(make_rig, "pico2-cp", options, 1, 0)
    for percent in 0.01, 5, 60, 99:
        rig.do(f"bl.set({percent})")
        start_ns = rig.board.now_ns
        seen = rig.lightness(61 if percent < 10 else 4100 / pwm_hz)
        assert seen == pytest.approx(curve_lightness(percent, rig.panel.plan.floor), abs=0.2)
        if percent > 10:
            exact = pytest.approx(1e9 / pwm_hz, rel=0.004 if min_hz else 0.0002)
            assert all(spacing == exact for spacing in spacings(train(rig, start_ns)))


def test_the_floor_that_pwmio_gave_is_kept(make_rig):
    """Asked for 1 kHz, pwmio divides 125 MHz by 31/16 and counts to 65535. 100 us takes 6453 of those."""
    rig = lit(make_rig, "pico-cp", CHIPS["ax7701"], 0.0001, 5)
    assert rig.panel.measure_ma(20) / 20 == pytest.approx(6453 / 65535, rel=0.001)


def test_a_change_at_any_phase_of_a_fade_takes_over_within_six_periods(make_rig):
    rig = lit(make_rig, "pico-cp", ANX, 30, 10)
    rig.do("bl.fade(31, 2000)")

    def trial(phase_us):
        rig.board.run(phase_us / 1000)
        start_ns = rig.board.now_ns
        rig.do("bl.set(80)")
        rig.run(20)
        widths = [width for _, width in train(rig, start_ns)]
        old = len([width for width in widths if width < 5000])
        assert old <= 6 and len(set(widths[old:])) == 1
        assert {round(each, -2) for each in spacings(train(rig, start_ns - MS))} == {40_000}
        rig.finish()

    sweep(trial, range(0, 17_000, 1013))


def test_pulses_go_on_with_interrupts_off_as_in_a_flash_write(make_rig):
    rig = lit(make_rig, "pico-cp", ANX | {"pwm_hz": 5000}, 20, 10)
    rig.board.flash_write_ms = 400
    rig.do("bl.save(); bl.fade(60, 700); bl.save()")
    rig.run(400)
    assert rig.board.writes
    assert max(spacings(train(rig))) < 200_100
    assert rig.lightness(10) == pytest.approx(curve_lightness(60, rig.panel.plan.floor), abs=0.02)


@pytest.mark.parametrize("target", RP2)
def test_with_no_state_machine_free_pwmio_gives_the_same_light(make_rig, target):
    rig = make_rig(target)
    rig.do(TAKE_MACHINES)
    rig.add(ANX)
    rig.do("bl.set(20)")
    rig.run(20)
    start_ns = rig.board.now_ns
    rig.do("bl.fade(40, 200)")
    rig.run(240)
    assert_on_the_line(rig, start_ns, 20, 40, 200)
    rig.do("bl.off(); mine.pop().deinit(); bl.set(20); bl.fade(40, 20)")
    rig.board.run(40)
    assert lightness(rig.panel.measure_ma(5) / 20) > 40


def test_min_hz_with_no_state_machine_free_is_refused_by_name(make_rig):
    rig = make_rig("pico-cp")
    rig.add(ANX | {"min_hz": 1000})
    rig.do(TAKE_MACHINES)
    assert "GPIO2 cannot pulse: min_hz needs a PIO state machine" in raised(rig, "bl.set(20)", "OSError")
    assert (rig.get("bl.brightness"), rig.lightness(5), rig.board.driven("GP2")) == (0, 0, True)
    rig.do("mine.pop().deinit(); bl.set(20)")
    assert rig.lightness(20) > 0 and status(rig, "clash") is None


def test_with_no_dma_channel_free_polls_step_the_fade(make_rig):
    rig = lit(make_rig, "pico-cp", ANX, 20, 20)
    rig.board.port.pools.channels = 0
    start_ns = rig.board.now_ns
    rig.do("bl.fade(40, 200)")
    rig.run(240)
    assert_on_the_line(rig, start_ns, 20, 40, 200)


def test_a_neighbour_on_the_slice_is_no_clash_and_on_pwmios_timer_is_named(make_rig):
    servo = "import pwmio, microcontroller\nservo = pwmio.PWMOut(microcontroller.pin.{}, frequency=50)"
    rig = make_rig("pico-cp")
    rig.do(servo.format("GPIO18"))
    rig.add(ANX)
    rig.do("bl.set(50)")
    assert rig.lightness(20) > 0 and status(rig, "clash") is None

    rig = make_rig("blackpill-cp")
    rig.do(servo.format("PA09"))
    rig.add(ANX)
    assert "PA08 cannot pulse: another PWMOut has its timer" in raised(rig, "bl.set(50)", "OSError")
    assert "PA08" in status(rig, "clash")
    assert (rig.get("bl.brightness"), rig.lightness(5), rig.board.driven("A8")) == (0, 0, True)


@pytest.mark.parametrize("before", ["bl.off()", "bl.set(0.01)", "bl.fade(0.01, 9000)"])
@pytest.mark.parametrize("others", ["", TAKE_MACHINES], ids=["pio", "pwmio"])
def test_after_a_change_of_clock_the_limits_hold_from_the_next_call_or_poll(make_rig, others, before):
    rig = make_rig("pico-cp")
    rig.do(others)
    rig.add(ANX)
    rig.do(f"bl.set(0.02)\n{before}\nimport microcontroller\nmicrocontroller.cpu.frequency = 250_000_000")
    assert bool(status(rig, "clash")) == ("off" not in before)
    rig.board.skip(1000)
    rig.do("bl.set(0.01)" if "off" in before else "bl.poll()")
    rig.run(1)
    rig.panel.catch_up()
    rig.panel.model.violations.clear()
    start_ns = rig.board.now_ns
    rig.run(5)
    assert {width for _, width in train(rig, start_ns)} == {504}
    assert set(spacings(train(rig, start_ns))) <= {40_000, 40_004}


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("target", ["pico-cp", "blackpill-cp"])
@pytest.mark.parametrize("others", ["", TAKE_MACHINES], ids=["alone", "crowded"])
def test_no_pulse_passes_max_output(make_rig, target, others, invert):
    rig = make_rig(target)
    rig.do(others if "pico" in target else "")
    rig.add({"chip": "pwm", "pwm_hz": 25_000, "min_pulse_us": 1, "max_output": 0.30019, "invert": invert})
    rig.do("bl.fade(100, 20); bl.wait()")
    rig.run(2)
    widest = max(width for _, width in pulses(rig.panel.edges["pwm"], active=1 - invert))
    assert 11_970 <= widest <= 0.30019 * 40_000


@pytest.mark.parametrize(
    ("target", "others"), [("pico-cp", ""), ("pico-cp", TAKE_MACHINES), ("blackpill-cp", "")]
)
@pytest.mark.parametrize(
    "options",
    [
        CHIPS["anx6934"],
        CHIPS["cxa3834am"] | {"tied": True},
        {"chip": "pwm", "pwm_hz": 2000, "invert": True, "full_ma": 20},
    ],
    ids=["anx6934", "tied", "inverted"],
)
def test_the_status_counts_the_rounding_of_short_pulses(make_rig, target, others, options):
    rig = make_rig(target)
    rig.do(others)
    rig.add(options | {"pins": {"pwm": 2, "en": 3} if "pico" in target else {"pwm": "A8", "en": "B12"}})
    for percent in 0.01, 0.05, 0.3, 0.72, 2, 100:
        rig.do(f"bl.set({percent})")
        rig.run(5)
        start_ns = rig.board.now_ns
        rig.run(8)
        rig.panel.catch_up()
        starts = [start for start, _ in pulses(rig.panel.edges["pwm"], start_ns)] or [start_ns, start_ns + MS]
        mean_ma = rig.panel.model.mean_ma(starts[0], starts[-1])
        assert status(rig, "current_ma") == pytest.approx(mean_ma, rel=0.006), percent
