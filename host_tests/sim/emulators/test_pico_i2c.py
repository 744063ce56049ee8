"""The emulated Pico's I2C block, with a target on the bus."""

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.emulators.pico import EmulatedPico

pytestmark = pytest.mark.emulated


@pytest.fixture
def board():
    board = EmulatedPico({})
    board.boot()
    return board


OPEN = "from machine import *; bus = I2C(0, sda=Pin(4), scl=Pin(5), freq=80_000, timeout=20_000)"


class Target:
    """Answers at 0x31, refuses the byte 0xEE, and counts up from 0xA5 when read."""

    def __init__(self):
        self.log, self.times, self.next = [], [], 0xA5

    def note(self, t_ns, event):
        self.log.append(event)
        self.times.append(t_ns)

    def bus_start(self, t_ns, address, read, clock_hz):
        self.clock_hz = clock_hz
        self.note(t_ns, f"{'R' if read else 'W'}{address:02x}")
        return address == 0x31

    def bus_write(self, t_ns, byte):
        self.note(t_ns, byte)
        return byte != 0xEE

    def bus_read(self, t_ns):
        self.note(t_ns, "read")
        self.next += 1
        return self.next - 1

    def bus_stop(self, t_ns):
        self.note(t_ns, "stop")


@pytest.fixture
def target(board):
    target = Target()
    board.attach_i2c("GP4", "GP5", target)
    board.exec(OPEN)
    return target


def test_bytes_take_their_time_at_the_true_clock(board, target):
    board.exec("bus.writeto_mem(0x31, 2, b'\\x07')")
    assert board.exec("print(bus.readfrom_mem(0x31, 3, 2).hex())") == "a5a6\n"
    assert target.log == ["W31", 2, 7, "stop", "W31", 3, "R31", "read", "read", "stop"]
    # The SDK splits 1563 cycles as 937 low and 626 high, with a spike length of 58. The block adds 8.
    bit_ns = (937 + 626 + 58 + 8) * 8
    assert target.clock_hz == pytest.approx(1e9 / bit_ns)
    assert target.times[2] - target.times[1] == pytest.approx(9 * bit_ns, abs=2000)


def test_a_nack_ends_the_transfer(board, target):
    for call in ("bus.writeto(0x32, b'a')", "bus.readfrom(0x32, 1)"):
        with pytest.raises(BoardError, match="EIO"):
            board.exec(call)
    assert board.exec("print(bus.writeto(0x31, b'\\x01\\xee\\x02'))") == "1\n"
    assert target.log == ["W32", "stop", "R32", "stop", "W31", 1, 0xEE, "stop"]


@pytest.mark.parametrize("line", ["GP4", "GP5"])
def test_a_line_held_low_times_out_until_it_is_freed(board, target, line):
    board.drive(line, 0)
    start, busy = board.now_ns, board.busy_cycles
    with pytest.raises(BoardError, match="ETIMEDOUT"):
        board.exec("bus.writeto(0x31, b'a')")
    assert 20e6 < board.now_ns - start < 24e6
    assert board.busy_cycles - busy > 20e6 / 8

    clock = []
    board.watch("GP5", lambda t_ns, level: clock.append(level))
    board.exec("scl, sda = Pin(5, Pin.OPEN_DRAIN, value=1), Pin(4, Pin.OPEN_DRAIN, value=1)")
    assert board.exec("print(scl() & sda())\nfor _ in range(9): scl(0); scl(1)") == "0\n"
    assert clock[-18:] == [0, None] * 9
    board.drive(line, None)
    assert board.exec(f"print(scl(), sda()); {OPEN}; print(bus.writeto(0x31, b'b'))") == "1 1\n1\n"
    assert target.log == ["W31", ord("b"), "stop"]


def test_a_target_hears_a_bit_banged_controller(board, target):
    assert board.exec("print(bus.writeto(0x31, b''))") == "0\n"
    with pytest.raises(BoardError, match="ENODEV"):
        board.exec("bus.writeto(0x30, b'')")
    assert board.exec("print(SoftI2C(Pin(5), Pin(4)).readfrom_mem(0x31, 3, 2).hex())") == "a5a6\n"
    assert target.log == ["W31", "stop", "W30", "stop", "W31", 3, "R31", "read", "read", "stop"]


def test_a_target_on_other_pins_hears_nothing(board):
    target = Target()
    board.attach_i2c("GP8", "GP9", target)
    with pytest.raises(BoardError, match="EIO"):
        board.exec(f"{OPEN}; bus.writeto(0x31, b'a')")
    assert target.log == []
