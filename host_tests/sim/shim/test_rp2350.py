"""The simulator's RP2350 against the SDK's addresses, and each of its checks firing."""

import pytest

from backlightctl.sim.shim import NotModelled

IMPORTS = "from machine import Pin, mem32, freq\nimport rp2, array\n"
# Slice 1 at 1000 counts a period, and two channels that chain to each other and feed it.
SLICE = "mem32[0x400A8014 + 0x10] = 999\nmem32[0x400A8014] = 1\n"
RING = """
widths = array.array("H", [150, 300, 450])
a, b = rp2.DMA(), rp2.DMA()
for one, other in (a, b), (b, a):
    ctrl = one.pack_ctrl(size=1, inc_write=False, treq_sel=33, chain_to=other.channel)
    one.config(read=widths, write=0x400A8020, count=3, ctrl=ctrl, trigger=one is a)
"""


@pytest.fixture
def pico2(booted):
    return lambda code="", **more: booted("pico2", code=IMPORTS + code, **more)


def broken(board):
    return [str(error).partition(":")[0] for error in board.errors]


def test_the_address_that_clears_on_the_rp2040_sets_here(pico2):
    board = pico2("Pin(3, Pin.OUT, value=0)")
    for address, level in (0x18, 1), (0x20, 0), (0x28, 1):
        board.exec(f"mem32[{0xD0000000 + address}] = 8")
        assert board.level("GP3") == level
    assert board.eval("mem32[0xD0000030], freq()") == (8, 150_000_000)


@pytest.mark.parametrize("address", [0x40050000, 0x40014004, 0x4001C004, 0x50000444, 0xD0000014])
def test_the_rp2040s_other_addresses_stop_it(pico2, address):
    with pytest.raises(NotModelled):
        pico2(f"mem32[{address}] = 1")


def test_dma_feeds_a_slice_at_150_mhz(pico2, record):
    board = pico2("Pin(2, Pin.ALT, alt=4)\n" + SLICE)
    trace = record(board, "GP2")
    board.exec(RING)
    board.run(0.03)
    assert trace.widths[:3] == pytest.approx([1000, 2000, 3000], abs=1)
    assert trace.periods[:2] == pytest.approx([6667, 6667], abs=1)
    assert board.errors == []


def test_it_has_more_of_everything_and_a_soft_reset_halts_six_slices(pico2):
    board = pico2(
        "channels = [rp2.DMA() for _ in range(16)]\nrp2.StateMachine(11)\nmem32[0x400A80F0] = 0xFFF"
    )
    board.soft_reset()
    board.exec(IMPORTS)
    assert board.eval("mem32[0x400A80F0]") == 0xFC0


@pytest.mark.parametrize(("version", "ctrl"), [((1, 25, 0), 0xFE0859), ((1, 26, 0), 0xFE2059)])
def test_the_default_chain_is_misplaced_before_1_26(pico2, version, ctrl):
    assert pico2("rp2.DMA(); second = rp2.DMA()", version=version).eval("second.pack_ctrl()") == ctrl


def test_a_channel_that_is_loaded_from_freed_memory_stops_with_a_read_error(pico2):
    board = pico2(
        "player, loader = rp2.DMA(), rp2.DMA()\n"
        "player.config(write=0x400A800C, ctrl=player.pack_ctrl(inc_write=False))\n"
        "ctrl = loader.pack_ctrl(chain_to=loader.channel)\n"
        "loader.config(read=0x20030000, write=0x50000038, count=2, ctrl=ctrl, trigger=True)"
    )
    assert board.eval("player.active(), player.ctrl >> 30 & 1") == (False, 1)


def test_a_count_has_28_bits(pico2):
    with pytest.raises(NotModelled, match="mode"):
        pico2("rp2.DMA().count = 1 << 28")


@pytest.mark.parametrize(
    "drive",
    [
        "mem32[0xD0000018] = mem32[0xD0000038] = 4\nmem32[0x40028014] = 5",
        "mem32[0x400A8020] = 1000\nmem32[0x40028014] = 4",
    ],
)
def test_an_isolated_pad_ignores_its_driver(pico2, drive):
    board = pico2(SLICE + drive)
    board.run(0.02)
    assert (board.level("GP2"), board.driven("GP2"), broken(board)) == (0, False, ["pad isolation"])
    board.exec("mem32[0x4003B00C] = 0x100")
    assert board.level("GP2") == 1


def test_an_input_is_off_until_its_pin_is_set_up(pico2):
    board = pico2()
    board.drive("GP9", 1)
    assert board.eval("Pin(9)(), mem32[0x40038028], Pin(9, Pin.IN)(), mem32[0x40038028]") == (
        0,
        0x116,
        1,
        0x52,
    )


@pytest.mark.parametrize("disabled", ["", "a", "b", "ab"])
def test_e5_an_abort_fires_the_chain_unless_the_ring_is_disabled(pico2, disabled):
    board = pico2(
        "mem32[0x400A8014] = 1" + RING + "".join(f"{name}.registers[4] &= ~1\n" for name in disabled)
    )
    board.exec("mem32[0x50000464] = 3\nmem32[0x50000464]")
    assert broken(board) == ([] if disabled == "ab" else ["RP2350-E5"])
    assert board.eval("b.active()") == ("b" not in disabled)


@pytest.mark.parametrize("wait", ["", "mem32[0x50000464]"])
def test_e5_an_abort_must_be_waited_for(pico2, wait):
    board = pico2("mem32[0x400A8014] = 1" + RING + "a.registers[4] &= ~1\nb.registers[4] &= ~1")
    board.exec(f"mem32[0x50000464] = 3\n{wait}\na.registers[3] |= 1")
    assert broken(board) == ([] if wait else ["RP2350-E5"])


def test_e8_a_transfer_of_nothing_does_not_chain(pico2):
    board = pico2(SLICE + RING.replace("count=3", "count=0"))
    assert (broken(board), board.eval("b.active()")) == (["RP2350-E8"], False)


@pytest.mark.parametrize(("name", "sticks"), [("pico2", True), ("pico", False)])
@pytest.mark.parametrize(
    ("runtime", "code"),
    [
        ("micropython", "from machine import Pin\nread = Pin(9, Pin.IN, Pin.PULL_DOWN)"),
        (
            "circuitpython",
            "import board, digitalio\npin = digitalio.DigitalInOut(board.GP9)\n"
            "pin.pull = digitalio.Pull.DOWN\nread = lambda: pin.value",
        ),
    ],
)
def test_e9_an_input_that_is_let_go_stays_high(booted, name, sticks, runtime, code):
    board = booted(name, runtime, code=code)
    seen = []
    for level in None, 1, None, None, 0, None:
        board.drive("GP9", level)
        seen.append(board.eval("read()"))
    assert seen == [0, 1, sticks, sticks, 0, 0]
    assert broken(board) == ["RP2350-E9"] * sticks
