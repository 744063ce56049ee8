"""The RP2040's PWM, DMA and pins against the datasheet's arithmetic and the port's known traps."""

import pytest

from backlightctl.sim.shim import NotModelled, ShimBoard

PWM = """
from machine import Pin, mem32
def pwm(pin, top, cc, div=16, csr=1):
    base = 0x40050000 + 0x14 * (pin >> 1 & 7)
    mem32[base + 4], mem32[base + 16], mem32[base + 12] = div, top, cc
    mem32[0x40014004 + 8 * pin] = 4
    mem32[base] = csr
    return base
"""

# A plays a block into CC, B loads the next block into A, C rewinds B and interrupts.
CHAIN = """
import rp2, time
from array import array
from uctypes import addressof
base = pwm(14, 4999, 0)
a, b, c = rp2.DMA(), rp2.DMA(), rp2.DMA()
samples = array("H", [100, 200, 0, 300])
block = array("I", [4, addressof(samples)])
rewind = array("L", [addressof(block)])
calls = []
c.irq(lambda channel: calls.append(time.ticks_us()), hard=True)
a.config(write=base + 12, ctrl=a.pack_ctrl(size=1, inc_write=False, treq_sel=24 + 7, chain_to=b.channel))
c.config(read=rewind, write=0x50000000 + 0x40 * b.channel, count=1,
         ctrl=c.pack_ctrl(inc_read=False, inc_write=False, irq_quiet=False))
b.config(read=block, write=0x50000038 + 0x40 * a.channel, count=2,
         ctrl=b.pack_ctrl(ring_sel=True, ring_size=3, chain_to=c.channel), trigger=True)
"""


def pico(code="", **options):
    board = ShimBoard("pico", **options)
    board.boot()
    board.exec(PWM + code)
    return board


@pytest.mark.parametrize(
    ("div", "top", "cc", "period", "width"),
    [(16, 4999, 63, 40_000, 504), (306, 65359, 8, 10_000_080, 1224), (0, 9, 1, 20_480, 2048)],
)
def test_period_and_width(record, div, top, cc, period, width):
    board = pico(f"pwm(2, {top}, {cc}, {div})")
    edges = record(board, "GP2")
    board.run(4.5 * period / 1e6)
    (first, _), (second, measured) = edges.pulses[:2]
    assert (second - first, measured) == (period, width)


def test_compare_and_top_wait_for_the_wrap(record):
    board = pico("base = pwm(2, 12499, 6250)")
    edges = record(board, "GP2")
    board.run(0.11)
    board.exec("mem32[base + 12] = 125; mem32[base + 16] = 24999")
    board.run(0.4)
    (t0, w0), (t1, w1), (t2, _) = edges.pulses[:3]
    assert (w0, w1, t1 - t0, t2 - t1) == (50_000, 1000, 100_000, 200_000)


def test_an_inverted_channel_shares_its_timestamps(record):
    board = pico("Pin(3, Pin.ALT, alt=4); pwm(2, 999, 100 * 0x10001, csr=9)")
    a, b = record(board, "GP2"), record(board, "GP3")
    board.run(0.1)
    assert len(a) > 20
    assert b == [(t, 1 - level) for t, level in a]


def test_a_steady_slice_keeps_its_phase_and_its_wrap_flag(record):
    board = pico("base = pwm(2, 12499, 0)")
    started = board.now_ns - 1000
    edges = record(board, "GP2")
    board.run(3_600_000.03)
    assert board.eval("mem32[0x400500A4]") == 2
    board.exec("mem32[0x400500A4] = 2; mem32[base + 12] = 1")
    assert board.eval("mem32[0x400500A4]") == 0
    board.run(0.1)
    assert edges.pulses == [(started + 3_600_000_100_000, 8)]


def test_atomic_aliases():
    board = pico("base = pwm(2, 0x0F, 0)")
    board.exec("mem32[base + 0x2010] = 0x30; mem32[base + 0x3010] = 1; mem32[base + 0x1010] = 0x102")
    assert board.eval("mem32[base + 16]") == 0x13C


def test_chained_dma_plays_a_value_each_period_on_both_channels(record):
    board = pico("Pin(15, Pin.ALT, alt=4)" + CHAIN)
    a, b = record(board, "GP14"), record(board, "GP15")
    board.run(1)
    assert [width for _, width in a.pulses][:9] == [800, 1600, 2400] * 3
    assert a == b
    calls = board.globals["calls"]
    assert [calls[n + 1] - calls[n] for n in (1, 2, 3)] == [160] * 3


def test_dma_goes_on_through_a_stall_and_its_interrupts_merge(record):
    board = pico(CHAIN)
    edges = record(board, "GP14")
    board.globals["calls"].clear()
    board.stall(16)
    assert len(board.globals["calls"]) == 1
    assert len(edges.pulses) in (299, 300)


@pytest.mark.parametrize(("version", "busy"), [((1, 25, 0), True), ((1, 27, 0), False)])
def test_close_stops_a_channel_only_from_1_27(version, busy):
    board = pico(CHAIN + "a.close()", version=version)
    assert board.eval("rp2.DMA().active()") is busy


def test_twelve_channels():
    board = pico("import rp2; held = [rp2.DMA() for _ in range(12)]")
    with pytest.raises(OSError, match="EBUSY"):
        board.globals["rp2"].DMA()


def test_soft_reset_freezes_the_low_slices_and_keeps_the_rest(record):
    board = pico("pwm(2, 4999, 4600); pwm(14, 4999, 100); Pin(3, Pin.OUT, value=1); mem32[0xD00000D0] = -5")
    low, high = record(board, "GP2"), record(board, "GP14")
    board.soft_reset()
    assert (low, board.level("GP2"), board.level("GP3")) == ([], 1, 1)
    assert len(high) == 250
    assert board.eval("__import__('machine').mem32[0xD00000D0]") == -5
    board.boot()
    assert board.eval("__import__('machine').mem32[0xD00000D0]") == 0
    assert (board.level("GP3"), board.driven("GP3")) == (0, False)


def test_dma_reads_garbage_after_a_soft_reset(record):
    board = pico(CHAIN)
    board.run(1)
    board.soft_reset()
    edges = record(board, "GP14")
    board.run(1)
    assert (edges, board.level("GP14")) == ([], 1)


def test_a_dropped_buffer_reads_as_garbage_after_a_collection():
    board = pico(CHAIN + "import gc; gc.collect()")
    assert board.eval("mem32[block[1]]") == 200 << 16 | 100
    board.exec("del samples; gc.collect()")
    assert board.eval("mem32[block[1]]") != 200 << 16 | 100


def test_pins(record):
    board = pico()
    edges = record(board, "GP5")
    board.exec(
        "p = Pin(5, Pin.OUT, value=1); p.init(Pin.IN); p.init(Pin.OPEN_DRAIN, Pin.PULL_UP); p(0); p(1)"
    )
    assert [level for _, level in edges] == [1, None, 1, 0, 1]
    board.drive("GP5", 0)
    assert (board.eval("p()"), board.eval("mem32[0xD0000004] >> 5 & 1")) == (0, 0)


@pytest.mark.parametrize("code", ["mem32[0x40008000]", "mem32[0x400500A8] = 1", "pwm(2, 9, 1, csr=3)"])
def test_what_is_not_modelled_cannot_be_swallowed(code):
    with pytest.raises(NotModelled):
        pico(f"try:\n {code}\nexcept Exception:\n pass")
