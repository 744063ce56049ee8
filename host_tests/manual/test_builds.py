"""The first guides, the four builds and the page on buttons, from their own files to the modelled light."""

import json
import re
from pathlib import Path

import pytest

from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.thermistor import Thermistor
from support.cli import REPOSITORY, attached, blocks, examples, succeed  # noqa: F401
from support.ddc import BRIGHTNESS, Computer
from support.firmware import assert_shows
from support.light import lightness, pulses
from support.simulated import run

pytestmark = pytest.mark.slow

BUILDS = ["laptop-knob", "flicker-free", "ddc-monitor", "car-display"]


def file_of(build):
    return blocks("guides/builds.md", "json")[BUILDS.index(build)]


def start(make_rig, text):
    """The firmware reads the page's own text."""
    Path("backlight.json").write_text(text)
    options = json.loads(succeed("check", "backlight.json", "--json"))["backlights"][0]["options"]
    return make_rig("pico", json.loads(text) | options, {"backlight.json": text.encode()})


def turn_and_push(rig, percent):
    Encoder(rig.board, "GP20", "GP21").turn(5)
    assert_shows(rig, percent + 10, settle_ms=300)
    push = Button(rig.board, "GP22")
    for level in 0, percent + 10:
        push.press()
        assert_shows(rig, level, settle_ms=350)


def test_the_first_guides(make_rig):
    [first], [with_knob] = blocks("guides/wiring.md", "json"), blocks("guides/knob.md", "json")
    [setting] = [words for words in examples("guides/selftest.md") if words[0] == "set"]
    rig = start(make_rig, first)
    for words in examples("guides/wiring.md")[1:]:  # The first is `init`, which asks.
        succeed(*words)
    assert Path("wiring.png").exists()
    assert_shows(rig, 0)
    assert not pulses(rig.panel.edges["pwm"], 0)
    assert rig.get(f"bl.command({' '.join(setting)!r})") == "ok 40"
    assert_shows(rig, 40)
    turn_and_push(start(make_rig, with_knob), 50)


def test_a_laptop_panel_with_a_knob(make_rig):
    rig = start(make_rig, file_of("laptop-knob"))
    turn_and_push(rig, 50)
    rig.run(7000)
    rig.do("bl.off()")  # A power cut while lit could not keep off_delay_ms.
    rig.board.boot()
    assert_shows(rig, 60)


def test_a_flicker_free_monitor(make_rig):
    rig = start(make_rig, file_of("flicker-free"))
    assert_shows(rig, 0)
    Pwm(rig.board, "GP17").play(0.3, 200)
    enable = Wire(rig.board, "GP16", 1)
    rig.run(200)
    since_ns = rig.board.now_ns
    assert rig.lightness(20) == pytest.approx(lightness(0.3), abs=0.3)
    assert len(pulses(rig.panel.edges["pwm"], since_ns)) == pytest.approx(25 * 20, abs=1)
    enable.put(0)
    assert_shows(rig, 0, settle_ms=2)


def test_a_monitor_on_ddc(make_rig):
    rig = start(make_rig, file_of("ddc-monitor"))
    enable = Wire(rig.board, "GP16", 1)
    computer = Computer(rig.board, "GP4", "GP5")
    computer.set(BRIGHTNESS, 0)
    rig.run(200)
    assert rig.lightness(20) == pytest.approx(lightness(0.05), abs=0.1)
    computer.set(BRIGHTNESS, 40)
    for level, percent in (1, 40), (0, 0), (1, 40):
        enable.put(level)
        assert_shows(rig, percent, settle_ms=200)


def test_a_display_in_a_car(make_rig):
    rig = start(make_rig, file_of("car-display"))
    ntc = Thermistor(rig.board, "GP26")
    Wire(rig.board, "GP16", 0)
    rig.do("bl.off()")
    rig.board.boot()
    turn_and_push(rig, 15)
    ntc.set_air(100)
    assert_shows(rig, 0, settle_ms=700)


@pytest.mark.parametrize("build", BUILDS)
def test_the_diagram_and_the_simulated_lines(build):
    def words(path):
        return re.findall(r"<!-- (.*) -->", path.read_text())

    Path("backlight.json").write_text(file_of(build))
    succeed("wiring", "backlight.json")
    assert "GP2" in words(Path("wiring.svg"))
    assert words(Path("wiring.svg")) == words(REPOSITORY / f"docs/pictures/{build}.svg")

    page = (REPOSITORY / "docs/guides/builds.md").read_text()
    lines = re.findall(r"Simulate it with `(.*?)` and `(.*?)`", page)[BUILDS.index(build)]
    status, out, _ = run("sim", "backlight.json", typed="\n".join([*lines, "wait 200"]))
    assert status == 0
    assert "dark" in out.rpartition("sim> wait")[2]


def test_the_page_on_buttons(make_rig):
    rig = start(make_rig, blocks("reference/inputs/buttons.md", "json")[0])
    for pin, percent in ("GP18", 55), ("GP19", 50), ("GP22", 0), ("GP18", 5):
        Button(rig.board, pin).press(55)
        assert_shows(rig, percent, settle_ms=300)


def test_whatever_moved_last_wins(make_rig):
    rig = start(make_rig, blocks("reference/inputs/README.md", "json")[0])
    scaler, _ = Pwm(rig.board, "GP17"), Wire(rig.board, "GP16", 1)
    scaler.play(1, 200)
    assert_shows(rig, 100, settle_ms=300)
    Encoder(rig.board, "GP20", "GP21").turn(-5)
    assert_shows(rig, 90, settle_ms=500)
    scaler.play(0.3, 200)
    rig.run(150)
    assert rig.lightness(20) == pytest.approx(lightness(0.3), abs=0.3)
