"""Commands whose reader has gone, as in `backlightctl selftest | head -1`."""

import contextlib
import os
import subprocess
import sys

import pytest

from backlightctl.cli import main
from support.cable import Cable
from support.cli import attached, circuitpy, write_configuration  # noqa: F401
from support.firmware import assert_shows, typed

CONFIG = {"chip": "ap3064", "pwm_hz": 200, "restore": 30, "console": True}


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.fixture
def unread(closed_pipe, monkeypatch, capsys):
    """Runs a command in this process, and returns its exit status and its complaints."""

    def run(*words):
        with open(closed_pipe, "w", closefd=False) as stream, contextlib.redirect_stdout(stream):
            monkeypatch.setattr(sys, "__stdout__", stream)
            with pytest.raises(SystemExit) as end:
                main([str(word) for word in words])
        return end.value.code, capsys.readouterr().err

    return run


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_selftest_puts_the_light_back_and_leaves_the_console_running(make_rig, monkeypatch, unread, target):
    rig = make_rig(target, CONFIG)
    cable = Cable(monkeypatch, rig.board)
    assert unread("selftest") == (0, "")
    assert_shows(rig, 30)
    cable.forget()
    assert typed(rig.board, "get") == "ok 30"


@pytest.mark.parametrize("words", ["set 40", "status", "send list"])
def test_a_command_to_a_board(make_rig, monkeypatch, unread, words):
    rig = make_rig("pico", CONFIG)
    Cable(monkeypatch, rig.board)
    assert unread(*words.split()) == (0, "")
    assert_shows(rig, 40 if words == "set 40" else 30)


@pytest.mark.slow
def test_flash_is_finished(tmp_path, unread):
    drive = circuitpy(tmp_path / "CIRCUITPY")
    assert unread("flash", write_configuration(tmp_path, CONFIG), "--drive", drive) == (0, "")
    assert b"startup.start()" in (drive / "code.py").read_bytes()


def test_a_failure_is_still_reported(unread):
    status, complaint = unread("check", "absent.json")
    assert status == 1 and "absent.json" in complaint


@pytest.mark.slow
@pytest.mark.parametrize("words", ["--help", "sim --chip pwm"])
def test_a_whole_process_ends_quietly_though_its_input_is_still_open(closed_pipe, words):
    command = [sys.executable, "-m", "backlightctl", *words.split()]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=closed_pipe, stderr=subprocess.PIPE
    ) as process:
        process.stdin.write(b"get\n")
        process.stdin.flush()
        assert process.wait(120) == 0
        assert process.stderr.read() == b""
