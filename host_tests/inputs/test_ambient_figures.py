"""How `ambient` meets a changing room, at the LED current: on the emulated Pico, and on every port."""

import itertools
import json
import math

import pytest

from support.forking import forked
from support.light import curve_lightness
from support.rig import PORTS, Rig
from support.room import ANX6934, SENSORS, Room, usual_percent

slow, soak, emulated = pytest.mark.slow, pytest.mark.soak, pytest.mark.emulated
SAMPLE = list(zip(PORTS, ["bh1750", "veml7700", "veml7700", "bh1750"], strict=True))
CASES = [
    *[
        pytest.param(case, marks=slow if case in SAMPLE else soak)
        for case in itertools.product(PORTS, SENSORS)
    ],
    pytest.param(("emulated-pico", "bh1750"), marks=[emulated, soak]),
]


@pytest.fixture(scope="module")
def emulated_rooms():
    return {}


@pytest.fixture(params=CASES, ids="-".join)
def in_room(request, make_rig, emulated_rooms):
    """Runs a trial in a room that has been at 100 lx."""
    target, sensor = request.param

    def checked(trial, room):
        trial(room)
        room.rig.finish()

    def run(trial):
        if "emulated" not in target:
            return trial(Room(make_rig(target), sensor).open())
        if sensor not in emulated_rooms:
            emulated_rooms[sensor] = Room(Rig(target), sensor).open()
        return forked(checked, trial, emulated_rooms[sensor])

    return run


def test_a_lasting_step(in_room):
    def trial(room):
        for lux, seconds in (800, 7), (20, 11):
            room.light(lux)
            seen = room.watch(seconds)
            goal = curve_lightness(usual_percent(lux), room.rig.panel.plan.floor)
            print(f"to {lux} lx in {0.1 * sum(abs(each - goal) > 0.3 for each in seen):.1f} s")
            assert seen[-1] == pytest.approx(goal, abs=0.3)
            # It is a fade of 2 s, and so moves by a twentieth in each tenth of a second.
            assert max(abs(b - a) for a, b in itertools.pairwise(seen)) < abs(goal - seen[0]) / 15

    in_room(trial)


def test_a_shadow_or_a_flash_of_3_s(in_room):
    def trial(room):
        for lux in 2, 5000:
            room.light(lux)
            room.assert_stays(50, 3)
            room.light(100)
            room.assert_stays(50, 6 if lux < 100 else 2)

    in_room(trial)


def test_mains_flicker(in_room):
    """The lamp goes fully dark in each half cycle, and the mains is a little off its frequency."""

    def trial(room):
        for hz in 99.9, 120.1:
            room.light(lambda t_ns, hz=hz: 100 + 100 * math.sin(2 * math.pi * hz * t_ns / 1e9))
            room.assert_stays(50, 9)

    in_room(trial)


def test_the_panels_own_light(in_room):
    """At full scale the panel would give the sensor five times what the room does."""

    def trial(room):
        room.glow = 500
        seen_lux = 100 + 500 * ((curve_lightness(50, room.rig.panel.plan.floor) + 16) / 116) ** 3
        room.run(6.9)
        room.assert_stays(usual_percent(seen_lux), 9)

    in_room(trial)


@emulated
@pytest.mark.parametrize("target", ["emulated-blackpill", pytest.param("emulated-pico", marks=soak)])
def test_the_other_sensor_and_a_fault_on_the_official_interpreter(make_rig, target):
    room = Room(make_rig(target, only=(["anx6934"], ["ambient"])), "veml7700", lux=10)
    room.inject("unplugged")
    room.rig.add(ANX6934 | {"inputs": {"ambient": room.options}})
    room.rig.do("bl.on()")
    status = json.loads(room.rig.get("bl.command('status')").removeprefix("ok "))
    assert status["inputs"]["ambient"]["fault"] == "No answer from a veml7700 at 0x10"
    room.remove("unplugged")
    room.run(3.3)
    room.assert_stays(30)
    assert room.reading() == {"lux": 10, "corrected": False, "fault": None}
