"""An APW8739 and the user's own sensor on one pair of wires."""

import pytest

from support.chips import APW, SLOW_BLACKPILL, SLOW_PICO, curve_error, lit, raised, status
from support.neighbours import Sensor, users_bus
from support.rig import PORTS

SLOW_CIRCUITPYTHON = pytest.param("emulated-pico-cp", marks=[pytest.mark.emulated, pytest.mark.soak])
SHARING = "bl = Backlight('apw8739', current_ma=120, i2c=i2c)\nmade.append(bl)"


def check_both_work(rig, sensor):
    """The sensor has been read once, at the speed that it must keep."""
    hz = sensor.hz
    floor = status(rig, "floor")
    for call, percent in ("set(80)", 80), ("fade(30, 30)", 30):
        rig.do(f"bl.{call}\nwhile bl.fading:\n assert sense() == 7\n bl.poll()")
        rig.run(35)
        assert curve_error(rig, percent, floor, 1) <= 0.5
    clocks = [each.clock_hz for each in rig.panel.model.transfers]
    assert 10_000 <= min(clocks) <= max(clocks) <= 100_000
    for between in "pass", "bl.close()":
        rig.do(between)
        assert (rig.get("sense()"), sensor.hz) == (7, pytest.approx(hz, rel=0.001))


@pytest.mark.parametrize("target", ["pico", "pico2", "blackpill", SLOW_PICO, SLOW_BLACKPILL])
def test_the_user_opens_the_same_bus_later_and_faster(make_rig, target):
    rig = lit(make_rig, target, APW, 50, 0)
    sensor = Sensor(rig)
    rig.do(users_bus(rig) + "\nsense()")
    assert sensor.hz > 300_000
    check_both_work(rig, sensor)


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp", "pico2-cp", SLOW_CIRCUITPYTHON])
def test_the_option_i2c_shares_the_users_object(make_rig, target):
    rig = make_rig(target)
    rig.wire(APW)
    sensor = Sensor(rig)
    rig.do(users_bus(rig) + "\nsense()\n" + SHARING)
    check_both_work(rig, sensor)


def test_circuitpython_on_an_stm32_shares_a_bus_of_100_khz(make_rig):
    rig = make_rig("blackpill-cp")
    rig.wire(APW)
    sensor = Sensor(rig)
    rig.do(users_bus(rig, 100_000) + "\nsense()\n" + SHARING)
    check_both_work(rig, sensor)


@pytest.mark.parametrize("target", ["pico-cp", "blackpill-cp"])
def test_pins_in_use_name_the_option(make_rig, target):
    rig = make_rig(target)
    rig.wire(APW)
    Sensor(rig)
    rig.do(users_bus(rig, 100_000))
    assert "option i2c" in raised(rig, f"Backlight(**{APW!r})", "ValueError")
    rig.do(SHARING + "\nbl.set(100)")
    assert rig.get("sense(), bl.reg(2)") == (7, 170)


@pytest.mark.parametrize("target", PORTS)
def test_a_wrong_i2c_is_refused(make_rig, target):
    rig = make_rig(target)
    Sensor(rig)
    rig.do(users_bus(rig, 100_000))
    pins = {"en": 3, "sda": 4, "scl": 5} if "pico" in target else {"en": "B12", "sda": "B7", "scl": "B6"}
    for options in "i2c=0", "i2c='i2c'", f"i2c=i2c, pins={pins}":
        assert "i2c" in raised(rig, f"Backlight('apw8739', current_ma=120, {options})", "ValueError")
