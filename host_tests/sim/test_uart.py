"""`machine.UART` on the simulator behaves as the official interpreters do on the emulated boards."""

import ast

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.shim import ShimBoard
from backlightctl.sim.uart.host import SerialHost
from support.emulators.blackpill import EmulatedBlackPill
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO

OPEN = """
import sys, time
from machine import UART, Pin, mem32
heard = flags = 0
def handler(_):
    global heard, flags
    heard += 1
    if sys.platform != "rp2":
        flags |= irq.flags()
if sys.platform == "rp2":
    uart = UART(0, 115200, tx=Pin(0), rx=Pin(1), rxbuf=64)
    uart.irq(handler, UART.IRQ_RXIDLE)
else:
    uart = UART(2, 115200, rxbuf=64)
    irq = uart.irq()
    uart.irq(handler, UART.IRQ_RX, True)
def overran():
    return bool((mem32[0x40034004] if sys.platform == "rp2" else flags) & 8)
def take():
    data, byte = b"", bytearray(1)
    while uart.any():
        uart.readinto(byte, 1)
        data += byte
    return bytes(data)
"""
BYTE_MS = 10 / 115.2


@pytest.fixture(params=["pico", "blackpill", EMULATED_PICO, EMULATED_BLACKPILL])
def host(request):
    on_pico = "pico" in request.param
    if request.param.startswith("emulated"):
        board = (EmulatedPico if on_pico else EmulatedBlackPill)({})
    else:
        board = ShimBoard(request.param)
    board.boot()
    board.exec(OPEN)
    host = SerialHost(board, *(("GP0", "GP1") if on_pico else ("A2", "A3")))
    host.fifo = 32 if on_pico else 1
    return host


def value(host, expression):
    return ast.literal_eval(host.board.exec(f"print(repr(({expression})))"))


def test_bytes_take_their_time_and_overrun(host):
    board, data = host.board, bytes(range(1, 201))
    host.send(data[:40])
    board.run(40 * BYTE_MS + 1)
    assert value(host, "take(), heard, overran()") == (data[:40], 1 if host.fifo > 1 else 40, False)

    # The buffer and then the FIFO keep the oldest bytes.
    host.send(data)
    board.run(200 * BYTE_MS + 1)
    assert value(host, "take(), overran()") == (data[: 64 + host.fifo], True)

    # A Pico's write returns at once, and an STM32's as its last byte ends.
    us = int(board.exec(f"t = time.ticks_us()\nuart.write({data!r}, 50, 100)\nprint(time.ticks_us() - t)"))
    assert us < 1000 if host.fifo > 1 else us == pytest.approx(100_000 * BYTE_MS, rel=0.02)
    sent = host.receive()
    if host.fifo > 1:
        board.run(20 * BYTE_MS)
        more = host.receive()
        assert len(more) == pytest.approx(20, abs=1)
        board.run(80 * BYTE_MS)
        sent += more + host.receive()
    assert sent == data[50:150]

    host.baud = 9600
    host.send(b"ok")
    board.run(4)
    assert value(host, "take()") not in (b"", b"ok")
    board.exec("uart.deinit()")
    host.send(b"unheard")
    board.run(10)
    assert host.receive() == b""


@pytest.mark.parametrize("host", ["pico", "blackpill", EMULATED_PICO], indirect=True)
def test_with_interrupts_off_only_the_fifo_fills(host):
    for count in host.fifo, host.fifo + 1:
        host.send(b"x" * count)
        host.board.stall(5)
        host.board.run(1)
        assert value(host, "len(take()), overran()") == (host.fifo, count > host.fifo)
