"""Every console command, for every chip, typed at what `flash` installs on each official interpreter.

On CircuitPython, each line and each input must also leave room on the Python stack. `-s` prints how much.
"""

import json

import pytest

from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from backlightctl.sim.emulators.pico.runtimes import RUNTIMES
from backlightctl.sim.models.bh1750 import Bh1750
from support.firmware import assert_shows, typed
from support.held import Installed
from support.light import curve_lightness, lightness
from support.rig import MS, WIRINGS
from support.stacks import PythonStack

pytestmark = [pytest.mark.emulated, pytest.mark.slow]
SOAK = pytest.mark.soak

MICROPYTHON = [f"emulated-pico@{release}" for release in RUNTIMES["micropython"]]
MICROPYTHON += ["emulated-pico2", "emulated-blackpill"]
CIRCUITPYTHON = [f"emulated-pico-cp@{release}" for release in RUNTIMES["circuitpython"]]
ALL = WIRINGS | {"pwm": {"chip": "pwm", "full_ma": 20, "on_delay_ms": 5, "off_delay_ms": 5}}
LEFT_FOR_THE_USER = 300
WAIT_MS = 5000  # CircuitPython compiles a module when a command first needs it.


def started(target, options):
    rig = Installed(target, options | {"console": True, "restore": 30})
    rig.stack = PythonStack(rig.board) if rig.runtime == "circuitpython" else None
    return rig


def begin(rig, what):
    """The stack that is used from here on, by later polls too, is put down to this."""
    if rig.stack:
        rig.stack.begin(what)


def finish(rig):
    if rig.stack:
        left = rig.stack.bytes_left()
        print(f"\nBytes of stack left on {rig.release}, {min(left.values())} at least: {left}")
        assert {what: count for what, count in left.items() if count < LEFT_FOR_THE_USER} == {}
    rig.finish()


def reply(rig, line):
    begin(rig, line)
    return typed(rig.board, line, WAIT_MS)


def fade_off_and_play(rig):
    assert reply(rig, "fade 80 300") == "ok 80"
    assert 35 < rig.lightness(150) < 65
    assert_shows(rig, 80, settle_ms=220)
    assert reply(rig, "off 200") == "ok 0"
    assert rig.lightness(20) > 50
    assert_shows(rig, 0, settle_ms=260)
    assert reply(rig, "play 60 20 20 20") == "ok 60"
    assert_shows(rig, 20, settle_ms=250)


def the_other_commands_of_every_chip(rig):
    for line, level in [
        ("set 40", 40),
        ("set +10%", 50),
        ("1: fade 5%- 20ms", 45),
        ("toggle", 0),
        ("on 20", 45),
        ("all toggle 20", 0),
        ("fade 70 20", 70),
        ("off", 0),
        ("all on", 70),
        ("clear", 70),
        ("save", 70),
        ("get", 70),
    ]:
        assert reply(rig, line) == f"ok {level}"
        assert_shows(rig, level, settle_ms=120)
    chip, full_ma = rig.panel.plan.chip, rig.panel.model.full_scale_ma
    assert reply(rig, "list") == f"ok 1={chip}"
    assert reply(rig, "help").startswith("ok [NAME|all] ")
    assert reply(rig, "set 150").startswith("error: level must be")
    status = json.loads(reply(rig, "status").removeprefix("ok "))
    assert (status["chip"], status["brightness"], status["fault"]) == (chip, 70, None)
    assert lightness(status["output"]) == pytest.approx(curve_lightness(70, rig.panel.plan.floor), abs=0.5)
    assert reply(rig, "off") == "ok 0"
    assert reply(rig, f"set {full_ma / 2:.3f}mA").startswith("ok ")
    rig.run(120)
    assert rig.lightness(20) == pytest.approx(lightness(0.5), abs=0.5)


