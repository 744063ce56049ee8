"""The STM32's timers and pins against the reference manual and the port's known traps."""

import pytest

from backlightctl.sim.board import BoardError

IMPORTS = "import machine, stm; from stm import mem32; from pyb import Pin, Timer\n"
# 1 us a count on the Black Pill
SLOW = (
    IMPORTS
    + "t = Timer(1, prescaler=95, period=99); ch = t.channel(1, Timer.PWM, pin=Pin('A8'), pulse_width=10)\n"
)


@pytest.mark.parametrize(
    ("name", "timer", "pin", "mhz"),
    [
        ("pyboard", 1, "A8", 168),
        ("nucleo", 2, "A0", 84),
        ("blackpill", 1, "A8", 96),
        ("blackpill", 3, "A6", 48),
    ],
)
def test_clocks(booted, record, name, timer, pin, mhz):
    board = booted(name, code=IMPORTS + f"t = Timer({timer}, freq=25_000)")
    trace = record(board, pin)
    board.exec(f"t.channel(1, Timer.PWM, pin=Pin.cpu.{pin}, pulse_width={mhz // 2})")
    board.run(1)
    assert (board.eval("t.source_freq()"), set(trace.periods), set(trace.widths)) == (
        mhz * 10**6,
        {40_000},
        {500},
    )


def test_freq_wastes_resolution_and_widths_are_masked(booted):
    board = booted("pyboard", code=IMPORTS + "t = Timer(3, freq=100); ch = t.channel(1, Timer.PWM)")
    board.exec("ch.pulse_width(65536 + 7)")
    assert board.eval("t.prescaler(), t.period(), ch.pulse_width()") == (24, 33599, 7)


def test_udis_holds_the_update_and_its_flag_back(booted, record):
    board = booted("blackpill", code=SLOW + "mem32[stm.TIM1] = 0x83; mem32[stm.TIM1 + stm.TIM_SR] = 0")
    board.run(0.05)
    trace = record(board, "A8")
    board.exec("t.prescaler(191); t.period(49); ch.pulse_width(20)")
    board.run(0.2)
    assert board.eval("mem32[stm.TIM1 + stm.TIM_SR]") == 0
    board.exec("mem32[stm.TIM1] = 0x81")
    board.run(0.2)
    assert (trace.widths, set(trace.periods)) == ([10_000, 10_000, 40_000, 40_000], {100_000})
    assert board.eval("mem32[stm.TIM1 + stm.TIM_SR]") == 1


def test_ug_loads_at_once(booted, record):
    board = booted("blackpill", code=SLOW)
    board.run(0.05)
    trace, start = record(board, "A8"), board.now_ns
    board.exec("ch.pulse_width(30); mem32[stm.TIM1 + stm.TIM_EGR] = 1")
    board.run(0.05)
    assert trace.pulses == [(start + 1000, 30_000)]


def test_an_unbuffered_period_below_the_count_runs_to_65535(booted, record):
    board = booted("blackpill", code=SLOW)
    trace = record(board, "A8")
    board.run(0.15)
    board.exec("mem32[stm.TIM1] = 1; t.period(19)")
    board.run(66)
    assert trace.periods[:2] == [65_536_000, 20_000]


def test_a_hard_callback_runs_through_a_block_until_it_raises(booted, record):
    board = booted(
        "blackpill", code=SLOW + "left = [40, 30, 20]; t.callback(lambda t: ch.pulse_width(left.pop()))"
    )
    board.run(0.05)
    trace = record(board, "A8")
    board.block(0.6)
    assert trace.widths == [10_000, 20_000, 30_000, 40_000, 40_000, 40_000]
    assert [type(error) for error in board.errors] == [IndexError]


def test_a_wrong_channel_is_silent_and_a_wrong_timer_is_not(booted):
    board = booted("pyboard", code=IMPORTS + "t = Timer(2, freq=1000)")
    board.exec("t.channel(1, Timer.PWM, pin=Pin('X2'), pulse_width=9999999)")
    assert board.level("A1") is None
    with pytest.raises(BoardError, match="doesn't have an af"):
        board.exec("t.channel(1, Timer.PWM, pin=Pin('X9'))")


def test_board_names_win(booted):
    assert booted("nucleo", code=IMPORTS).eval("Pin('A2').name(), Pin.cpu.A2.name()") == ("A4", "A2")
    with pytest.raises(BoardError, match="doesn't exist"):
        booted("blackpill", code=IMPORTS + "Pin('PA1')")


@pytest.mark.parametrize(("pull", "level"), [("None", None), ("Pin.PULL_DOWN", 0)])
def test_resets(booted, pull, level):
    board = booted("blackpill", code=SLOW + f"Pin('A8', Pin.ALT, {pull}, alt=1); Pin('B0', Pin.OUT)")
    board.exec("mem32[stm.GPIOB + stm.GPIO_BSRR] = 1; mem32[0x40002850] = 7")
    board.soft_reset()
    assert (board.level("A8"), board.driven("A8"), board.level("B0")) == (level, False, 1)
    board.exec(IMPORTS + "assert machine.reset_cause() == machine.SOFT_RESET")
    board.boot()
    board.exec(IMPORTS + "mem32[stm.PWR] = 0; mem32[0x40002850] = 8")
    assert (board.level("B0"), board.eval("mem32[0x40002850], machine.reset_cause()")) == (None, (7, 1))
