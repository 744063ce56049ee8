"""The input `ambient` beside commands, other inputs and other users of its bus, and with bad input."""

import json
import math
import sys

import pytest

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from support.ddc import BRIGHTNESS, Computer
from support.firmware import idle, say
from support.rig import CHIPS, PORTS
from support.room import ANX6934, SENSORS, Room, bus_pins, usual_percent

slow, soak = pytest.mark.slow, pytest.mark.soak
EVERY_PORT = pytest.mark.parametrize("target", [pytest.param(each, marks=slow) for each in PORTS])


def with_read(make_rig, target, function, **options):
    """A lit panel whose `read` is this function of the test's."""
    room = Room(make_rig(target))
    room.rig.wire(ANX6934)
    room.board.globals.update(read=function, options=options)
    room.rig.do(f"bl = Backlight(**{ANX6934}, inputs={{'ambient': dict(options, read=read)}})\nbl.on()")
    room.run(4)
    return room


# The curve and the sensors


@pytest.mark.parametrize(
    ("lux", "percent"), [(0, 5), (10, 5), (100, 42.5), (1000, 80), (3000, 80), (1e5, 90)]
)
def test_points_of_ones_own(make_rig, lux, percent):
    points = [["10 lux", "5 %"], [1000, 80], [5000, 80], [9000, 90]]
    with_read(make_rig, "pico", lambda: lux, points=points).assert_stays(percent)


@slow
@pytest.mark.parametrize(
    ("sensor", "address", "step"), [("bh1750", None, 0.9), ("bh1750", 0x5C, 0.9), ("veml7700", None, 0.1)]
)
def test_lux_over_the_whole_range(make_rig, sensor, address, step):
    room = Room(make_rig("pico"), sensor, address=address).open()
    for lux in 0.5, 50_000, 3, 400, 3000, 8000, 40, 0:
        room.light(lux)
        room.run(1.1)
        assert room.reading()["lux"] == pytest.approx(lux, rel=0.01, abs=step)


@slow
@pytest.mark.parametrize(("lux", "moves"), [(109, False), (112, True), (81, False), (78, True)])
def test_the_band(make_rig, lux, moves):
    room = Room(make_rig("pico"), "veml7700").open()
    room.light(lux)
    room.run(10.9)
    room.assert_stays(usual_percent(lux) if moves else 50)


@soak
@pytest.mark.parametrize("sensor", SENSORS)
def test_a_step_at_any_phase_of_the_readings(make_rig, sensor):
    room = Room(make_rig("pico"), sensor).open()
    for turn in range(5):
        for lux, seconds in (115, 7), (60, 11):
            room.light(lux)
            room.run(seconds - 0.1)
            room.assert_stays(usual_percent(lux))
        room.run(0.013 + 0.01 * turn)


@slow
@pytest.mark.parametrize("hz", [100, pytest.param(120, marks=soak), pytest.param(99.98, marks=soak)])
def test_flicker_in_a_reading_that_takes_no_time(make_rig, hz):
    rooms = []

    def photodiode():
        return 100 + 60 * math.sin(2 * math.pi * hz * rooms[0].board.now_ns / 1e9) if rooms else 100

    rooms.append(with_read(make_rig, "pico", photodiode))
    rooms[0].assert_stays(50, 30)


@slow
@pytest.mark.parametrize(
    ("lux", "glow"), [(5, 100), pytest.param(0, 300, marks=soak), pytest.param(100, 5000, marks=soak)]
)
def test_own_light_starts_no_second_change(make_rig, lux, glow):
    """After the first reading, after a change by hand, and after off and on."""
    room = Room(make_rig("pico"), lux=lux, glow=glow).open()
    room.assert_stays(room.rig.get("bl.brightness"), 10)
    for code, percent in (
        ("bl.set(80)", 80),
        ("bl.fade(20, 1500)", 20),
        ("bl.off(1500)", 0),
        ("bl.on(1500)", 20),
        ("bl.off()", 0),
        ("bl.set(90)", 90),
    ):
        room.rig.do(code)
        room.run(1.6)
        room.assert_stays(percent, 10)


# How it combines