def the_chips_own_commands(rig):
    plan = rig.panel.plan
    assert reply(rig, "set 100") == "ok 100"
    if plan.chip == "apw8739":
        assert reply(rig, "reg 0x02") == "ok 0xaa"  # 120 mA, in steps of 0.706
        assert reply(rig, "reg 2 0x55") == "ok 0x55"
        assert reply(rig, "field boost_khz 600") == reply(rig, "field boost_khz") == "ok 600"
        rig.run(40)
        assert rig.panel.measure_ma(20) == pytest.approx(60, rel=0.01)
        assert reply(rig, "off") == "ok 0"
        assert reply(rig, "field mode") == "ok dc"  # While it is dark, an access also raises EN.
    else:
        assert reply(rig, "reg 2") == f"error: {plan.chip} has no reg"
        assert reply(rig, "field mode") == f"error: {plan.chip} has no field"
    if "blink" in plan.pins:
        assert json.loads(reply(rig, "strobe 2ms 100Hz").removeprefix("ok "))["state"] == "free"
        rig.run(200)
        now_ns = rig.panel.catch_up()
        share = rig.panel.model.mean_ma(now_ns - 100 * MS, now_ns) / rig.panel.model.full_scale_ma
        assert share == pytest.approx(0.2, rel=0.03)
        assert reply(rig, "strobe off") == "ok off"
        assert_shows(rig, 100)
    else:
        assert reply(rig, "strobe 2ms 40Hz").startswith("error: ")


# startup/test_circuitpython.py types fades at 10.0.0 in `make test`, and each boot of CircuitPython is slow.
@pytest.mark.parametrize("target", [*MICROPYTHON, "emulated-pico-cp@9.2.8"])
def test_a_fade(target):
    rig = started(target, ALL["anx6934"] | {"pwm_hz": 500})
    fade_off_and_play(rig)
    status = json.loads(reply(rig, "status").removeprefix("ok "))
    assert [status[key] for key in ("on", "fading", "fault", "held_by")] == [True, False, None, []]
    finish(rig)


@SOAK
@pytest.mark.parametrize(
    ("target", "wiring"),
    [
        (target, wiring)
        for target in MICROPYTHON + CIRCUITPYTHON
        for wiring in ALL
        if not (target == "emulated-pico2" and "apw8739" in wiring)  # That emulator has no I2C.
    ],
)
def test_every_command(target, wiring):
    rig = started(target, ALL[wiring])
    fade_off_and_play(rig)
    the_other_commands_of_every_chip(rig)
    the_chips_own_commands(rig)
    finish(rig)


INPUTS = {
    "encoder": {"a": 20, "b": 21, "push": 22, "step": 10},
    "buttons": {"up": 18, "down": 19, "power": 28},
    "pot": {"pin": 26},
    "follow": {"pwm": 17, "en": 16},
    "ambient": {"sda": 4, "scl": 5},
}


def one_input(rig, kind):
    """Each step is what a user does, the level that follows, and how long that may take."""
    board = rig.board
    if kind == "encoder":
        knob, push = Encoder(board, "GP20", "GP21"), Button(board, "GP22")
        return [("push", push.press, 0, 500), ("turn up from off", lambda: knob.turn(2), 20, 500)]
    if kind == "buttons":
        up, power = Button(board, "GP18"), Button(board, "GP28")
        return [("up", up.press, 25, 400), ("off", power.press, 0, 500), ("on", power.press, 25, 500)]
    if kind == "pot":
        return [("turn", lambda: Voltage(board, "GP26", 1, noise_v=0), 100, 600)]
    if kind == "follow":
        enable, signal = Wire(board, "GP16", 1), Pwm(board, "GP17")
        return [
            ("PWM", lambda: signal.play(0.5, 200), percent_of(rig, 0.5), 500),
            ("disable", lambda: enable.put(0), 0, 100),
            ("enable", lambda: enable.put(1), percent_of(rig, 0.5), 300),
        ]
    return [("first reading", lambda: board.attach_i2c("GP4", "GP5", Bh1750(100)), 50, 4000)]


def percent_of(rig, light):
    lowest = lightness(rig.panel.plan.floor)
    return 100 * (lightness(light) - lowest) / (100 - lowest)


@SOAK
@pytest.mark.parametrize("wiring", ["anx6934", "ax7701a-bank", "cxa3834am-dc", "apw8739"])
@pytest.mark.parametrize("target", CIRCUITPYTHON)
@pytest.mark.parametrize("kinds", ["encoder buttons pot follow", "ambient"])
def test_every_input(target, wiring, kinds):
    rig = started(target, ALL[wiring] | {"inputs": {kind: INPUTS[kind] for kind in kinds.split()}})
    steps = {kind: one_input(rig, kind) for kind in kinds.split()}
    rig.run(400)
    if "pot" in kinds:
        assert reply(rig, "set 30") == "ok 30"
    for kind in steps:
        for what, act, level, ms in steps[kind]:
            begin(rig, f"{kind}: {what}")
            act()
            assert_shows(rig, level, settle_ms=ms)
    finish(rig)
