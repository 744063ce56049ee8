"""With nobody about, the panel dims and then goes dark."""

import pytest
from pytest import approx

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.scaler import Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from support.firmware import assert_shows, brightest_ma, idle, say
from support.light import curve_lightness
from support.rig import EMULATED_PICO, MS, PORTS
from support.room import Room

CHIP = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 500}
TIMES = {"dim_after_ms": "0.5 s", "off_after_ms": "2 s"}
KNOB = {"a": 20, "b": 21, "push": 22}
EMULATED_SOAK = pytest.param("emulated-pico", marks=[*EMULATED_PICO.marks, pytest.mark.soak])

pytestmark = pytest.mark.slow


def lit(make_rig, target="pico", others=None, **section):
    rig = make_rig(target)
    rig.add(CHIP | {"inputs": {"idle": TIMES | section} | (others or {})})
    rig.do("bl.set(80)")
    return rig


def state(rig):
    status = rig.get("bl.status()")
    return status["inputs"]["idle"]["state"], status["brightness"], status["capped_by"], status["held_by"]


def go_dark(rig):
    rig.run(2100)
    assert_shows(rig, 0)


@pytest.mark.parametrize("target", PORTS)
def test_it_fades_to_its_cap_and_later_holds_the_panel_dark(make_rig, target):
    rig = lit(make_rig, target)
    seen = []
    for _ in range(22):
        seen.append(rig.lightness(100))
        say(rig, "status"), say(rig, "get")
    floor = rig.panel.plan.floor
    assert seen[1:4] == approx([curve_lightness(80, floor)] * 3, abs=0.3)
    assert seen[10] == approx(curve_lightness(80 - 70 * 0.55, floor), abs=6)
    assert seen[16:18] == approx([curve_lightness(10, floor)] * 2, abs=0.3)
    assert (seen[21], state(rig)) == (0, ("dark", 80, "idle", ["idle"]))


@pytest.mark.parametrize(
    "target", ["pico", "blackpill", pytest.param("pico-cp", marks=pytest.mark.soak), EMULATED_SOAK]
)
@pytest.mark.parametrize("invert", [False, True])
def test_the_pin_brings_the_light_back_within_100_ms_and_keeps_it(make_rig, target, invert):
    pin = "GP16" if "pico" in target else "B13"
    rig = lit(make_rig, target, wake=pin, invert=invert, dim_after_ms=200, off_after_ms=400)
    sensor = Wire(rig.board, pin, int(invert))
    for phase_ms in (0,) if rig.emulated else (0, 11, 23, 37):
        rig.run(1000 + phase_ms)
        assert_shows(rig, 0)
        sensor.put(int(not invert))
        assert_shows(rig, 80, settle_ms=80)
        assert_shows(rig, 80, settle_ms=700)
        sensor.put(int(invert))
        assert_shows(rig, 80, settle_ms=100)


def test_a_pico_sees_a_touch_controllers_short_pulse(make_rig):
    rig = lit(make_rig, wake=16, invert=True)
    go_dark(rig)
    Button(rig.board, "GP16", bounce_ms=0).press(0.02)
    assert_shows(rig, 80)


@pytest.mark.parametrize(
    ("line", "percent"), [("wake", 80), ("all wake", 80), ("set 60", 60), ("on", 80), ("set +5", 85)]
)
def test_a_console_line_is_activity_and_is_obeyed(make_rig, line, percent):
    rig = lit(make_rig)
    go_dark(rig)
    assert say(rig, line) == f"ok {percent}"
    assert_shows(rig, percent, settle_ms=10)
    assert state(rig) == ("awake", percent, None, [])


def test_the_click_or_push_that_wakes_a_dark_panel_does_nothing_else(make_rig):
    rig = lit(make_rig, others={"encoder": KNOB, "buttons": {"down": 19}})
    knob, push, down = (
        Encoder(rig.board, "GP20", "GP21"),
        Button(rig.board, "GP22"),
        Button(rig.board, "GP19"),
    )
    for move in lambda: knob.turn(1), push.press, down.press:
        go_dark(rig)
        move()
        assert_shows(rig, 80, settle_ms=80)
        assert_shows(rig, 80, settle_ms=250)
    rig.run(1300)
    knob.turn(1)  # It is only dimmed.
    assert_shows(rig, 82, settle_ms=200)


def test_a_pot_is_a_hand(make_rig):
    rig = lit(make_rig, others={"pot": {"pin": 26}})
    wiper = Voltage(rig.board, "GP26", 0.26)
    rig.run(300)
    go_dark(rig)
    wiper.turn(0.5)
    assert_shows(rig, 50, settle_ms=200)


def test_it_never_lights_a_panel_or_raises_a_level(make_rig):
    rig = lit(make_rig, others={"encoder": KNOB})
    rig.do("bl.set(4)")
    assert_shows(rig, 4, settle_ms=1700)
    rig.do("bl.off()")
    go_dark(rig)
    rig.do("bl.wake()")
    go_dark(rig)
    Button(rig.board, "GP22").press()  # One push is enough to switch it on.
    assert_shows(rig, 4, settle_ms=300)


def test_a_dimmed_panel_fades_off_with_no_flash(make_rig):
    rig = lit(make_rig)
    rig.run(1600)
    dimmed_ma, start_ns = rig.panel.measure_ma(), rig.board.now_ns
    rig.do("bl.off(200)")
    assert_shows(rig, 0, settle_ms=250)
    assert brightest_ma(rig.panel, start_ns, rig.board.now_ns, 20 * MS) < 1.1 * dimmed_ma


@pytest.mark.parametrize("repeat", [0, 2])
def test_a_sequence_is_activity_only_as_it_begins(make_rig, repeat):
    rig = lit(make_rig)
    go_dark(rig)
    rig.do(f"bl.play([(60, 200), (80, 200)], {repeat})")
    assert rig.lightness() > 50
    go_dark(rig)


def test_ambient_is_no_activity_and_learns_nothing(make_rig):
    rig = make_rig("pico")
    room = Room(rig)
    rig.add(CHIP | {"pwm_hz": 100, "inputs": {"ambient": room.options, "idle": {"dim_after_ms": "3 s"}}})
    rig.do("bl.on()")
    room.run(5)
    room.light(2000)
    room.run(8)
    room.assert_stays(10)
    rig.do("bl.wake()")
    room.run(0.1)
    room.assert_stays(100)
    assert not room.reading()["corrected"]


def test_the_defaults_and_no_flash_write(make_rig):
    rig = make_rig("pico", CHIP | {"inputs": {"idle": {}}})
    idle(rig, 29)
    assert_shows(rig, 50)
    idle(rig, 3600, 60)
    assert_shows(rig, 10, settle_ms=1100)
    assert rig.board.writes == []
    rig.do("bl.configure(inputs={'idle': {'enabled': False}})")
    idle(rig, 60)
    assert_shows(rig, 50)


def test_a_backlight_named_wake_keeps_working(make_rig):
    rig = make_rig("pico", CHIP | {"name": "wake"})
    assert [say(rig, line) for line in ("wake set 30", "wake", "wake wake")] == ["ok 30"] * 3


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"off_after_ms": "10 s"}, "off_after_ms, 10000, is before dim_after_ms, 30000"),
        ({"dim_after_ms": 30}, "dim_after_ms must be a number from 100"),
        ({"percent": 0}, "percent must be"),
    ],
)
def test_bad_input(make_rig, section, words):
    with pytest.raises(BoardError, match=f"ValueError: .*{words}"):
        make_rig("pico").do(f"Backlight('pwm', inputs={ {'idle': section} })")
