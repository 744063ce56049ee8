"""The emulated Pico's PIO, timed against an input. At 2 MHz, one PIO cycle is 500 ns."""

from functools import partial

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.emulators.pico.corrections.pio import Pio

pytestmark = pytest.mark.emulated


@pytest.fixture
def board():
    board = EmulatedPico({})
    board.boot()
    return board


PROGRAMS = """
import rp2
from machine import Pin

@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW)
def strobe():
    pull()
    wrap_target()
    wait(0, pin, 0)
    wait(1, pin, 0)
    mov(y, osr).side(1)
    label("lit")
    jmp(y_dec, "lit")
    irq(rel(0)).side(0)

@rp2.asm_pio(fifo_join=rp2.PIO.JOIN_RX)
def measure():
    mov(y, invert(null))
    label("low")
    jmp(pin, "high")
    jmp("low")
    label("high")
    jmp(y_dec, "test")
    label("test")
    jmp(pin, "high")
    mov(isr, invert(y))
    push()

sync = Pin(6, Pin.IN, Pin.PULL_DOWN)
irqs = bytearray(1)
def count(machine): irqs[0] += 1
a = rp2.StateMachine(0, strobe, freq=2_000_000, in_base=sync, sideset_base=Pin(7))
b = rp2.StateMachine(1, measure, freq=2_000_000, jmp_pin=sync)
a.irq(count, hard=True)
a.put(3998); a.active(1); b.active(1)
"""
LIT_NS = (1 + 3999) * 500  # the MOV, and a jump for each of Y + 1


def record(board, pin):
    edges = []
    board.watch(pin, lambda t_ns, level: edges.append((t_ns, level)))
    return edges


def pulse(board, after_ns, width_ns):
    start = board.now_ns + after_ns
    board.call_at(start, partial(board.drive, "GP6", 1))
    board.call_at(start + width_ns, partial(board.drive, "GP6", 0))
    return start


def test_two_machines_follow_an_input_while_the_processor_sleeps_or_works(board):
    edges = record(board, "GP7")
    board.exec(PROGRAMS)
    widths = [100_000 + 77_777 * n for n in range(6)]
    starts = [pulse(board, 1_000_000 + 4_166_667 * n, width) for n, width in enumerate(widths)]
    board.run(12)
    board.block(8)
    board.run(6)
    rises, falls = ([t for t, level in edges[1:] if level == want] for want in (1, 0))
    assert rises == pytest.approx([start + 750 for start in starts], abs=250)
    assert [fall - rise for rise, fall in zip(rises, falls, strict=True)] == [LIT_NS] * 6
    irqs, *counts = map(int, board.exec("print(irqs[0], *[b.get() for _ in range(b.rx_fifo())])").split())
    assert irqs == 6
    assert counts == pytest.approx([width / 1000 for width in widths], abs=1.5)


def test_a_machine_can_be_paused_and_set_up_again(board):
    edges = record(board, "GP7")
    board.exec(PROGRAMS)
    pulse(board, 1000, 1000)
    board.exec("a.active(0)")
    board.run(10)
    assert edges[-1][1] == 1
    board.exec("a.active(1)")
    board.run(3)
    assert edges[-1][1] == 0

    board.exec("a.active(0); a.put(5); a.init(strobe, freq=2_000_000, in_base=sync, sideset_base=Pin(7))")
    for restart, y in (("a.active(1)", 98), ("a.restart()", 198)):
        board.exec(f"{restart}; a.put({y})")
        pulse(board, 5000, 5000)
        board.run(1)
        assert edges[-1][0] - edges[-2][0] == (y + 2) * 500


def test_working_out_a_loop_gives_what_running_it_does(board, monkeypatch):
    results = []
    for _ in range(2):
        board.run(-board.now_ns % 1_000_000 / 1e6)
        start = board.now_ns
        board.boot()
        edges = record(board, "GP7")
        board.exec(PROGRAMS.replace("3998", "500"))
        for n in range(6):
            pulse(board, 400_123 * n + 1000, 300 + 20_333 * n)
        board.run(3)
        counts = board.exec("print([b.get() for _ in range(b.rx_fifo())])")
        results.append(([(t - start, level) for t, level in edges], counts))
        monkeypatch.setattr(Pio, "_loop", lambda self, machine: None)
    assert results[0] == results[1]
    assert len(results[0][0]) >= 11
