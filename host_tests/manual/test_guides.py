"""The guides on the strobe, heat and automatic inputs, from their own files to the modelled light."""

import pytest

from backlightctl.sim import dry_run
from backlightctl.sim.controls.switches import Encoder
from backlightctl.sim.controls.thermistor import Thermistor
from support.cli import blocks, examples
from support.firmware import assert_shows
from support.light import lightness

pytestmark = pytest.mark.slow


def start(make_rig, page, number=0):
    text = blocks(f"guides/{page}.md", "json")[number].encode()
    return make_rig("pico", {"backlights": dry_run.parse(text)}, {"backlight.json": text})


def test_derating(make_rig):
    rig = start(make_rig, "derating")
    Thermistor(rig.board, "GP26").set_air(90)
    rig.do("bl.set(100)")
    rig.run(5000)
    assert rig.lightness(20) == pytest.approx(lightness(0.5), abs=0.5)


def test_idle(make_rig):
    rig = start(make_rig, "automatic", 1)
    rig.board.drive("GP17", 0)
    rig.run(31_200)
    assert_shows(rig, 10)


def test_two_light_bars(make_rig):
    rig = start(make_rig, "automatic", 2)
    Encoder(rig.board, "GP20", "GP21").turn(5)
    assert_shows(rig, 60, settle_ms=300)
    assert rig.get("backlights['right'].brightness") == 60


def test_the_strobes_lines(make_rig):
    rig = start(make_rig, "strobing")
    lines = [words[1] for words in examples("guides/strobing.md") if words[0] == "send"]
    assert len(lines) == 3
    for line in lines:
        assert rig.get(f"bl.command({line!r})").startswith("ok")
    assert rig.get("bl.status()['strobe']['pulse_ms']") == 1.5


def test_sync(make_rig):
    assert start(make_rig, "strobing", 1).get("bl.status()['sync']['state']") == "no vsync"