@EVERY_PORT
def test_a_change_by_hand_bends_the_curve(make_rig, target):
    room = Room(make_rig(target)).open()
    assert room.reading() == {"lux": 100, "corrected": False, "fault": None}
    room.rig.do("bl.set(70)")
    room.run(0.1)
    room.assert_stays(70, 10)
    assert room.reading()["corrected"]
    # Below the point the curve is scaled by 70/50, and above it the way to 100 by 30/50.
    for lux, percent, seconds in (10, 42, 11), (100, 70, 7), (100 * math.sqrt(20), 85, 7):
        room.light(lux)
        room.run(seconds)
        room.assert_stays(percent)


@slow
@pytest.mark.parametrize("after_s", [2, 4.2, 5])
def test_a_hand_that_moves_after_the_room_wins(make_rig, after_s):
    """While the step is being timed, as that ends, and in the fade."""
    room = Room(make_rig("pico")).open()
    room.light(1000)
    room.run(after_s)
    room.rig.do("bl.set(30)")
    room.run(0.1)
    room.assert_stays(30, 12)


@slow
def test_a_computers_slider_counts_as_a_hand(make_rig):
    rig = make_rig("pico", version=(1, 26, 0))
    room, computer = Room(rig), Computer(rig.board, "GP6", "GP7")
    rig.add(ANX6934 | {"inputs": {"ambient": room.options, "ddc": {"sda": 6, "scl": 7}}})
    computer.set(BRIGHTNESS, 10)
    room.run(4)
    computer.set(BRIGHTNESS, 25)
    room.run(0.2)
    room.assert_stays(25, 10)
    room.light(10)
    room.run(11)
    assert computer.get(BRIGHTNESS) == 15


@EVERY_PORT
@pytest.mark.parametrize(("darken", "relight"), [("off()", "on()"), ("blank(True)", "blank(False)")])
def test_a_dark_panel_stays_dark(make_rig, target, darken, relight):
    room = Room(make_rig(target)).open()
    room.rig.do("bl." + darken)
    room.run(0.1)
    room.light(2000)
    room.assert_stays(0, 8)
    room.rig.do("bl." + relight)
    room.run(3.5)
    room.assert_stays(100)
    assert not room.reading()["corrected"]


@slow
def test_off_is_never_undone_by_a_reading_that_interrupts_it(make_rig):
    """The poll that would accept a lasting step lands at each moment of the call."""
    readings = []
    room = with_read(make_rig, "pico", lambda: readings[-1] if readings else 100)
    backlight, board = room.board.globals["bl"], room.board
    engine = board.eval("__import__('sys').modules['backlight.engine'].ENGINE")
    ambient = backlight.inputs.members["ambient"]

    for line in range(0, 260, 2):
        room.rig.do("bl.on()")
        room.run(1.2)
        before = backlight.last_lit
        readings.append(10 if before > 50 else 2000)
        room.run(0.6)
        engine.remove(ambient)  # The change lasts, and the poll that would accept it is held back.
        board.skip(9000)
        engine.add(ambient)
        interrupted(backlight.off, line, lambda: (ambient.wake(), engine.tick(None)))
        assert (backlight.brightness, board.level("GP3")) == (0, 0)
        assert line or backlight.last_lit != before  # That poll came first, and did act.
        board.run(30)
        assert (backlight.brightness, board.level("GP3")) == (0, 0)
        ambient.wake()
        room.run(0.8)


def interrupted(call, line, callback):
    """Run a callback before that line of the firmware's in a call."""
    left = [line]

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_filename.startswith("/lib/"):
            left[0] -= 1
            if left[0] == -1:
                callback()
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    finally:
        sys.settrace(before)


@slow
def test_a_sequence_plays_undisturbed(make_rig):
    room = Room(make_rig("pico")).open()
    room.rig.do("bl.play([(20, 0), (20, 9000), (50, 0)])")
    room.light(2000)
    room.run(0.1)
    room.assert_stays(20, 8.5)
    room.run(4)
    room.assert_stays(100)


def started(make_rig, target, **options):
    sda, scl = bus_pins(target)
    config = ANX6934 | {"inputs": {"ambient": {"sda": sda, "scl": scl}}} | options
    return Room(make_rig(target, config), lux=10)


@slow
@pytest.mark.parametrize("target", PORTS)
def test_from_a_file_it_never_writes_and_comes_back_after_a_soft_reset(make_rig, target):
    room = started(make_rig, target)
    room.board.access_ns = 100_000
    room.run(3)
    room.assert_stays(30)
    idle(room.rig, 80)
    assert room.board.writes == []

    assert say(room.rig, "set 60") == "ok 60"
    room.run(1)
    say(room.rig, "off")
    room.run(0.1)
    room.board.soft_reset()
    room.board.start("import code" if "-cp" in target else "import main")
    say(room.rig, "on")
    room.run(3.6)
    room.assert_stays(30 if "-cp" in target else 60)  # There a reload keeps only what was saved.


