"""The STM32's pulses beside other code, and through a soft reset."""

import pytest

from support.chips import SLOW_BLACKPILL, lit, status
from support.forking import sweep
from support.light import curve_lightness, lightness, pulses, spacings
from support.rig import CHIPS, MS

ANX = CHIPS["anx6934"]
TARGETS = ["blackpill", SLOW_BLACKPILL]
IMPORTS = "import machine\nfrom pyb import Pin, Timer\n"

# The backlight has PA8, on TIM1's channel 1, and its EN is PB12.
MEDDLING = {
    "a slow neighbour": "Timer(1, freq=2).channel(2, Timer.PWM, pin=Pin.cpu.A9, pulse_width=9)",
    "a neighbour that has gone": "Timer(1, freq=2000).deinit()",
    "another width": "Timer(1).channel(1).pulse_width(1)",
    "another polarity": "Timer(1).channel(1, Timer.PWM_INVERTED, pulse_width=60_000)",
    "the pin as an output": "Pin(Pin.cpu.A8, Pin.OUT, value=0)",
    "the pin as an input": "Pin(Pin.cpu.A8, Pin.IN)",
    "EN low": "Pin(Pin.cpu.B12, Pin.OUT, value=0)",
    "EN as an input": "Pin(Pin.cpu.B12, Pin.IN, Pin.PULL_UP)",
}


def meddle(rig, code):
    """Returns the time. What the other code does to the chip is not the firmware's doing."""
    rig.do(IMPORTS + code)
    rig.run(1)
    return rig.board.now_ns


def assert_exact(rig, percent):
    """From now on the light is right, at 25 kHz, and inside every limit."""
    rig.run(1)
    rig.panel.catch_up()
    rig.panel.model.violations.clear()
    rig.run(10)  # The chip's soft start.
    start_ns = rig.board.now_ns
    assert rig.lightness(10) == pytest.approx(curve_lightness(percent, rig.panel.plan.floor), abs=0.1)
    assert {round(each, -1) for each in spacings(pulses(rig.panel.edges["pwm"], start_ns))} == {40_000}
    assert rig.get("Pin.cpu.B12.mode() == Pin.OUT")


@pytest.mark.parametrize("target", TARGETS)
def test_the_next_call_undoes_what_other_code_did_with_no_flash(make_rig, target):
    rig = lit(make_rig, target, ANX, 60, 2)

    def trial(name):
        start_ns = meddle(rig, MEDDLING[name])
        assert bool(status(rig, "clash")) == ("EN" not in name)
        rig.do("bl.set(61)")
        assert_exact(rig, 61)
        widths = [width for _, width in pulses(rig.panel.edges["pwm"], start_ns)]
        assert max(widths) < 0.31 * 40_000
        assert status(rig, "clash") == ("PA9 is also on timer TIM1" if "slow" in name else None)
        rig.finish()

    sweep(trial, MEDDLING)


@pytest.mark.parametrize("name", MEDDLING)
def test_while_lit_it_takes_no_call(make_rig, name):
    rig = lit(make_rig, "blackpill", ANX, 60, 2)
    meddle(rig, MEDDLING[name])
    rig.board.skip(1000)
    assert_exact(rig, 60)


@pytest.mark.parametrize("target", TARGETS)
def test_a_servo_that_was_there_first_is_named_and_outlives_off(make_rig, target):
    rig = make_rig(target)
    servo = []
    rig.board.watch("B1", lambda *edge: servo.append(edge))
    meddle(rig, "Timer(3, freq=50).channel(4, Timer.PWM, pin=Pin.cpu.B1, pulse_width=100)")
    rig.add(ANX | {"pins": {"pwm": "B0", "en": "B12"}})
    assert status(rig, "clash") == "PB1 is also on timer TIM3"
    rig.do("bl.set(40)")
    assert_exact(rig, 40)
    rig.do("bl.off()")
    start_ns = rig.board.now_ns
    assert rig.lightness(2) == 0
    assert pulses(servo, start_ns)


@pytest.mark.parametrize("before", ["bl.off()", "pass"])
def test_a_slave_mode_that_a_capture_left_is_cleared(make_rig, before):
    rig = lit(make_rig, "blackpill", ANX, 60, 2)
    meddle(rig, f"{before}\nimport stm\nsmcr = stm.TIM1 + 8\nstm.mem32[smcr] = 0x64")  # Reset by input 2.
    rig.do("bl.set(61)")
    assert rig.get("stm.mem32[smcr]") == 0
    assert_exact(rig, 61)


