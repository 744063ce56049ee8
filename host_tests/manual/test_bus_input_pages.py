"""The examples of the pages on `ambient` and `ddc`, run on the shim."""

import json

import pytest

from support.cli import blocks
from support.ddc import BRIGHTNESS, Computer
from support.firmware import assert_shows
from support.room import Room

pytestmark = pytest.mark.slow


def test_ddc(make_rig):
    rig = make_rig("pico", json.loads(blocks("reference/inputs/ddc.md", "json")[0]))
    computer = Computer(rig.board, "GP4", "GP5")
    assert "model(My panel)" in computer.capabilities()
    computer.set(BRIGHTNESS, 40)
    assert_shows(rig, 40, settle_ms=160)


def test_ambient_from_a_file(make_rig):
    room = Room(make_rig("pico", json.loads(blocks("guides/automatic.md", "json")[0])), lux=10)
    room.run(0.8)
    assert room.rig.get("bl.brightness") == 30


def test_ambient_from_a_function(make_rig):
    rig = make_rig("pico")
    rig.board.drive_analog("GP26", lambda: 3.3)
    rig.do(blocks("reference/inputs/ambient.md", "python")[0])
    rig.run(1600)
    assert rig.get("bl.brightness") == 100
