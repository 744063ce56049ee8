"""Uses every name that the manual of release 0.2 documents. It runs on a Pico, under either runtime."""

import json
import sys
import time

import backlight
from backlight import Backlight, startup
from backlight.console import Console

MICROPYTHON = sys.implementation.name == "micropython"
if MICROPYTHON:
    import backlight_safe  # noqa: F401
    import machine
else:
    import busio
    from microcontroller import pin

KEYS = (
    "chip name brightness fading playing on output floor current_ma full_ma fault clash inputs usb_drive "
    "core version"
)
FIELDS = (
    "mode control ocp_fault ovp_reset boost_khz limit_a ovp_v led_ma short_latch short_protection "
    "fault_function fault_clear fault_flag duty_percent vendor_id current_is_zero"
)


def pause(bl, ms):
    for _ in range(ms // 5):
        bl.poll()
        time.sleep(0.005)


def near(value, wanted):
    return abs(value - wanted) <= wanted / 100


def has(found, keys):
    return not [key for key in keys.split() if key not in found]


def refused(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ValueError:
        return True
    return False


def calls():
    with Backlight(
        chip="anx6934",
        pins={"pwm": 2, "en": "GP3"},
        inputs=None,
        board="pico",
        curve="linear",
        max_output=0.8,
        min_output=0.01,
        min_pulse_us=1,
        restore=25,
        name="screen",
        pwm_hz=2000,
        min_hz=1000,
        riset_ohm=61_450,
    ) as bl:
        assert (bl.brightness, bl.last_lit, bl.closed) == (0, 50, False)
        bl.restore()
        assert bl.brightness == 25
        bl.set(percent=40)
        bl.fade(percent=60, ms=100)
        assert bl.fading and not bl.playing
        bl.wait()
        bl.step(percent=-10, ms=0)
        bl.step(5)
        assert bl.brightness == 55
        bl.step(-100)
        assert bl.brightness == 0.01
        bl.brightness = 30
        bl.toggle(ms=0)
        assert (bl.brightness, bl.last_lit) == (0, 30)
        bl.toggle()
        bl.off(ms=0)
        bl.last_lit = 35
        bl.on(ms=0)
        assert bl.brightness == 35
        bl.play(steps=[(80, 30), (20, 30)], repeat=2)
        assert bl.playing and bl.fading and bl.status()["playing"]
        bl.wait()
        assert (bl.brightness, bl.playing, bl.fading) == (20, False, False)
        bl.play([(80, 30), (20, 30)], 0)
        bl.set_current(ma=5)
        assert not bl.playing
        bl.poll()
        bl.clear()
        bl.sleep(ms=5)
        status = bl.status()
        assert has(status, KEYS)
        assert (status["chip"], status["name"], status["on"], status["full_ma"]) == ("anx6934", "screen", True, 20)
        assert near(status["current_ma"], 5) and near(status["output"], 0.25) and near(status["floor"], 0.01)
        assert (status["fault"], status["clash"], status["inputs"]) == (None, None, {})
        assert status["usb_drive"] is None and status["core"] in ("thumb", "viper", "python")
        assert status["version"] == backlight.__version__
        assert refused(bl.set, 101) and refused(bl.fade, 50, -1) and refused(Backlight, "anx6934", pwm_hs=1)
        bl.save()
        bl.save_soon()
        Console(bl, echo=False).poll()
        assert callable(bl.console) and callable(Console(bl).serve)
    assert bl.closed
    bl.close()


def calls_for_writing_an_input():
    bl = Backlight("pwm", curve="linear")
    changes = bl.changes
    bl.steer(percent=40, ms=0)
    assert bl.changes > changes and bl.settled
    assert bl.level == bl.brightness == 40 and near(bl.light, 0.4)
    assert bl.command("1 get") == bl.command("1: get") == "ok 40"
    bl.put_off_saves(ms=500)
    for hold in bl.cut, lambda: bl.blank(blanked=True):
        hold()
        bl.set(60)
        pause(bl, 20)
        assert (bl.light, bl.status()["output"], bl.brightness) == (0, 0, 60)
        bl.blank(False)
        pause(bl, 20)
        assert near(bl.light, 0.6)
    again = Backlight("pwm")
    assert bl.closed
    again.close()


def lines():
    bl = Backlight.load(path="pair.json", name="screen")
    other = Backlight.load("pair.json", "wake")
    for line, reply in (
        ("set 40", "40"),
        ("set +10%", "50"),
        ("SET  5%+", "55"),
        ("set 60%-", "0"),
        ("on", "55"),
        ("toggle", "0"),
        ("toggle 10ms", "55"),
        ("fade +10% 2s", "65"),
        ("fade 70 1min", "70"),
        ("fade 75 1h", "75"),
        ("fade 80% 500", "80"),
        (b"get\r\n", "80"),
        ("play x3 90 200ms 20 200ms", "90"),
        ("play x0 80 200 20 200", "80"),
        ("off 0ms", "0"),
        ("on 0.01s", "80"),
        ("set 20mA", "100"),
        ("clear", "100"),
        ("save", "100"),
        ("list", "screen=anx6934 wake=ap3064"),
        ("wake set 30", "30"),
        ("wake: set 10%-", "20"),
        ("screen: set 30", "30"),
        ("all fade +5% 300", "35 25"),
        ("all off", "0 0"),
        ("all on", "35 25"),
        ("all toggle", "0 0"),
        ("all play 15 100", "15 15"),
        ("all set 10", "10 10"),
        ("all clear", "10 10"),
        ("all save", "10 10"),
        ("all get", "10 10"),
    ):
        assert bl.command(line=line) == "ok " + reply, line
    status = bl.command("status")
    assert status.startswith("ok ") and has(json.loads(status[3:]), KEYS)
    assert bl.command("help").startswith("ok [NAME|all] ")
    for line in "set 150", "set -10", "all status":
        assert bl.command(line).startswith("error: "), line
    other.close()
    bl.close()


def chips():
    Backlight("ap3064", pwm_hz=1000, min_pulse_us=20, riset_ohm=10_000, curve=2.2).close()
    pins = {"en": 3, "ctrl0": 6, "ctrl1": 7}
    Backlight("ax7701", pins=pins, leds=4, pwm_hz=500, min_hz=250, min_pulse_us=120, rset_ohm=24_000).close()
    pins = {"en": 3, "ctrl1": 7, "s1": 10, "s2": 11, "s3": 12}
    Backlight("ax7701a", pins=pins, leds=3, rset_ohm=120_000, bank_ohm=[33_000, 68_000, 150_000]).close()
    Backlight("cxa3834am", tied=True, pwm_hz=480, min_pulse_us=2, retries=0, restore="off").close()
    Backlight("pwm", pins={"pwm": 2}, curve="cie", restore="last").close()
    options = {"invert": True, "en_invert": True, "on_delay_ms": 10, "off_delay_ms": 10, "full_ma": 20}
    with Backlight("pwm", pwm_hz=5000, min_hz=2500, min_pulse_us=2, **options) as bl:
        bl.set_current(10)
        assert bl.settled and near(bl.status()["output"], 0.5)


def strobes():
    pins = {"pwm": 2, "en": 3, "blink": 8, "err": 13, "dc_dim": 14}
    if MICROPYTHON:
        pins["vsync"] = 9
    with Backlight("cxa3834am", pins=pins, rfb_ohm=5, dc_dim_ohm=10_000, dc_dim_ms=10, retries=2) as bl:
        assert bl.status()["strobe"] is None
        bl.strobe(pulse_ms=2, hz=120, delay_ms=0)
        assert bl.status()["strobe"]["state"] == "idle"
        bl.set(100)
        strobe = bl.status()["strobe"]
        assert has(strobe, "pulse_ms hz duty state") and strobe["state"] == "free"
        assert bl.command("strobe 2ms 100Hz").startswith("ok {")
        if MICROPYTHON:
            bl.strobe(2, delay_ms=5)
            assert bl.status()["strobe"]["state"] == "no vsync"
            assert bl.command("strobe 2ms vsync 1ms").startswith("ok {")
        assert bl.command("strobe off") == "ok off"
        bl.strobe(0)


def registers():
    options = {"mode": "dc", "control": "smbus", "boost_khz": 400, "ovp_v": 50, "limit_a": 2.2}
    with Backlight("apw8739", pins={"en": 20, "sda": 4, "scl": 5}, current_ma=120, **options) as bl:
        bl.set(100)
        assert bl.reg(register=2) == 0xAA
        assert bl.reg(register=2, value=0x80) == 0x80
        assert bl.field(name="boost_khz", value=600) == 600
        assert None not in [bl.field(name) for name in FIELDS.split()]
        assert (bl.command("reg 0x02 128"), bl.command("reg 2")) == ("ok 0x80", "ok 0x80")
        assert (bl.command("field boost_khz 500"), bl.command("field mode")) == ("ok 500", "ok dc")


def inputs():
    def readings(**inputs):
        with Backlight("pwm", inputs=inputs) as bl:
            pause(bl, 400)
            found = bl.status()["inputs"]
        assert sorted(found) == sorted(inputs)
        return found

    found = readings(
        encoder={"a": 10, "b": 11, "push": 12, "step": 2, "counts": 2, "invert": True},
        buttons={"up": 18, "down": 19, "power": 22, "step": 5},
        pot={"pin": 26, "invert": True},
        follow={"pwm": 17, "en": 16, "invert": True, "en_invert": True, "range": [0.1, 0.9], "no_signal": 20},
        ambient={"read": lambda: 100, "points": [[1, 10], [100, 50], [2000, 100]]},
    )
    assert has(found["encoder"], "detents push fault") and found["encoder"]["detents"] == 0
    assert has(found["buttons"], "up down power fault")
    assert has(found["pot"], "position fault")
    assert has(found["follow"], "input hz enabled fault")
    assert has(found["ambient"], "lux corrected fault") and found["ambient"]["lux"] == 100
    readings(follow={"adj": 27, "no_signal": "off"})
    assert readings(ambient={"sensor": "veml7700", "sda": 4, "scl": 5, "address": 0x10})["ambient"]["fault"]
    if MICROPYTHON and sys.implementation.version >= (1, 26):
        found = readings(ddc={"sda": 6, "scl": 7, "model": "My panel"})
        assert has(found["ddc"], "sets rejected restarts fault")


def own_bus():
    if MICROPYTHON:
        i2c = machine.I2C(0, sda=machine.Pin(4), scl=machine.Pin(5))
    else:
        i2c = busio.I2C(pin.GPIO5, pin.GPIO4)
    ambient = {"sensor": "bh1750", "i2c": i2c}
    with Backlight("apw8739", pins={"en": 20}, i2c=i2c, current_ma=120, inputs={"ambient": ambient}) as bl:
        bl.set(100)
        assert bl.reg(2) == 0xAA
    options = {"mode": "mixed", "control": "pin", "pwm_hz": 500, "min_pulse_us": 100}
    Backlight("apw8739", pins={"en": 20, "pwm": 28}, i2c=i2c, current_ma=120, **options).close()


def start_up():
    bl = startup.start(path="pair.json")
    startup.finish(console=False)
    assert bl is startup.backlights["screen"]
    assert (bl.brightness, startup.backlights["wake"].brightness) == (10, 12.5)


calls()
calls_for_writing_an_input()
lines()
chips()
strobes()
registers()
inputs()
own_bus()
start_up()
print("kept")
