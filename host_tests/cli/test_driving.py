"""What the control commands print and advise, against the console on the shim."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import backlightctl.cli
from backlightctl.build import payload
from support.cable import Cable
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.firmware import assert_shows

CONFIG = {"chip": "ap3064", "riset_ohm": 10_000, "pwm_hz": 1000, "restore": 100, "console": True}


@pytest.fixture
def connect(make_rig, monkeypatch):
    def to(target, config):
        rig = make_rig(target, config)
        Cable(monkeypatch, rig.board)
        return rig

    return to


@pytest.mark.parametrize("echo", [True, False])
def test_toggle_send_and_a_long_fade(connect, echo):
    rig = connect("pico", CONFIG | {"echo": echo})
    assert succeed("toggle") == "0\n"
    assert_shows(rig, 0)
    assert succeed("toggle", "50ms", "--wait") == "100\n"
    assert_shows(rig, 100, settle_ms=0)
    assert succeed("send", "play", "20", "0") == succeed("send", "get") == succeed("send", "get") == "20\n"
    assert_shows(rig, 20)
    assert succeed("fade", "80", "1min") == "80\n"
    rig.board.skip(29_700)
    assert_shows(rig, 50, settle_ms=300)


def test_status_is_ordered_and_has_units(connect):
    rig = connect("blackpill", CONFIG | {"name": "left", "inputs": {"buttons": {"up": "B13"}}})
    rig.board.port.give_usb_address(1)
    title, *lines = succeed("status").splitlines()
    rows = dict(line.split(maxsplit=1) for line in lines)
    assert title == "backlight left: ap3064"
    assert " ".join(rows) == "state brightness output full floor fault buttons saves pins pwm firmware"
    assert rows["firmware"].endswith("micropython on blackpill")
    assert (rows["state"], rows["brightness"], rows["fault"]) == ("on", "100 %", "none")
    assert (rows["output"], rows["full"]) == ("100 % of full, 120 mA", "120 mA a string")  # 1200 V / 10 k
    assert rows["buttons"] == "up no"
    assert rows["saves"].startswith("held back")


def test_status_shows_a_reading_in_percent(connect):
    rig = connect("pico", CONFIG | {"inputs": {"pot": {"pin": 26}}})
    rig.board.drive_analog("GP26", lambda: 3.3)
    rig.run(500)
    assert "  pot        position 100 %\n" in succeed("status")


def test_the_boards_advice_is_put_in_the_tools_terms(connect):
    connect("pico", CONFIG | {"name": "left"})
    assert "no backlight is named 'foo'. This board has left" in refuse("get", "-n", "foo")
    assert "Try `backlightctl send help`" in refuse("send", "nonsense")
    assert "to 120 mA, not 500" in refuse("set", "500mA")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("sett 4", "'sett'. Did you mean set? See"),
        ("stat", "Did you mean status?"),
        ("frobnicate", "'frobnicate'. See"),
        ("list", "try send list"),
        ("40", "try set 40"),
        ("version", "try --version"),
        ("--name left off", "--name goes after the command"),
    ],
)
def test_a_wrong_command(line, advice):
    assert advice in refuse(*line.split())


def test_version_and_names_in_any_case(tmp_path):
    version = succeed("--version").split()[1]
    assert f'__version__ = "{version}"' in (payload.ROOT / "lib/backlight/__init__.py").read_text()
    assert "design anx6934" in succeed("design", "ANX6934", "--help")
    assert "ap3064" in succeed("check", write_configuration(tmp_path, {"chip": "AP3064"}), "--board", "PICO")


@pytest.mark.slow
@pytest.mark.parametrize(("typed", "offered"), [("tog", "toggle"), ("fade --wa", "--wait")])
def test_completion(typed, offered):
    variables = {
        "_BACKLIGHTCTL_COMPLETE": "complete_bash",
        "COMP_WORDS": f"backlightctl {typed}",
        "COMP_CWORD": str(len(typed.split())),
        "PYTHONPATH": str(Path(backlightctl.cli.__file__).parents[2]),
    }
    command = [sys.executable, "-m", "backlightctl"]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.stdout.split() == [offered]
