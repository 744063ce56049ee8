"""Only a hand teaches `ambient`, and what it teaches lasts."""

import pytest

from backlightctl.sim.controls.switches import Encoder
from support.firmware import idle, reset, say
from support.room import ANX6934, Room

pytestmark = pytest.mark.slow

KNOB = {"encoder": {"a": 20, "b": 21}}


def installed(make_rig, target="pico", lux=2000, glow=0, **inputs):
    config = ANX6934 | {"inputs": {"ambient": {"sda": 4, "scl": 5}} | inputs}
    room = Room(make_rig(target, config), lux=lux, glow=glow)
    room.board.access_ns = 50_000 if target.endswith("-cp") else 1000
    return room


def corrected(room):
    return room.board.eval("bl.status()['inputs']['ambient']['corrected']")


def test_steer_teaches_nothing(make_rig):
    room = installed(make_rig)
    room.run(3)
    room.rig.do("bl.steer(5, 0)")
    room.run(0.1)
    room.assert_stays(5, 2)
    room.light(100)
    room.run(11)
    room.assert_stays(50)
    assert not corrected(room)


@pytest.mark.parametrize("after_ms", [0, 100, 240, 260, 500, 700])
def test_a_hand_wins_even_before_the_first_reading(make_rig, after_ms):
    room = installed(make_rig)
    room.board.boot()
    room.run(after_ms / 1000)
    room.rig.do("bl.set(30)")
    room.run(0.1)
    room.assert_stays(30, 6)


def test_a_hand_that_repeats_its_level_wins_over_a_change_that_is_being_timed(make_rig):
    room = installed(make_rig, lux=100)
    room.run(1.5)
    room.rig.do("bl.set(30)")
    room.run(1.5)
    room.light(1800)
    room.run(3)
    room.rig.do("bl.set(30)")
    room.assert_stays(30, 6)


def test_off_and_on_does_not_make_a_signals_level_a_hands(make_rig):
    room = installed(make_rig)
    room.run(1)
    room.rig.do("bl.steer(5, 0); bl.off(); bl.on()")
    reset(room.rig)
    idle(room.rig, 80)
    assert not corrected(room) and room.board.writes == []


@pytest.mark.parametrize(("lux", "other", "percent"), [(1800, 2100, 30), (1.2, 0, 80), (2500, 1800, 30)])
def test_a_correction_near_an_end_makes_no_cliff(make_rig, lux, other, percent):
    room = installed(make_rig, lux=lux)
    room.run(3)
    room.rig.do(f"bl.set({percent})")
    room.run(2)
    for each in other, lux:
        room.light(each)
        room.run(11)
        assert room.rig.get("bl.brightness") == pytest.approx(percent, abs=4)


@pytest.mark.parametrize("wake", ["knob", "step", "line"])
def test_waking_is_no_correction(make_rig, wake):
    room = installed(make_rig, **KNOB)
    room.run(3)
    room.rig.do("bl.off()")
    room.run(1)
    if wake == "knob":
        Encoder(room.board, "GP20", "GP21").turn(1)
    else:
        room.rig.do("bl.step(2)" if wake == "step" else "bl.command('set +2%')")
    room.run(0.3)
    room.assert_stays(100, 2)
    assert not corrected(room)


@pytest.mark.parametrize(("darken", "relight"), [("off()", "on()"), ("blank(True)", "blank(False)")])
@pytest.mark.parametrize("after_s", [0, 0.3, 2])
def test_it_comes_on_at_the_rooms_level(make_rig, darken, relight, after_s):
    room = installed(make_rig)
    room.run(4)
    room.rig.do("bl." + darken)
    room.run(after_s)
    room.light(10)
    room.run(1)
    room.rig.do("bl." + relight)
    room.run(0.03)
    room.assert_stays(30, 3)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_the_correction_is_saved_with_the_level(make_rig, target):
    """Below 100 lx the curve is scaled by 70/50."""
    room = installed(make_rig, target, 100, **KNOB)
    room.run(1.5)
    Encoder(room.board, "GP20", "GP21").turn(10)
    room.run(2)
    room.light(10)
    idle(room.rig, 80)
    assert len(room.board.writes) == 1
    reset(room.rig, power=True)
    room.run(3)
    room.assert_stays(42)
    room.light(100)
    room.run(7)
    room.assert_stays(70)
    idle(room.rig, 80)
    assert len(room.board.writes) == 1


def test_a_correction_that_is_not_yet_saved_comes_through_a_soft_reset(make_rig):
    room = installed(make_rig, lux=100)
    room.run(1.5)
    say(room.rig, "set 70")
    reset(room.rig)
    room.run(0.1)
    room.assert_stays(70, 4)


def test_a_missing_sensor_is_named(make_rig):
    room = installed(make_rig)
    room.inject("unplugged")
    room.run(1)
    assert room.reading()["fault"] == "No answer from a bh1750 at 0x23"
