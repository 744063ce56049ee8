"""`backlightctl overlay`, against dtc and the kernel's binding."""

import shutil
import subprocess
from pathlib import Path

import pytest

from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.firmware import assert_shows
from support.smbus import display

SMBUS = {"sda": 4, "scl": 5}
CONFIG = {"chip": "anx6934", "inputs": {"smbus": SMBUS}}
# Linux's lp855x-backlight.yaml: the size in bytes of each number that it allows, and its other properties.
NUMBERS = {"reg": 4, "dev-ctrl": 1, "init-brt": 1, "pwm-period": 4}
OTHERS = {"compatible", "bl-name", "power-supply", "enable-supply", "pwms", "pwm-names"}
REQUIRED = {"compatible", "reg", "dev-ctrl"}
COMPUTER = """/dts-v1/;
/ { i2c_arm: i2c1: bus { #address-cells = <1>; #size-cells = <0>; status = "disabled"; }; };"""


def tool(*words, text=None):
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed: .ci/run lists the packages")
    done = subprocess.run(words, input=text, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def applied(config, *flags):
    """Each node that the overlay adds to a computer's bus, with the bytes of its properties."""
    succeed("overlay", write_configuration(Path(), config), "--output", "out.dts", *flags)
    tool("dtc", "-@", "-I", "dts", "-O", "dtb", "-o", "out.dtbo", "out.dts")
    tool("dtc", "-@", "-I", "dts", "-O", "dtb", "-o", "base.dtb", text=COMPUTER)
    tool("fdtoverlay", "-i", "base.dtb", "-o", "all.dtb", "out.dtbo")
    assert tool("fdtget", "all.dtb", "/bus", "status") == "okay\n"
    return {
        node: {
            name: bytes(map(int, tool("fdtget", "-t", "bu", "all.dtb", f"/bus/{node}", name).split()))
            for name in tool("fdtget", "-p", "all.dtb", f"/bus/{node}").split()
        }
        for node in tool("fdtget", "-l", "all.dtb", "/bus").split()
    }


def test_it_compiles_with_no_warning_and_agrees_with_the_binding():
    [(name, node)] = applied(CONFIG).items()
    assert REQUIRED <= node.keys() <= NUMBERS.keys() | OTHERS
    assert all(len(node[each]) == NUMBERS[each] for each in node.keys() & NUMBERS.keys())
    assert not node.keys() & {"pwms", "pwm-period"}  # With either, the driver writes no level.
    assert (name, node["reg"][-1], node["compatible"]) == ("backlight@2c", 0x2C, b"ti,lp8556\0")
    assert node["bl-name"] == b"backlight\0"

    succeed("overlay", "backlight.json", "-o", "new/direct.dtbo")
    assert Path("new/direct.dtbo").read_bytes() == Path("out.dtbo").read_bytes()


@pytest.mark.parametrize(("restore", "percent"), [("last", 50), (20, 20), (0.01, 0.01), (100, 100)])
def test_the_probe_leaves_the_light_where_the_board_started(make_rig, restore, percent):
    node = applied(CONFIG | {"restore": restore})["backlight@2c"]
    rig, linux = display(make_rig, "pico", restore=restore)
    linux.probe(node["init-brt"][0], node["dev-ctrl"][0])
    for _ in range(8):
        assert_shows(rig, percent, settle_ms=0)


def test_its_options_and_several_backlights():
    left = {
        "chip": "anx6934",
        "name": "left",
        "restore": "off",
        "inputs": {"smbus": SMBUS | {"address": "0x2D"}},
    }
    plain = {"chip": "pwm", "pins": {"pwm": 10}}
    third = {"chip": "ap3064", "pins": {"pwm": 14, "en": 15}, "inputs": {"smbus": {"sda": 6, "scl": 7}}}
    nodes = applied({"backlights": [left, plain, third]}, "--bus", "i2c1", "--brightness", "80")
    assert {name: (node["bl-name"], node["init-brt"][0]) for name, node in nodes.items()} == {
        "backlight@2d": (b"backlight-left\0", 204),
        "backlight@2c": (b"backlight-3\0", 204),
    }
    assert applied(left)["backlight@2d"]["init-brt"][0] == 128

    left["inputs"] = {"smbus": SMBUS}
    assert "same smbus address" in refuse(
        "overlay", write_configuration(Path(), {"backlights": [left, third]})
    )


@pytest.mark.parametrize(
    ("config", "flags", "words"),
    [
        ({"chip": "anx6934"}, [], "no smbus input"),
        ({"chip": "anx6934", "inputs": {"smbus": {"sda": 4}}}, [], "needs scl"),
        (CONFIG, ["--output", "backlight.json"], ".dts or .dtbo"),
        (CONFIG, ["--bus", "i2c-1"], "label"),
        *[(CONFIG, ["--brightness", each], "--brightness") for each in ("0", "101", "nan")],
    ],
)
def test_refusals_write_nothing(config, flags, words):
    assert words in refuse("overlay", write_configuration(Path(), config), *flags)
    assert [path.name for path in Path().iterdir()] == ["backlight.json"]


def test_a_dtbo_without_dtc(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "device-tree-compiler" in refuse("overlay", write_configuration(Path(), CONFIG), "-o", "a.dtbo")