@pytest.mark.parametrize("hz", [48_000_000, 168_000_000])
@pytest.mark.parametrize("before", ["bl.off()", "bl.set(50)", "bl.fade(0.01, 60_000)"])
def test_after_a_change_of_clock_the_limits_hold_from_the_next_call(make_rig, hz, before):
    rig = lit(make_rig, "blackpill", ANX, 50, 2)
    meddle(rig, f"{before}\nmachine.freq({hz})")
    rig.do("bl.set(30)")
    assert_exact(rig, 30)
    start_ns = rig.board.now_ns
    rig.do("bl.fade(0.01, 100); bl.wait()")
    assert 100 <= (rig.board.now_ns - start_ns) / MS < 104
    assert rig.lightness(10) == pytest.approx(curve_lightness(0.01, rig.panel.plan.floor), abs=0.02)
    train = pulses(rig.panel.edges["pwm"], start_ns)
    assert min(width for _, width in train) >= 500
    assert max(spacings(train)) <= 1e9 / 3000 + 1


@pytest.mark.parametrize("code", ["Timer(11).deinit()", "Timer(11, freq=3)", "machine.freq(48_000_000)"])
def test_a_fade_is_back_on_its_way_within_a_second(make_rig, code):
    rig = lit(make_rig, "blackpill", ANX | {"pwm_hz": 1000}, 10, 2)
    start_ns = rig.board.now_ns
    meddle(rig, f"bl.fade(90, 2000)\n{code}")
    rig.run(990 - (rig.board.now_ns - start_ns) / MS)
    assert rig.lightness(20) == pytest.approx(curve_lightness(50, rig.panel.plan.floor), abs=0.2)


@pytest.mark.parametrize("target", TARGETS)
def test_one_fade_ends_and_the_others_go_on(make_rig, target):
    rig = make_rig(target)
    for name, pwm, en in ("a", "A8", "B12"), ("b", "B0", "B13"), ("c", "B6", "B14"):
        rig.add(ANX | {"pwm_hz": 5000, "pins": {"pwm": pwm, "en": en}}, name)
    rig.do("import gc\nfor each in made: each.fade(20, 2); each.wait()")
    start_ns = rig.board.now_ns
    rig.do("for each in made: each.fade(34, 120)\nb.set(5)")
    rig.do("gc.collect()\njunk = [[-1] * 11 for _ in range(99)]")  # It would land on anything freed.
    rig.run(64 - (rig.board.now_ns - start_ns) / MS)
    for panel, percent in zip(rig.panels, (27, 5, 27), strict=True):
        seen = lightness(panel.mean_ma(start_ns + 56 * MS, start_ns + 64 * MS) / 20)
        due = curve_lightness(percent, panel.plan.floor)
        assert seen == pytest.approx(due, abs=0.1 if percent == 5 else 2)


@pytest.mark.parametrize("target", TARGETS)
def test_no_pulse_of_a_dithered_fade_passes_max_output(make_rig, target):
    rig = lit(make_rig, target, ANX | {"max_output": 0.3002}, 99, 2)
    rig.do("bl.fade(100, 40); bl.wait()")
    rig.run(2)
    # 0.3002 of 3840 counts is 1152.8, and 1152 of them last 12 us.
    assert max(width for _, width in pulses(rig.panel.edges["pwm"])) == pytest.approx(12_000, abs=1)


@pytest.mark.slow
@pytest.mark.emulated
@pytest.mark.parametrize("stride_us", [500, pytest.param(50, marks=pytest.mark.soak)])
def test_a_soft_reset_at_any_phase_of_a_step_stops_the_interrupt(make_rig, stride_us):
    rig = make_rig("emulated-blackpill", ANX)
    rig.do("bl.set(1); bl.fade(30, 60_000)")

    def trial(phase_us):
        rig.run(1 + phase_us / 1000)
        start_ns = rig.board.now_ns
        rig.board.soft_reset()
        calls = rig.board.interrupt_cost("TIM11").calls
        assert rig.get("bl.brightness") == 30
        rig.run(2)
        assert rig.lightness(5) == pytest.approx(curve_lightness(30, rig.panel.plan.floor), abs=0.1)
        assert rig.board.interrupt_cost("TIM11").calls == calls
        assert max(width for _, width in pulses(rig.panel.edges["pwm"], start_ns)) < 0.07 * 40_000

    sweep(trial, range(0, 1000, stride_us))


@pytest.mark.parametrize("hz", [pytest.param(500, marks=pytest.mark.slow), 1000])
def test_a_fade_moves_whatever_the_phase_of_its_steps(make_rig, hz):
    """A step holds the timer's update back for a moment. If that met every wrap, the light would not move."""
    rig = make_rig("blackpill")
    panel = rig.add({"chip": "pwm", "pwm_hz": hz})
    for us in range(0, 1000, 4):
        rig.do("bl.set(30)")
        rig.run(6)
        start_ns, width = pulses(panel.edges["pwm"][-5:])[-1]
        rig.run((start_ns + 6 * MS + us * 1000 - rig.board.now_ns) / MS)
        rig.do("bl.fade(90, 100)")
        rig.run(14)
        assert pulses(panel.edges["pwm"][-5:])[-1][1] > 1.15 * width, us
