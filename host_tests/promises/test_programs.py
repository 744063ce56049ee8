"""Programs written for a release keep working. The files in each release's folder are never edited."""

import inspect
from pathlib import Path

import pytest
import typer

import backlightctl
from backlightctl.cli import app
from support.firmware import assert_shows
from support.rig import EMULATED_PICO

RELEASE = Path(__file__).with_name("release_0_1")

_REMOTE = "--device -d --name -n --json"
_BOOST = "--vin --vout --efficiency --ripple --esr --inductor --cout --json --write --force --current --ovp"
_AX7701 = (
    "--current --bank --lowest --leds --pwm --ambient --series --vin --rset --r1 --r2 --r3 --json --write"
)
FLAGS = {
    "check": "--board --runtime --json",
    "flash": "--device -d --drive --force --keep",
    "dist": "",
    **dict.fromkeys(["set", "get", "status"], _REMOTE),
    **dict.fromkeys(["fade", "on", "off"], f"{_REMOTE} --wait"),
    "demo": "--picture --board --runtime",
    "sim": "--chip --board --runtime",
    "trace": "--png --vcd --zoom --flicker --no-flicker --board --runtime",
    "emulate": "--port",
    "design anx6934": f"{_BOOST} --strings --ambient --series --riset --ovp-top --ovp-bottom",
    "design ap3064": f"{_BOOST} --strings --frequency --series --riset --rt --ovp-top --ovp-bottom --rcs "
    "--cc --diode-vf --rds-on --gate-charge --rise --fall",
    **dict.fromkeys(["design ax7701", "design ax7701a"], f"{_AX7701} --force"),
    "design cxa3834am": f"{_BOOST} --filter-time --dc-dim --timer --vcc --series --rfb --filter-r --filter-c "
    "--cp --ovp-top --ovp-bottom --rcs",
    "design apw8739": f"{_BOOST} --strings --frequency --limit --ambient",
}


def released(*names):
    return {name: (RELEASE / name).read_bytes() for name in names}


@pytest.mark.parametrize(
    ("target", "linked"),
    [
        *[(target, linked) for target in ("pico", "pico-cp") for linked in (False, True)],
        pytest.param("emulated-pico", True, marks=pytest.mark.emulated),
    ],
)
def test_a_program_that_uses_every_documented_name(make_rig, target, linked):
    rig = make_rig(target, files=released("two.json"), linked=linked)
    rig.wire({"chip": "apw8739", "current_ma": 120, "pins": {"en": 20, "sda": 4, "scl": 5}})
    assert rig.do((RELEASE / "program.py").read_text()).split() == ["kept"]


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp", EMULATED_PICO])
def test_the_released_start_up_scripts_light_the_panel(make_rig, target):
    scripts = released("code.py") if target.endswith("-cp") else released("boot.py", "main.py")
    rig = make_rig(target, {"chip": "anx6934", "restore": 30}, scripts)
    assert_shows(rig, 30)
    if rig.runtime == "micropython":
        rig.board.soft_reset()
        assert_shows(rig, 30)


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("chip", [{"chip": "ap3064", "pwm_hz": 1000}, {"chip": "apw8739", "current_ma": 120}])
def test_the_released_example_scripts(make_rig, chip, linked):
    rig = make_rig("pico", chip, linked=linked)
    assert "The pins did as told." in rig.do((RELEASE / "first_light.py").read_text())
    assert rig.do((RELEASE / "fade_demo.py").read_text()).endswith("done\n")


@pytest.mark.parametrize("words", FLAGS)
def test_each_command_keeps_its_flags(words):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.get_command(None, word)
    offered = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert set(FLAGS[words].split()) <= offered


def test_remote_keeps_its_methods_and_their_keywords():
    methods = {
        "__init__": "device name timeout",
        "set": "level",
        "fade": "level ms",
        "command": "line",
        **dict.fromkeys(["on", "off"], "ms"),
        **dict.fromkeys(["get", "wait", "status", "names", "close", "__enter__"], ""),
    }
    for name, keywords in methods.items():
        parameters = list(inspect.signature(getattr(backlightctl.Remote, name)).parameters)
        assert parameters[1 : 1 + len(keywords.split())] == keywords.split()
    assert issubclass(backlightctl.UserError, Exception)


CAPPED = """
class Capped(Backlight):
    def fade(self, percent, ms):
        super().fade(min(percent, 40), ms)

bl = Capped("anx6934")
"""


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("call", ["set(90)", "on()", "command('set 90')"])
def test_a_subclass_that_overrides_fade_sees_every_level(make_rig, call, linked):
    rig = make_rig("pico", linked=linked)
    rig.do(f"{CAPPED}\nbl.{call}")
    assert rig.get("bl.brightness") == 40
