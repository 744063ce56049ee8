"""Each port's I2C errors, hidden NACKs and timing."""

import pytest

from backlightctl.sim.board import BoardError

BUS_DEVICE = (
    "from adafruit_bus_device.i2c_device import I2CDevice; import busio; from microcontroller import pin\n"
)
PORTS = {
    "rp2": ("pico", "micropython", "GP4", "GP5", "I2C(0, sda=4, scl=5, freq=100_000)"),
    "stm32": ("blackpill", "micropython", "B7", "B6", "I2C(1, freq=100_000)"),
    "cp_rp2": ("pico", "circuitpython", "GP4", "GP5", "busio.I2C(pin.GPIO5, pin.GPIO4)"),
    "cp_stm": ("nucleo", "circuitpython", "B7", "B6", "busio.I2C(pin.PB06, pin.PB07)"),
}


class Target:
    """Answers at 0x2C, and refuses the byte 0xEE."""

    def __init__(self):
        self.log = []

    def bus_start(self, t_ns, address, read, clock_hz):
        self.log.append("R" if read else "W")
        self.hz = clock_hz
        return address == 0x2C

    def bus_write(self, t_ns, byte):
        self.log.append(byte)
        return byte != 0xEE

    def bus_read(self, t_ns):
        return 0x5A

    def bus_stop(self, t_ns):
        self.log.append("P")


@pytest.fixture
def wired(booted):
    def make(port):
        name, runtime, sda, scl, bus = PORTS[port]
        board, target = booted(name, runtime), Target()
        board.attach_i2c(sda, scl, target)
        imports = BUS_DEVICE if "cp" in port else "from machine import I2C, Pin\n"
        board.exec(f"{imports}i2c = {bus}; data = bytearray(1)")
        if "cp" in port:
            board.exec("i2c.try_lock()")
        return board, target

    return make


@pytest.mark.parametrize(("port", "khz"), [("rp2", 96), ("stm32", 100)])
def test_a_register_read_takes_39_clocks(wired, port, khz):
    board, target = wired(port)
    start = board.now_ns
    board.exec("i2c.readfrom_mem_into(0x2C, 2, data)")
    assert (target.log, board.eval("data[0]"), round(target.hz / 1000)) == (["W", 2, "R", "P"], 0x5A, khz)
    assert board.now_ns - start == pytest.approx(39e6 / khz, rel=0.01)


def test_asking_the_rp2040_for_10_khz_gives_less(wired):
    board, target = wired("rp2")
    board.exec("I2C(0, freq=10_000).writeto(0x2C, b'a')")
    assert round(target.hz, -2) == 9800


@pytest.mark.parametrize("port", ["rp2", "stm32"])
def test_data_nacks_are_hidden(wired, port):
    board, _ = wired(port)
    assert board.eval(r"i2c.writeto(0x2C, b'a\xeeb')") == 1
    assert board.eval("i2c.readfrom_mem_into(0x2C, 0xEE, data), data[0]") == (None, 0)


@pytest.mark.parametrize(
    ("port", "absent", "stuck", "ms"),
    [("rp2", 5, 110, 50), ("stm32", 19, 110, 50), ("cp_rp2", 19, 116, 1000), ("cp_stm", 5, 5, 500)],
)
def test_errors(wired, port, absent, stuck, ms):
    board, _ = wired(port)
    with pytest.raises(OSError, match=f"Errno {absent}]"):
        board.globals["i2c"].writeto(0x2D, b"a")
    board.drive(PORTS[port][2], 0)
    with pytest.raises(OSError, match=f"Errno {stuck}]"):
        board.globals["i2c"].writeto(0x2C, b"a")
    assert board.now_ns // 1_000_000 == ms


@pytest.mark.parametrize("port", ["rp2", "stm32"])
def test_the_block_needs_its_pins_back(wired, port):
    board, _ = wired(port)
    _, _, sda, _, bus = PORTS[port]
    assert board.eval(f"Pin('{sda}', Pin.OPEN_DRAIN, value=1)()") == 1
    with pytest.raises(BoardError, match="ETIMEDOUT"):
        board.exec("i2c.writeto(0x2C, b'a')")
    assert board.eval(f"{bus}.writeto(0x2C, b'a')") == 1


@pytest.mark.parametrize("port", ["cp_rp2", "cp_stm"])
def test_adafruits_bus_device(wired, port):
    board, target = wired(port)
    board.exec(r"i2c.unlock()" "\n" r"with I2CDevice(i2c, 0x2C) as d: d.write_then_readinto(b'\2', data)")
    assert (target.log, board.eval("data[0]")) == (["W", "P", "W", 2, "R", "P"], 0x5A)
    with pytest.raises(BoardError, match="requires lock"):
        board.exec("i2c.writeto(0x2C, b'a')")
    with pytest.raises(BoardError, match="No I2C device"):
        board.exec("I2CDevice(i2c, 0x2D)")


def test_circuitpython_checks_the_pull_ups_on_the_rp2040_only(booted):
    assert booted("nucleo", "circuitpython", code=BUS_DEVICE).eval(PORTS["cp_stm"][4] + ".try_lock()")
    with pytest.raises(BoardError, match="No pull up"):
        booted("pico", "circuitpython", code=BUS_DEVICE + PORTS["cp_rp2"][4])
