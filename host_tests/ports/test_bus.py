"""The ports' I2C transfers, alone and on a bus that the user's code has too."""

import pytest

from backlightctl.build import payload
from support.chips import SLOW_BLACKPILL, SLOW_PICO, raised
from support.neighbours import REFUSED, SENSOR_ADDRESS, Sensor, users_bus
from support.rig import PORTS

SLOW_CIRCUITPYTHON = pytest.param("emulated-pico-cp", marks=SLOW_PICO.marks)
RECEIVE = f"bus.receive({SENSOR_ADDRESS}, pair, %s) or list(pair)"


def with_sensor(make_rig, target):
    """`own()` makes a bus on the default pins."""
    rig = make_rig(target)
    if rig.emulated:
        module = "ports_circuitpy_port" if target.endswith("-cp") else "micropy"
        short = payload.short_names()
        rig.do(f"from backlight import {module} as port\nport.shared_bus = port.{short['shared_bus']}")
    else:
        folder = "circuitpy" if target.endswith("-cp") else "micropy"
        rig.do(f"from backlight.ports.{folder} import port")
    rig.do(f"own = lambda: port.bus{(0, 4, 5) if 'pico' in target else (1, 23, 22)}\npair = bytearray(2)")
    return rig, Sensor(rig)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("made", ["own()", "port.shared_bus(i2c)"])
def test_each_transfer_and_each_refusal(make_rig, target, made):
    rig, sensor = with_sensor(make_rig, target)
    rig.do((users_bus(rig, 100_000) if "i2c" in made else "") + f"\nbus = {made}")
    failures = "send(0x49, b'1')", "receive(0x49, pair)", "receive(0x49, pair, 1)"
    for failure in *failures, f"send(0x48, bytes((1, {REFUSED})))", f"receive(0x48, pair, {REFUSED})":
        raised(rig, "bus." + failure, "OSError")
        rig.do("bus.send(0x48, b'\\x01\\x10')")
        assert sensor.received[-2:] == [1, 0x10]
        assert rig.get(RECEIVE % None) == [0x11, 0x12]
    for command in 3, 0xA4, 0x59:
        assert rig.get(RECEIVE % command) == [command + 1, command + 2]
    assert 10_000 <= sensor.hz <= 100_000


@pytest.mark.parametrize(
    "target",
    [
        "pico",
        "pico2",
        "blackpill",
        "pyboard",
        "pico-cp",
        "pico2-cp",
        SLOW_BLACKPILL,
        SLOW_PICO,
        SLOW_CIRCUITPYTHON,
    ],
)
def test_our_transfers_keep_to_smbus_and_the_user_keeps_their_speed(make_rig, target):
    rig, sensor = with_sensor(make_rig, target)
    receive = RECEIVE.replace("receive", payload.short_names()["receive"]) if rig.emulated else RECEIVE
    for hz in (400_000,) if rig.emulated else (400_000, 150_000, 100_000, 20_000, 9_000):
        rig.do(users_bus(rig, hz) + "\nbus = port.shared_bus(i2c)\nsense()")
        theirs = sensor.hz
        for _ in range(2):
            assert rig.get(receive % 3) == [4, 5]
            assert 10_000 <= sensor.hz <= min(100_000, theirs if hz > 10_000 else 100_000)
            assert (rig.get("sense()"), sensor.hz) == (7, pytest.approx(theirs, rel=0.001))
            rig.do("bus.close()")
        if rig.runtime == "circuitpython":
            rig.do("i2c.deinit()")


@pytest.mark.parametrize("target", PORTS)
def test_two_of_our_own_share_one_pair_of_pins(make_rig, target):
    rig, _ = with_sensor(make_rig, target)
    rig.do("bus, other = own(), own()")
    for between in "pass", "other.send(0x48, b'1')", "other.close()":
        rig.do(between)
        assert rig.get(RECEIVE % 3) == [4, 5]


@pytest.mark.parametrize("target", PORTS)
def test_what_is_not_a_hardware_bus_is_refused(make_rig, target):
    rig, _ = with_sensor(make_rig, target)
    assert "i2c must be" in raised(rig, "port.shared_bus(0)", "ValueError")


def test_a_lock_that_the_caller_holds_is_neither_awaited_nor_released(make_rig):
    rig, _ = with_sensor(make_rig, "pico-cp")
    rig.do(users_bus(rig) + "\nbus = port.shared_bus(i2c)\ni2c.try_lock()")
    assert (rig.get(RECEIVE % 3), rig.get("i2c.try_lock()")) == ([4, 5], False)
    rig.do("i2c.deinit()")
    raised(rig, RECEIVE % 3, "OSError")
