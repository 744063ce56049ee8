"""The entry point and `check`."""

import json
import subprocess
import sys

import pytest
import typer

from backlightctl.build import payload
from backlightctl.cli import app
from backlightctl.sim.configuration import read_configuration
from support.cli import (
    REPOSITORY,
    attached,  # noqa: F401
    blocks,
    examples,
    invoke,
    refuse,
    succeed,
    write_configuration,
)
from support.rig import WIRINGS

COMMANDS = list(typer.main.get_command(app).commands)


def test_the_help_lists_every_command():
    overview = succeed()
    assert [command for command in COMMANDS if f" {command} " not in overview] == []
    assert "<bool>" not in overview + succeed("design", "anx6934", "-h")
    assert "anx6934" in succeed("design")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    text = " ".join(succeed(command, "--help").split())
    assert f"backlightctl {command}" in text.partition("Example")[2]
    assert "<bool>" not in text


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "backlightctl", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "matplotlib", "mpremote", "rp2040py", "backlightctl.sim.shim"}


@pytest.mark.parametrize("line", ["nope", "set", "get --nope", "emulate --port 70000", "design anx6934 --x"])
def test_a_usage_error_is_one_line(line):
    assert "--help" in refuse(*line.split())
    assert invoke(*line.split()).status == 2


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [(KeyboardInterrupt(), 130, "interrupted"), (RuntimeError("two\nlines"), 1, "RuntimeError: two lines")],
)
def test_nothing_gives_a_traceback(monkeypatch, error, status, text):
    def fail(*_):
        raise error

    monkeypatch.setattr("backlightctl.sim.configuration.read_configuration", fail)
    result = invoke("check", "any.json")
    assert (result.status, result.err.count("\n")) == (status, 1)
    assert text in result.err


@pytest.mark.parametrize("runtime", payload.RUNTIMES)
@pytest.mark.parametrize("wiring", WIRINGS)
def test_check_takes_each_usual_wiring(tmp_path, wiring, runtime):
    options = WIRINGS[wiring]
    if runtime == "circuitpython" and wiring.startswith("ax7701"):
        bank = {"s1": 10, "s2": 11, "s3": 12} if "bank_ohm" in options else {}
        options = options | {"pins": {"en": 3, "ctrl0": 6, "ctrl1": 6} | bank, "leds": 2}
    out = succeed("check", write_configuration(tmp_path, options), "--runtime", runtime)
    assert f"backlight 1: {options['chip']}" in out


def test_check_resolves_pins_and_current(tmp_path):
    path = write_configuration(tmp_path, {"chip": "APW8739", "current_ma": "0.12 A", "name": "Top"})
    found = json.loads(succeed("check", path, "--board", "blackpill", "--json"))
    (backlight,) = found["backlights"]
    assert (found["board"], backlight["name"], backlight["chip"]) == ("blackpill", "top", "apw8739")
    assert backlight["pins"] == {"en": "B12", "sda": "B7", "scl": "B6"}
    assert backlight["full_ma"] == pytest.approx(120, rel=0.01)


@pytest.mark.parametrize(
    ("more", "board"),
    [
        ({}, "pico"),
        ({"board": "Nucleo"}, "nucleo"),
        ({"board": "generic", "pins": {"pwm": 24, "en": 25}}, "generic"),
        ({"pins": {"pwm": "GP2", "en": 3}}, "pico"),
        ({"pins": {"pwm": "X1", "en": "Y3"}}, "pyboard"),
        ({"pins": {"pwm": "D7", "en": "D8"}}, "nucleo"),
        ({"pins": {"pwm": "PA8", "en": "B12"}}, "blackpill"),
        ({"pins": {"pwm": "C6", "en": "C7"}}, "pyboard"),
    ],
)
def test_the_board_is_inferred(tmp_path, more, board):
    assert read_configuration(write_configuration(tmp_path, {"chip": "anx6934"} | more)).board == board


def two(second):
    return json.dumps([{"chip": "anx6934", "name": "a"}, {"chip": "ap3064"} | second])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "bad.json"),
        ('{"chip": "anx6934"', "bad.json"),
        ("\udcff\x00", "bad.json"),
        (" " * 9000 + "{}", "8 KB"),
        ('{"chip": "lm317"}', "anx6934"),
        ('{"chip": ["anx6934"]}', "chip"),
        ('{"chip": "anx6934", "self": 1}', "self"),
        ('{"chip": "anx6934", "board": "uno"}', "pico"),
        ('{"chip": "anx6934", "board": []}', "pico"),
        ('{"chip": "anx6934", "pwm_hx": 1}', "pwm_hz"),
        ('{"chip": "anx6934", "pins": {"pwm": "B12", "en": "B13"}}', "no timer channel"),
        (two({"pwm_hz": 1}), "backlight 2: pwm_hz"),
        (two({}), "pins of an earlier one"),
        (two({"pins": {"pwm": 18, "en": 4}}), "PWM slice 1"),
        (two({"pins": {"pwm": 6, "en": 7}, "name": "a"}), "the name a"),
    ],
    ids=lambda value: ascii(value[:40]),
)
def test_check_names_the_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "bad.json").write_bytes(text.encode(errors="surrogateescape"))
    complaint = refuse("check", "bad.json")
    assert complaint.startswith("backlightctl: bad.json: ")
    assert cause in complaint


def test_check_refuses_what_is_around_the_file(tmp_path):
    path = write_configuration(tmp_path, {"chip": "anx6934", "board": "pico"})
    assert "no such file" in refuse("check", "absent.json")
    assert "directory" in refuse("check", tmp_path)
    assert "blackpill" in refuse("check", path, "--board", "uno")
    assert "circuitpython" in refuse("check", path, "--runtime", "cpython")
    assert "board is pico" in refuse("check", path, "--board", "nucleo")


def test_the_pages_check_examples(tmp_path):
    (tmp_path / "backlight.json").write_text(blocks("reference/configuration.md", "json")[0])
    checks = [words for words in examples("reference/backlightctl.md") if words[0] == "check"]
    assert checks
    for words in checks:
        assert "anx6934" in succeed(*words)


def test_package_json_lists_the_whole_library():
    urls = json.loads((REPOSITORY / "package.json").read_text())["urls"]
    assert {f"lib/{target}": REPOSITORY / source for target, source in urls} == payload.library()


def test_a_board_with_a_radio_is_checked_as_its_twin(tmp_path):
    path = write_configuration(tmp_path, {"chip": "pwm"})
    assert succeed("check", path, "--board", "pico2-w") == succeed("check", path, "--board", "pico2")


def test_design_says_what_to_do_for_pwm():
    assert "no parts to size" in refuse("design", "pwm")
