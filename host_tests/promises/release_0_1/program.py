"""Uses every name that the manual of release 0.1 documents. It runs on a Pico, under either runtime."""

import sys

from backlight import Backlight, startup
from backlight.console import Console

MICROPYTHON = sys.implementation.name == "micropython"
if MICROPYTHON:
    import backlight_safe  # noqa: F401

KEYS = "chip name on brightness fading output floor current_ma full_ma fault core"


def calls():
    with Backlight(
        chip="anx6934",
        pins={"pwm": 2, "en": "GP3"},
        board="pico",
        curve="linear",
        restore=25,
        name="screen",
        pwm_hz=20_000,
        min_hz=4000 if MICROPYTHON else 20_000,
        riset_ohm=61_450,
    ) as bl:
        assert (bl.chip, bl.name, bl.brightness, bl.closed) == ("anx6934", "screen", 0, False)
        bl.restore()
        assert bl.brightness == 25
        bl.set(percent=40)
        bl.fade(percent=60, ms=30)
        assert bl.fading
        bl.wait()
        bl.off(ms=0)
        bl.on(ms=0)
        bl.poll()
        bl.clear()
        assert (bl.brightness, bl.last_lit, bl.fading) == (60, 60, False)
        bl.set_current(ma=5)
        status = bl.status()
        assert [key for key in KEYS.split() if key not in status] == []
        assert (status["on"], status["full_ma"], round(status["current_ma"], 3)) == (True, 20, 5)
        bl.save()
        Console(bl).poll()
        assert callable(bl.console) and callable(Console(bl).serve)
    assert bl.closed
    bl.off()
    bl.close()


def lines():
    bl = Backlight.load(path="two.json", name="left")
    other = Backlight.load("two.json", "toggle")
    for line, reply in (
        ("set 40", "40"),
        ("set +10%", "50"),
        ("SET 5%+", "55"),
        ("set 60%-", "0"),
        ("on", "55"),
        ("fade 80% 0.02s", "80"),
        (b"get\r\n", "80"),
        ("off 0ms", "0"),
        ("set 20mA", "100"),
        ("clear", "100"),
        ("save", "100"),
        ("list", "left=anx6934 toggle=ap3064"),
        ("toggle set 30", "30"),
        ("toggle: get", "30"),
        ("all set 10", "10 10"),
    ):
        assert bl.command(line=line) == "ok " + reply, line
    assert bl.command("status").startswith('ok {"brightness": 10, ')
    assert bl.command("help").startswith("ok [NAME|all] ")
    assert bl.command("set 150").startswith("error: ")
    other.close()
    bl.close()


def chips():
    Backlight("ap3064", pwm_hz=1000, riset_ohm=10_000, curve=2.2).close()
    Backlight("ax7701", leds=4, pwm_hz=500, min_hz=500, rset_ohm=24_000, curve="cie").close()
    Backlight("ax7701a", leds=3, rset_ohm=120_000, bank_ohm=[33_000, 68_000, 150_000]).close()
    Backlight("cxa3834am", tied=True, pwm_hz=500, restore="off").close()
    with Backlight("cxa3834am", rfb_ohm=5, dc_dim_ohm=10_000, dc_dim_ms=10, retries=2, restore="last") as bl:
        bl.strobe(pulse_ms=2, hz=120, delay_ms=0)
        assert bl.status()["strobe"]
        assert bl.command("strobe 2 100").startswith("ok {")
        assert bl.command("strobe off") == "ok off"
    options = {"mode": "dc", "control": "smbus", "boost_khz": 400, "ovp_v": 50, "limit_a": 2.2}
    with Backlight("apw8739", pins={"en": 20, "sda": 4, "scl": 5}, current_ma=120, **options) as bl:
        bl.set(100)
        assert bl.reg(register=2) == 0xAA
        assert bl.reg(register=2, value=0x80) == 0x80
        assert bl.field(name="boost_khz", value=600) == 600
        assert (bl.command("reg 0x02"), bl.command("field boost_khz")) == ("ok 0x80", "ok 600")


def start_up():
    bl = startup.start(path="two.json")
    startup.finish(console=False)
    assert bl is startup.backlights["left"]
    assert (bl.brightness, startup.backlights["toggle"].brightness) == (100, 12.5)


calls()
lines()
chips()
start_up()
print("kept")
