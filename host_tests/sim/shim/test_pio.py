"""PIO, with cycle counts worked out from the datasheet's instruction timings."""

import random

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.shim.rp2.pio import Machine

PROGRAMS = """
import time
from machine import Pin, mem32
from rp2 import PIO, StateMachine, asm_pio

@asm_pio(sideset_init=PIO.OUT_LOW, out_shiftdir=PIO.SHIFT_RIGHT)
def square():
    pull(noblock)
    mov(x, osr)
    out(y, 16).side(1)
    label("high")
    jmp(y_dec, "high")
    out(y, 16).side(0)
    label("low")
    jmp(y_dec, "low")[2]

@asm_pio()
def meter():
    wait(1, pin, 0)
    mov(x, invert(null))
    label("count")
    jmp(x_dec, "next")
    label("next")
    jmp(pin, "count")
    mov(isr, invert(x))
    push(noblock)
    irq(rel(0))
"""
SQUARE = (
    PROGRAMS + "sm = StateMachine(1, square, freq=2_000_000, sideset_base=Pin(6)); sm.put(1000 << 16 | 500)\n"
)
METER = """
counts = []
vsync = Pin(7, Pin.IN)
timer = StateMachine(6, meter, freq=2_000_000, in_base=vsync, jmp_pin=vsync)
timer.irq(lambda sm: counts.append((time.ticks_us(), sm.get())), hard=True)
timer.active(1)
"""


def test_encoding(booted):
    words = booted(code=PROGRAMS).eval("square.words, meter.words")
    assert words == (
        [0x8080, 0xA027, 0x7850, 0x0083, 0x7050, 0x0285],
        [0x20A0, 0xA02B, 0x0043, 0x00C2, 0xA0C9, 0x8000, 0xC010],
    )


def test_countdown_loops(booted, record):
    board = booted(code=SQUARE)
    trace = record(board, "GP6")
    board.exec("sm.active(1)")
    board.run(2000)
    assert set(trace.widths) == {(1 + 501) * 500}
    assert {round(period, -2) for period in trace.periods} == {(4 + 501 + 3 * 1001) * 500}
    assert board.eval("mem32[0x50200000]") == 2


def test_a_polling_loop_measures_a_pulse(booted):
    board = booted(code=PROGRAMS + METER)
    board.call_at(1_000_000, lambda: board.drive("GP7", 1))
    board.call_at(901_000_000, lambda: board.drive("GP7", 0))
    board.block(1000)
    ((at_us, count),) = board.eval("counts")
    assert count == pytest.approx(900_000, abs=1)
    assert 901_001 <= at_us <= 901_003


def test_skipping_loops_changes_nothing(booted, record, monkeypatch):
    def play():
        board, rng, t = booted(code=SQUARE + METER + "sm.active(1)"), random.Random(1), 100_000
        trace = record(board, "GP6")
        for n in range(300):
            t += rng.choice((rng.randrange(3000), rng.randrange(100_000), 500 * rng.randrange(50)))
            board.call_at(t, lambda level=n & 1: board.drive("GP7", level))
        board.run(10)
        return trace, board.eval("counts")

    skipped = play()
    monkeypatch.setattr(Machine, "_find_loop", lambda self: None)
    assert len(skipped[1]) > 100
    assert play() == skipped


def test_a_soft_reset_stops_the_machine_and_freezes_its_pin(booted, record):
    board = booted(code=SQUARE + "sm.active(1)")
    board.run(0.1)
    trace = record(board, "GP6")
    board.soft_reset()
    board.exec(PROGRAMS)
    assert (trace, board.level("GP6"), board.eval("StateMachine(1).active()")) == ([], 1, False)


def test_program_memory_runs_out(booted):
    board = booted(code=PROGRAMS + "for _ in range(5): PIO(0).add_program(square)")
    with pytest.raises(BoardError, match="ENOMEM"):
        board.exec("StateMachine(0, meter)")
    board.exec("PIO(0).remove_program(square); StateMachine(0, meter)")


def test_a_program_cannot_see_its_modules_names(booted):
    with pytest.raises(BoardError, match="NameError"):
        booted(code=PROGRAMS + "n = 1\n@asm_pio()\ndef p(): set(x, n)")
