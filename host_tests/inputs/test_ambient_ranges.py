"""A VEML7700 as it changes range, with its clock anywhere in Vishay's 30 % either way."""

import pytest

from support.room import ANX6934, Room

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("target", "slowness"),
    [("pico", 0.7), ("pico", 1), ("pico", 1.3), ("blackpill", 1.3), ("pico-cp", 1.3)],
)
def test_every_reading_is_of_light_that_was_there(make_rig, target, slowness):
    room = Room(make_rig(target), "veml7700", lux=20)
    room.sensor.slowness = slowness
    room.rig.add(ANX6934 | {"inputs": {"ambient": room.options}})
    room.run(0.6)
    before = 20
    for lux in 1000, 20, 30_000, 9000, 20, 1000, 900, 20, 400, 20:
        room.light(lux)
        for _ in range(6):  # No whole number of readings, so each change comes at another phase.
            room.run(0.22)
            seen = room.board.eval("bl.status()['inputs']['ambient']")
            assert min(before, lux) - 1.1 <= seen["lux"] <= max(before, lux) + 0.1
            assert seen["fault"] is None
        assert seen["lux"] == pytest.approx(lux, rel=0.01)
        before = lux


def test_a_change_of_range_at_every_phase_of_the_slowest_conversion(make_rig):
    """Two conversions of 130 ms outlast the time between readings, if the first has only just begun."""
    room = Room(make_rig("pico"), "veml7700", lux=20)
    room.sensor.slowness = 1.3
    room.rig.add(ANX6934 | {"inputs": {"ambient": room.options}})
    room.run(0.6)
    for pause in range(20):
        for lux in 1000, 20:
            room.light(lux)
            for _ in range(4 + pause * (lux == 20)):
                room.run(0.25)
                assert 19 < room.board.eval("bl.status()['inputs']['ambient']['lux']") < 1001


def test_a_full_count_is_no_reading_until_the_last_range(make_rig):
    room = Room(make_rig("pico"), "veml7700", lux=100_000)
    room.rig.add(ANX6934 | {"inputs": {"ambient": room.options}})
    seen = set()
    for _ in range(8):
        room.run(0.2)
        seen.add(room.reading()["lux"])
    assert seen == {None, 70_463.2}  # 65,535 counts of 1.0752 lx