@slow
def test_restore_off_stays_dark(make_rig):
    started(make_rig, "pico", restore="off").assert_stays(0, 5)


@EVERY_PORT
def test_close_frees_it(make_rig, target):
    room = Room(make_rig(target)).open()
    addressed, answer = [], room.sensor.bus_start
    room.sensor.bus_start = lambda *start: addressed.append(start) or answer(*start)
    room.run(1)
    assert addressed
    sda, scl = bus_pins(target)
    on_its_pins = {"chip": "pwm", "full_ma": 20, "pins": {"pwm": scl, "en": sda}}
    with pytest.raises(BoardError, match="ValueError"):
        room.rig.do(f"Backlight(**{on_its_pins!r})")

    room.rig.do("bl.close()")
    addressed.clear()
    room.run(1)
    assert addressed == []
    room.rig.do(f"Backlight(**{on_its_pins!r}).close()")


@EVERY_PORT
def test_close_ends_the_readings(make_rig, target):
    """A closed bus would hide an input that went on trying."""
    room = Room(make_rig(target))
    room.rig.do("reads = []\nread = lambda: reads.append(1) or 100")
    room.rig.do("bl = Backlight('anx6934', inputs={'ambient': {'read': read}})")
    room.run(1)
    assert room.rig.get("len(reads)") >= 3
    room.rig.do("bl.close()\nreads.clear()")
    room.run(1)
    assert room.rig.get("reads") == []


# One bus for several users


def users_bus(rig):
    """At the runtime's usual speed."""
    if rig.runtime == "circuitpython":
        sda, scl = ("GP4", "GP5") if rig.name == "pico" else ("PB07", "PB06")
        return (
            f"import busio\nfrom microcontroller import pin\ni2c = busio.I2C(pin.{scl}, pin.{sda})".replace(
                "GP", "GPIO"
            )
        )
    return "from machine import I2C\ni2c = " + ("I2C(0, sda=4, scl=5)" if rig.name == "pico" else "I2C(1)")


@slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("own", [False, True], ids=["pins", "i2c"])
def test_beside_an_apw8739(make_rig, target, own):
    """The chip's model checks the speed of the bus, and each goes on when the other fails."""
    rig = make_rig(target)
    room = Room(rig, "veml7700", lux=10)
    pins = rig.wire(CHIPS["apw8739"]).plan.pins
    if own:
        rig.do(users_bus(rig))
        options = (
            f"pins={{'en': {pins['en']!r}}}, i2c=i2c, inputs={{'ambient': dict(sensor='veml7700', i2c=i2c)}}"
        )
    else:
        options = f"inputs={{'ambient': {room.options}}}"
    rig.do(f"bl = Backlight('apw8739', current_ma=120, {options})\nbl.on()")
    room.run(3)
    room.assert_stays(30)
    assert max(event.clock_hz or 0 for event in rig.panel.bus) <= 100_000
    room.inject("unplugged")
    rig.do("bl.fade(60, 1000)")
    room.run(1.5)
    room.assert_stays(60)
    assert room.reading()["fault"] and rig.get("bl.status()['fault']") is None
    room.remove("unplugged")
    room.light(2000)
    room.run(7)
    room.assert_stays(100)


@slow
@pytest.mark.parametrize("target", PORTS)
def test_alone_on_the_users_bus(make_rig, target):
    rig = make_rig(target)
    room = Room(rig, lux=10)
    rig.wire(ANX6934)
    rig.do(users_bus(rig))
    rig.do(f"bl = Backlight(**{ANX6934}, inputs={{'ambient': {{'i2c': i2c}}}})\nbl.on()")
    room.run(3)
    room.assert_stays(30)
    assert room.sensor.violations == []
    rig.do("bl.close()")
    rig.do("assert i2c.try_lock()" if "-cp" in target else "pass")
    rig.do("count = bytearray(2)\ni2c.readfrom_into(0x23, count)")
    assert rig.get("list(count)") == [0, 12]


# Bad input


