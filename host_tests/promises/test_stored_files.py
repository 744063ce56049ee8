"""What a release stored opens whole. These bytes were written by release 0.1, and are never edited."""

from pathlib import Path

import pytest

from support.firmware import assert_shows
from support.rig import EMULATED_PICO

TWO = (Path(__file__).with_name("release_0_1") / "two.json").read_bytes()
RECORD = bytes.fromhex("424c01030700000040e2010000006e24")  # The seventh save for EN on GP3: 12.3456 %


@pytest.mark.parametrize(
    ("target", "linked"),
    [("pico", False), ("pico", True), pytest.param("emulated-pico", True, marks=EMULATED_PICO.marks)],
)
def test_a_configuration_and_a_saved_level(make_rig, target, linked):
    files = {"backlight.json": TWO, "level3b.sav": RECORD}
    rig = make_rig(target, {"chip": "anx6934", "pwm_hz": 21_000}, files, linked=linked)
    assert rig.get("bl.command('all get')") == "ok 12.3456 12.5"
    assert rig.get("bl.status()['full_ma']") == 20
    assert rig.board.read_file("level3b.sav") == RECORD


def test_a_level_in_circuitpythons_nvm(make_rig):
    rig = make_rig("pico-cp", {"chip": "anx6934"})
    rig.do(f"import microcontroller\nmicrocontroller.nvm[2048:2064] = {RECORD!r}")
    rig.board.boot()
    assert_shows(rig, 12.3456)


def test_the_next_save_follows_the_released_one(make_rig):
    rig = make_rig("pico", {"chip": "anx6934"}, {"level3b.sav": RECORD})
    rig.do("bl.set(20)\nbl.save()")
    assert rig.board.read_file("level3a.sav")[:14].hex() == "424c010308000000400d03000000"
