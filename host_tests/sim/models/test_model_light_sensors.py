"""The BH1750 and the VEML7700, read by Adafruit's libraries on the simulator, and byte by byte."""

import importlib.util
import math
from pathlib import Path

import pytest
from pytest import approx

from backlightctl.sim.board import BoardError
from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.models.veml7700 import Veml7700
from backlightctl.sim.shim import ShimBoard
from support.stimuli import MS

READERS = {Bh1750: "adafruit_bh1750.BH1750", Veml7700: "adafruit_veml7700.VEML7700"}


@pytest.fixture
def reader():
    """Makes a board on which `sensor` is Adafruit's driver for this model."""
    folder = Path(importlib.util.find_spec("adafruit_bh1750").origin).parent
    paths = ["adafruit_bh1750.py", "adafruit_veml7700.py"]
    paths += [f"adafruit_register/{name}.py" for name in ("__init__", "i2c_bit", "i2c_bits", "i2c_struct")]
    board = ShimBoard("pico", "circuitpython", {f"lib/{p}": (folder / p).read_bytes() for p in paths})

    def start(model):
        board.attach_i2c("GP4", "GP5", model)
        board.boot()
        name = READERS[type(model)]
        board.exec(f"import board, busio, {name.split('.')[0]}")
        board.exec(f"sensor = {name}(busio.I2C(board.GP5, board.GP4), {model.address})")
        board.run(200)
        return board

    yield start
    board.close()


def send(model, ms, *data, hz=100e3):
    t = round(ms * MS)
    done = model.bus_start(t, model.address, False, hz) and all(model.bus_write(t, byte) for byte in data)
    model.bus_stop(t)
    return done


def started(kind, lux, **more):
    """Measuring from 0 ms: the BH1750 for 180 ms at a time, the VEML7700 for 100 ms at a gain of 1."""
    model = kind(lux, **more)
    assert send(model, 0, 0x10) if kind is Bh1750 else send(model, -2.5, 0, 0, 0)
    return model


def count(model, ms):
    if isinstance(model, Veml7700):
        send(model, ms, 4)
    t = round(ms * MS)
    if not model.bus_start(t, model.address, True, 100e3):
        return None
    data = bytes(model.bus_read(t) for _ in range(2))
    return int.from_bytes(data, "big" if isinstance(model, Bh1750) else "little")


@pytest.mark.parametrize("address", [0x23, 0x5C])
def test_adafruit_reads_the_bh1750_at_each_resolution(reader, address):
    model = Bh1750(321.7, address)
    board = reader(model)
    for resolution, step, most in (("HIGH", 1 / 2.4, 27_306), ("MID", 1 / 1.2, 54_612), ("LOW", 4, 54_612)):
        model.set_lux(board.now_ns, 321.7)
        board.exec(f"sensor.resolution = adafruit_bh1750.Resolution.{resolution}")
        assert 0 <= 321.7 - board.eval("sensor.lux") < step
        model.set_lux(board.now_ns, 100_000)
        board.run(360)
        assert board.eval("sensor.lux") == approx(most, abs=1)
    assert model.violations == []


def test_adafruit_reads_the_veml7700_at_each_gain_and_time(reader):
    model = Veml7700(200)
    board = reader(model)
    for gain in ("1_8", "1_4", "1", "2"):
        for ms in (25, 50, 100, 200, 400, 800):
            board.exec("sensor.light_shutdown = True")
            board.exec(f"sensor.light_gain = sensor.ALS_GAIN_{gain}")
            board.exec(f"sensor.light_integration_time = sensor.ALS_{ms}MS")
            board.exec("sensor.light_shutdown = False")
            board.run(ms + 2.5)
            assert -1e-3 < 200 - board.eval("sensor.lux") < board.eval("sensor.resolution()")
    model.set_lux(board.now_ns, 1000)
    board.run(1600)
    assert board.eval("sensor.light") == 0xFFFF
    assert model.violations == []


def test_adafruit_ranges_the_veml7700_in_the_dark(reader):
    model = Veml7700(0.5)
    assert reader(model).eval("sensor.autolux") == approx(0.5, abs=0.0042)
    assert (model.gain, model.time_ms) == (2, 800)


@pytest.mark.parametrize("kind", READERS)
def test_it_returns_measuring_from_a_loose_wire_and_asleep_from_a_power_cut(reader, kind):
    model = kind(500)
    board = reader(model)
    for fault, lux in (("unplugged", 500), ("power_loss", 0)):
        model.inject(board.now_ns, fault)
        with pytest.raises(BoardError, match="OSError"):
            board.exec("sensor.lux")
        model.remove(board.now_ns, fault)
        board.run(1000)
        assert board.eval("sensor.lux") == approx(lux, abs=1)


@pytest.mark.parametrize(("kind", "ms", "per_lux"), [(Bh1750, 180, 1.2), (Veml7700, 100, 1 / 0.0672)])
def test_a_count_is_the_mean_of_the_last_whole_conversion(kind, ms, per_lux):
    model = started(kind, 100, glow=lambda t0, t1: 50 * (t0 >= 3 * ms * MS))
    model.set_lux(round(1.25 * ms * MS), 500)
    model.set_lux(2 * ms * MS, lambda t: 300 + 300 * math.sin(2 * math.pi * 100 * t / 1e9 + 1))
    seen = [count(model, turns * ms) / per_lux for turns in (0.99, 1, 1.99, 2, 3, 4.5)]
    assert seen == approx([0, 100, 100, 400, 300, 350], abs=1 / per_lux)


@pytest.mark.parametrize(
    ("slowness", "shut_down", "ready_ms"),
    [(1, False, 300), (1.3, False, 390), (1, True, 252.5), (1.3, True, 282.5)],
)
def test_the_veml7700_keeps_its_old_count_until_the_new_range_has_converted(slowness, shut_down, ready_ms):
    model = started(Veml7700, 67.2)
    model.slowness = slowness
    if shut_down:
        send(model, 150, 0, 1, 0)
    send(model, 150, 0, 0, 0x08)
    assert [count(model, ms) for ms in (ready_ms - 1, ready_ms)] == [1000, 2000]


def test_the_bh1750_measures_once_with_a_longer_time_and_resets_only_awake():
    model = Bh1750(100)
    for command in (0x40 | 138 >> 5, 0x60 | 138 & 31, 0x20):
        send(model, 0, command)
    model.set_lux(360 * MS, 900)
    assert [count(model, ms) for ms in (359, 2000)] == [0, 240]
    assert send(model, 2000, 0x07) and count(model, 2000) == 240
    assert send(model, 2000, 0x01) and send(model, 2000, 0x07) and count(model, 3000) == 0


@pytest.mark.parametrize(
    ("kind", "data", "hz", "rule"),
    [
        (Bh1750, [0x10], 401e3, "bus_clock"),
        (Bh1750, [0x12], 400e3, "undefined"),
        (Bh1750, [0x01, 0x10], 400e3, "undefined"),
        (Veml7700, [8], 400e3, "undefined"),
        (Veml7700, [4, 0, 0], 400e3, "undefined"),
        (Veml7700, [0, 0, 1], 400e3, "undefined"),
    ],
)
def test_misuse_is_reported(kind, data, hz, rule):
    model = kind()
    send(model, 0, *data, hz=hz)
    assert [violation.rule for violation in model.violations] == [rule]


def test_a_wrong_address_or_light_is_refused():
    with pytest.raises(ValueError, match="0x23 or 0x5c"):
        Bh1750(address=0x10)
    with pytest.raises(ValueError, match="lux must be"):
        Veml7700(-1)
