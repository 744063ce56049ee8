"""Ticks, callbacks and the disturbances that tests can cause."""

import pytest

from backlightctl.sim.board import BoardError

TICKER = """
import machine, time
calls = []
def tick(timer): calls.append(time.ticks_ms())
timer = machine.Timer(period=10, callback=lambda timer: tick(timer))
"""
STREAM = """
import io, os
class Stream(io.IOBase):
    def readinto(self, buffer):
        if calls:
            with open("log", "w") as file: file.write(str(calls.pop()))
    def write(self, data): return len(data)
previous = os.dupterm(Stream())
"""


@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_a_timer_runs_at_the_prompt_and_in_sleeps_across_the_wrap(booted, name):
    board = booted(name, code=TICKER, ticks_ms=2**30 - 15)
    board.run(25)
    board.globals["time"].sleep_ms(10)
    assert board.eval("calls, time.ticks_diff(calls[1], calls[0])") == ([2**30 - 5, 5, 15], 10)


@pytest.mark.parametrize("hold", ["block", "stall"])
def test_missed_ticks_come_in_a_burst_of_eight(booted, hold):
    board = booted(code=TICKER)
    getattr(board, hold)(205)
    assert board.eval("calls") == []
    board.run(6)
    assert board.eval("calls") == [205] * 8 + [210]


def test_callbacks_do_not_nest_and_survive_their_errors(booted):
    board = booted(
        code=TICKER + "def tick(t): calls.append('('); time.sleep_ms(15); calls.append(')'); 1 / 0"
    )
    board.call_at(45_000_000, board.port.stop_timers)
    board.run(100)
    assert "".join(board.eval("calls")) == "()" * 4
    assert [type(error) for error in board.errors] == [ZeroDivisionError] * 4
    assert board.receive().count(b"ZeroDivisionError") == 4


def test_hard_timers_come_with_1_26(booted):
    code = TICKER + "timer.init(period=10, callback=tick, hard=True)"
    with pytest.raises(BoardError, match="TypeError"):
        booted(code=code)
    board = booted(code=code, version=(1, 26, 0))
    board.block(25)
    assert board.eval("calls") == [10, 20]


def test_a_spin_loop_ends_and_ctrl_c_waits_for_interrupts(booted):
    board = booted(code=TICKER)
    board.interrupt_at(1_000_000)
    with pytest.raises(BoardError, match="KeyboardInterrupt"):
        board.exec("s = machine.disable_irq()\nwhile time.ticks_ms() < 3: pass\nmachine.enable_irq(s)")
    assert board.now_ns // 10_000 == 300
    board.interrupt_at(4_000_000)
    board.run(2)
    assert board.exec("time.sleep_ms(1)") == ""


def test_soft_callbacks_run_inside_an_rp2_file_write(booted):
    board = booted(code=TICKER + "def tick(t): timer.deinit(); open('b', 'w').close()")
    board.flash_write_ms = 15
    board.exec("open('a', 'w').close()")
    assert [write[1:] for write in board.writes] == [("a", False), ("b", True)]


@pytest.mark.parametrize("name", ["pico", "nucleo"])
def test_the_prompt_polls_a_dupterm_stream_from_the_foreground(booted, name):
    board = booted(name, code=TICKER + STREAM)
    board.run(15)
    assert (board.read_file("log"), board.eval("previous")) == (b"10", None)
    assert [write.in_callback for write in board.writes] == [False]


def test_skip_moves_the_ticks_and_not_the_pins(booted):
    board = booted(code=TICKER)
    board.skip(150_000)
    assert board.eval("calls") == [60_000, 120_000, 150_000]
    assert board.now_ns < 100_000
    board.run(15)
    assert board.eval("calls[3:]") == [150_010]


def test_skip_gives_a_sleeping_program_a_turn_each_stride(booted):
    code = "import time\nturns = 0\nwhile True:\n time.sleep(0.01); turns += 1"
    board = booted("pico", "circuitpython")
    board.start(code, 5)
    board.skip(600_000)
    assert (board.eval("turns"), board.now_ns // 1_000_000) == (10, 5)


def test_edges_and_calls_arrive_in_time_order(booted):
    board = booted("pyboard", code="from pyb import Pin, Timer")
    times = []

    def edge(t, level):
        times.append(t)
        board.call_at(t + 1234, lambda: times.append(board.now_ns))

    for number, pin, hz in ((1, "A8", 25_000), (2, "A0", 17_000), (3, "A6", 9_000)):
        board.watch(pin, edge)
        board.exec(f"Timer({number}, freq={hz}).channel(1, Timer.PWM, pin=Pin('{pin}'), pulse_width=900)")
    board.run(5)
    assert len(times) > 1000
    assert times == sorted(times)
