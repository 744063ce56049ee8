"""The emulated Pico 2 itself: its corrections, stopping on a crash, and what it needs."""

import os
import sys

import pytest

from backlightctl.sim.emulators.errors import Crash
from backlightctl.sim.emulators.images import ImageMissing
from support.emulators.pico2 import EmulatedPico2, node
from support.light import pulses


@pytest.fixture(scope="module")
def board():
    made = EmulatedPico2({})
    made.boot()
    yield made
    made.close()


@pytest.mark.emulated
def test_rounding_pins_and_pwm(board):
    code = "import math\nprint(round(2.5), round(3.5), math.floor(-1.5), math.ceil(1.2), math.trunc(-7.9))"
    assert board.exec(code) == "2 4 -2 2 -7\n"
    board.drive("GP9", 1)
    board.pull_up("GP10")
    edges = []
    board.watch("GP2", lambda *edge: edges.append(edge))
    code = "from machine import PWM, Pin\nPWM(2, freq=10_000, duty_ns=20_000)\n"
    assert board.exec(code + "print([Pin(n, Pin.IN, Pin.PULL_DOWN)() for n in (8, 9, 10)])") == "[0, 1, 1]\n"
    board.run(1)
    (first, width), (second, _) = pulses(edges)[-2:]
    assert (width, second - first) == (20_000, 100_000)


@pytest.mark.emulated
def test_a_cancelled_timer_frees_its_place_among_the_16(board):
    code = (
        "from machine import Timer\nfor n in range(40): Timer(period=100, callback=print).deinit()\nprint(n)"
    )
    assert board.exec(code) == "39\n"


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("@micropython.asm_thumb\ndef stop():\n    data(2, 0xBE00)\nstop()", "a breakpoint"),
        ("import machine\nmachine.mem32[0xE000ED88] = 0  # The FPU off\nfloat(3) / 7", "a hard fault"),
    ],
    ids=["breakpoint", "fault"],
)
def test_it_stops_on_a_crash_until_the_next_boot(board, code, cause):
    with pytest.raises(Crash, match=cause):
        board.exec(code)
    with pytest.raises(Crash, match=cause):
        board.run(1)
    board.boot()
    assert board.exec("print(1)") == "1\n"


@pytest.fixture
def programs(monkeypatch, tmp_path):
    """An empty cache, and a PATH with only the scripts that a test puts there."""
    if os.name != "posix":
        pytest.skip("the stand-ins are shell scripts")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))

    def add(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return add


def test_a_missing_or_old_node_is_a_reason_to_skip(programs):
    with pytest.raises(ImageMissing, match="needs node: install"):
        node.program.__wrapped__()
    programs("node", "echo v16.20.0")
    with pytest.raises(ImageMissing, match="needs Node 18"):
        node.program.__wrapped__()


@pytest.mark.parametrize(
    ("script", "cause"),
    [("echo offline >&2; exit 1", "offline"), ("echo x > rp2350js-2.0.1.tgz", "checksum")],
)
def test_a_failed_fetch_is_a_reason_to_skip_and_leaves_nothing(programs, tmp_path, script, cause):
    programs("npm", script)
    with pytest.raises(ImageMissing, match=cause):
        node.package()
    assert not list((tmp_path / ".cache/backlight").iterdir())
