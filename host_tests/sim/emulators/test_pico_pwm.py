"""The emulated Pico's PWM and DMA blocks, driven through their registers and measured at the pins."""

from itertools import pairwise

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico

pytestmark = pytest.mark.emulated

SET_UP = """
from machine import mem16, mem32
CSR, DIV, CTR, CC, TOP = [0x40050000 + 4 * n for n in range(5)]
EN, INTR = 0x400500A0, 0x400500A4
def select(gpio, function): mem32[0x40014004 + 8 * gpio] = function
"""


@pytest.fixture
def board():
    board = EmulatedPico({})
    board.boot()
    board.exec(SET_UP)
    return board


def record(board, pin):
    edges = []
    board.watch(pin, lambda t_ns, level: edges.append((t_ns, level)))
    return edges


def pulses(edges):
    """The start and the width of each high pulse, in cycles."""
    return [(a[0] // 8, (b[0] - a[0]) / 8) for a, b in pairwise(edges[1:]) if a[1] == 1]


def periods(edges):
    return [b[0] - a[0] for a, b in pairwise(pulses(edges))]


def test_every_slice_reaches_its_pins(board):
    pins = [record(board, f"GP{gpio}") for gpio in range(30)]
    board.exec(
        "for g in range(30): select(g, 4)\n"
        "for s in range(8):\n"
        "    mem32[DIV + 20 * s] = s + 1 << 4; mem32[TOP + 20 * s] = 9999\n"
        "    mem32[CC + 20 * s] = 300 << 16 | 100; mem32[EN] |= 1 << s"
    )
    board.run(2)
    for gpio, edges in enumerate(pins):
        divider = gpio // 2 % 8 + 1
        assert {width for _, width in pulses(edges)} == {(100, 300)[gpio % 2] * divider}
        assert set(periods(edges)) == {10_000 * divider}


def test_steady_levels_have_no_glitch(board):
    a, b = record(board, "GP0"), record(board, "GP1")
    board.exec("mem32[TOP] = 999; mem32[CSR] = 8; select(0, 4); select(1, 4)")
    assert (a[-1][1], b[-1][1]) == (0, 1)
    for step in ("mem32[CSR] = 9", "mem16[CC] = 1000", "mem32[CC] = 0", "select(1, 31)", "select(1, 4)"):
        board.exec(step)
        board.run(0.1)
    assert [level for _, level in a] == [0, 1, 0]
    assert [level for _, level in b] == [0, 1, 0, 1, 0, 1]


def test_top_and_cc_wait_for_the_wrap_and_a_halt_freezes_the_pin(board):
    edges = record(board, "GP0")
    board.exec(
        "select(0, 4); mem32[DIV] = 250 << 4; mem32[TOP] = 9999; mem32[CC] = 5000; mem32[CSR] = 1\n"
        "mem32[TOP] = 4999; mem32[CC] = 4000"
    )
    assert int.from_bytes(board.read_memory(0x40050008, 4), "little") == (board.now_ns - edges[1][0]) // 2000
    assert board.exec("print(mem32[INTR])") == "0\n"
    board.run(39)
    assert board.exec("print(mem32[INTR]); mem32[INTR] = 1; print(mem32[INTR]); mem32[CSR] = 0") == "1\n0\n"
    board.exec("mem32[CC] = 0")
    board.run(30)
    assert [width / 250 for _, width in pulses(edges)] == [5000, 4000, 4000]
    assert periods(edges) == [10_000 * 250, 5000 * 250]
    assert edges[-1][1] == 1


def test_three_chained_channels_play_one_value_per_period(board):
    a, b = record(board, "GP2"), record(board, "GP3")
    board.exec("""
import array, rp2, uctypes
at = uctypes.addressof
play, load, rewind = rp2.DMA(), rp2.DMA(), rp2.DMA()
blocks = array.array('H', [10, 20, 30]), array.array('H', [40, 50, 60, 70])
plans = [array.array('I', [len(block), at(block)]) for block in blocks]
addresses = [at(plan) for plan in plans]
following = array.array('I', [addresses[1]])
turns = bytearray(1)
def refill(channel):
    turns[0] += 1
    following[0] = addresses[turns[0] + 1 & 1]
def base(channel): return 0x50000000 + 64 * channel.channel
play.config(write=CC + 20, ctrl=play.pack_ctrl(size=1, inc_write=False, treq_sel=25, chain_to=load.channel))
rewind.config(read=following, write=base(load), count=1,
    ctrl=rewind.pack_ctrl(inc_read=False, inc_write=False, irq_quiet=False))
rewind.irq(refill, hard=True)
load.config(read=plans[0], write=base(play) + 0x38, count=2, trigger=True,
    ctrl=load.pack_ctrl(ring_size=3, ring_sel=True, chain_to=rewind.channel))
select(2, 4); select(3, 4); mem32[TOP + 20] = 6249; mem32[CSR + 20] = 1
""")
    board.run(2)
    assert [width for _, width in pulses(a)][:35] == [10, 20, 30, 40, 50, 60, 70] * 5
    assert set(periods(a)) == {6250}
    assert a == b

    assert board.exec("play.active(0); print(mem32[0x50000444], play.active(), play.count)") == "0 False 0\n"
    del a[:]
    board.run(1)
    assert len({width for _, width in pulses(a)}) == 1