@EVERY_PORT
def test_a_missing_sensor_is_picked_up(make_rig, target):
    room = Room(make_rig(target), lux=10)
    room.inject("unplugged")
    room.open().assert_stays(50)
    reading = room.reading()
    assert reading["lux"] is None and "bh1750 at 0x23" in reading["fault"]
    room.remove("unplugged")
    room.run(3)
    room.assert_stays(30)
    assert room.reading()["fault"] is None


@slow
@pytest.mark.parametrize("target", ["pico", "blackpill-cp"])
@pytest.mark.parametrize("sensor", SENSORS)
def test_a_sensor_that_dies_leaves_the_light(make_rig, target, sensor):
    """A dip that no transfer meets leaves it answering, but asleep."""
    room = Room(make_rig(target), sensor).open()
    room.inject("power_loss")
    room.assert_stays(50, 9)
    assert sensor in room.reading()["fault"]
    room.remove("power_loss")
    room.assert_stays(50, 1)
    room.inject("power_loss")
    room.remove("power_loss")
    room.assert_stays(50, 9)
    assert room.reading() == {"lux": 100, "corrected": False, "fault": None}


@slow
@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("line", [0, 1], ids=["sda", "scl"])
def test_a_stuck_line(make_rig, target, line):
    room = Room(make_rig(target)).open()
    room.board.drive(bus_pins(target)[line], 0)
    room.light(2000)
    room.assert_stays(50, 3)
    assert room.reading()["fault"]
    room.board.drive(bus_pins(target)[line], None)
    room.run(7)
    room.assert_stays(100)


@pytest.mark.parametrize(
    "result",
    [
        OSError(5),
        ValueError('"\\\n\0\xe9\u20ac' * 50),
        MemoryError(),
        None,
        "7",
        -1,
        math.nan,
        math.inf,
        True,
    ],
    ids=lambda result: type(result).__name__,
)
def test_a_read_that_fails(make_rig, result):
    results = [100]

    def read():
        if isinstance(results[-1], Exception):
            raise results[-1]
        return results[-1]

    room = with_read(make_rig, "pico", read)
    results.append(result)
    room.assert_stays(50, 1)
    status = json.loads(say(room.rig, "status").removeprefix("ok "))
    assert status["inputs"]["ambient"]["fault"].startswith("read: ")
    results.append(100)
    room.assert_stays(50, 1)
    assert room.reading() == {"lux": 100, "corrected": False, "fault": None}


@slow
@pytest.mark.parametrize("fails", [False, True])
def test_a_slow_read_leaves_time_for_the_program(make_rig, fails):
    room = with_read(make_rig, "pico", lambda: 100)
    spent = []

    def read():
        room.board.block(400)
        spent.append(400)
        return None if fails else 100

    room.board.globals["bl"].inputs.members["ambient"]._read = read
    room.run(10)
    assert 0 < sum(spent) < 7000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"points": [[100, 10], [10, 50]]}, "must rise"),
        ({"points": [[10, 10], [10, 50]]}, "must rise"),
        ({"points": [[10, 50], [100, 40]]}, "must rise"),
        ({"points": [[10, 50], [100, 50]]}, "must rise"),
        ({"points": [[10, 50]]}, "must rise"),
        *[
            ({"points": each}, "points")
            for each in ([], 5, "1 2", [1, 2], [[1, 2, 3]], [[-1, 5]], [[1, 101]])
        ],
        ({"sensor": "tsl2591"}, "sensor"),
        ({"address": 0x10}, "address"),
        ({"scl": None}, "needs scl"),
        ({"sda": 2, "scl": 3}, "both need"),
        ({"sda": 5, "scl": 4}, "I2C pair"),
        ({"i2c": 0}, "i2c must be"),
        ({"read": len}, "in place of"),
        ({"sda": None, "scl": None, "read": "lux"}, "function"),
        ({"point": []}, "point"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(UserError, match=words):
        dry_run.plan({"chip": "anx6934", "inputs": {"ambient": {"sda": 4, "scl": 5} | options}})


def test_a_refusal_changes_nothing(make_rig):
    room = Room(make_rig("pico")).open()
    options = ANX6934 | {"inputs": {"ambient": room.options | {"points": [[9, 9], [1, 1]]}}}
    with pytest.raises(BoardError, match="ValueError: ambient points must rise"):
        room.rig.do(f"Backlight(**{options})")
    room.assert_stays(50, 1)
    assert room.reading()["fault"] is None
