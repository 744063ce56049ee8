"""`machine.I2CTarget` on the simulator behaves as the official interpreters do on the emulated boards."""

import ast

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.i2c_target.host import Host, LineHeld, NoAcknowledge
from backlightctl.sim.i2c_target.rp2 import Rp2Target
from backlightctl.sim.shim import ShimBoard
from support.emulators.blackpill import EmulatedBlackPill
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO

LOGGER = """
from machine import I2CTarget, Pin
import sys
log, count, byte, fail = bytearray(64), 0, bytearray(1), False
def handler(target):
    global count
    if fail:
        raise failure
    log[count] = event = irq.flags()
    count += 1
    if event == I2CTarget.IRQ_WRITE_REQ:
        target.readinto(byte)
    elif event == I2CTarget.IRQ_READ_REQ:
        byte[0] += 1
        target.write(byte)
failure = ValueError()
target = I2CTarget(0, 0x37, sda=Pin(4), scl=Pin(5)) if sys.platform == "rp2" else I2CTarget(1, 0x37)
irq = target.irq()
target.irq(handler, 63, True)
"""
MATCH_READ, MATCH_WRITE, READ, WRITE, END_READ, END_WRITE = 1, 2, 4, 8, 16, 32


@pytest.fixture(params=["pico", "pico2", "blackpill", EMULATED_PICO, EMULATED_BLACKPILL])
def host(request):
    if request.param.startswith("emulated"):
        board = (EmulatedPico if "pico" in request.param else EmulatedBlackPill)({})
    else:
        board = ShimBoard(request.param, version=(1, 26, 0))
    host = Host(board, *(("GP4", "GP5") if "pico" in request.param else ("B7", "B6")), hz=20_000)
    board.boot()
    board.exec(LOGGER)
    return host


def events(host):
    host.board.run(1)
    return ast.literal_eval(host.board.exec("print(list(log[:count]))\ncount = 0"))


def test_events_bytes_and_held_lines(host):
    host.write(0x37, b"\x07\x10")
    assert events(host) == [MATCH_WRITE, WRITE, WRITE, END_WRITE]

    # Each port fetches a byte too many, and drops it.
    assert host.read(0x37, 2) == b"\x11\x12"
    assert events(host) == [MATCH_READ, READ, READ, READ, END_READ]
    assert host.read(0x37, 1) == b"\x14"
    events(host)

    assert host.finish(host.transfer((0x37, b"\x20"), (0x37, 1))) == b"\x21"
    assert events(host) == [MATCH_WRITE, WRITE, END_WRITE, MATCH_READ, READ, READ, END_READ]

    with pytest.raises(NoAcknowledge):
        host.read(0x50, 1)
    assert (events(host), host.held) == ([], [])

    # A handler that raises leaves its request unanswered.
    host.board.exec("fail = True\ntarget.irq(handler, I2CTarget.IRQ_READ_REQ, True)")
    if host.pins[0] == "GP4":  # An STM32 is asked again, and then sends a zero.
        with pytest.raises(LineHeld):
            host.read(0x37, 1)
        assert host.held == ["GP5"]
    host.board.exec("target.deinit()")
    with pytest.raises(NoAcknowledge):
        host.read(0x37, 1)
    assert host.held == []


@pytest.mark.parametrize("board", ["pico", "blackpill"])
def test_it_is_absent_before_1_26(board):
    with ShimBoard(board, version=(1, 25, 0)) as shim:
        shim.boot()
        assert shim.exec("import machine\nprint(hasattr(machine, 'I2CTarget'))") == "False\n"


def test_an_abort_keeps_both_of_an_rp2s_fifos_empty_until_it_is_cleared():
    """RP2040 datasheet, IC_RAW_INTR_STAT. The numbers are its registers' offsets."""
    block = Rp2Target(lambda _: None)
    for offset, value in (0x00, 0), (0x08, 0x37), (0x6C, 1):
        block.write(offset, value)

    def write(byte):
        block.start()
        assert block.address(0x37, False) and block.receive(byte)

    write(1)
    block.write(0x10, 0xAA)  # Queued, though no read has asked for it
    block.start()
    block.address(0x37, True)
    assert block.read(0x34) & 0x40
    write(2)
    assert (block.read(0x74), block.read(0x78)) == (0, 0)
    block.read(0x54)
    write(3)
    assert (block.read(0x78), block.read(0x10) & 0xFF) == (1, 3)
