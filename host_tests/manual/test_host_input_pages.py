"""The examples of the pages on `smbus` and `uart`, run on the shim."""

import json
import re
from pathlib import Path

import pytest

from backlightctl.build import payload
from support.cli import attached, blocks, examples, succeed  # noqa: F401
from support.firmware import assert_shows
from support.smbus import Linux
from support.uart import Processor

pytestmark = pytest.mark.slow


def test_smbus(make_rig):
    [text] = blocks("guides/raspberry-pi.md", "json")
    Path("backlight.json").write_text(text)
    [words] = examples("guides/raspberry-pi.md")
    succeed(*words)
    rig = make_rig("pico", json.loads(text))
    linux = Linux(rig.board, "GP4", "GP5")
    linux.probe(int(re.search(r"init-brt = /bits/ 8 <(\d+)>", Path("backlight.dts").read_text())[1]))
    assert_shows(rig, 60, settle_ms=120)
    [[_, _, address, register, level]] = examples("guides/raspberry-pi.md", "i2cset")
    linux.write(int(address, 16), bytes([int(register), int(level)]))
    assert_shows(rig, 25, settle_ms=160)


def test_uart(make_rig):
    host = Processor(
        make_rig("pico", json.loads(blocks("reference/inputs/uart.md", "json")[0])).board, "GP0", "GP1"
    )
    lines = blocks("reference/console.md", "text")[0].splitlines()
    assert [host.ask(line.removeprefix("> ")) for line in lines[::2]] == lines[1::2]


@pytest.mark.parametrize("board", ["Pico", "Pyboard", "Black Pill", "Nucleo"])
def test_each_pair_of_uart_pins(make_rig, board):
    page = (payload.ROOT / "docs/reference/inputs/uart.md").read_text()
    pairs = re.findall(r"(\w+)/(\w+)", re.findall(rf"^\| {board} \|(.*)", page, re.MULTILINE)[-1])
    assert pairs
    for tx, rx in pairs:
        pins = {"pwm": "GP2" if board == "Pico" else "PB8"}
        config = {"chip": "pwm", "pins": pins, "inputs": {"uart": {"tx": tx, "rx": rx}}}
        rig = make_rig(board.lower().replace(" ", ""), config)
        wired = rig.panel.plan.inputs["uart"]
        assert Processor(rig.board, wired["tx"], wired["rx"]).ask("set 30") == "ok 30"
