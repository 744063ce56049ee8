"""The lines of `sim` and `trace` that work the inputs, and scripts as editors save them."""

import codecs
import io
import re

import pytest
from pytest import approx

from support.simulated import assert_refused, curve, run, write_config

pytestmark = pytest.mark.slow
CHIP = {"chip": "anx6934", "pwm_hz": 2000, "restore": 50}
FLOOR = 500e-9 * 2000
PORTS = [("pico", "micropython"), ("blackpill", "micropython"), ("pico", "circuitpython")]


@pytest.fixture
def sim(tmp_path):
    """Gives what followed each line."""

    def answers(inputs, lines, *arguments, status=0):
        path = write_config(tmp_path, CHIP | {"inputs": inputs})
        result = run("sim", path, *arguments, typed="\n".join(lines))
        assert result.status == status, result
        return result.out.split("sim> ")[1:]

    return answers


def shares(answers):
    """Of the full 20 mA."""
    return [float(re.search(r"  (?:([\d.]+) mA|dark)", answer)[1] or 0) / 20 for answer in answers]


def levels(*percents):
    return approx([curve(percent, FLOOR) if percent else 0 for percent in percents], rel=0.02)


@pytest.mark.parametrize(("board", "runtime"), PORTS)
def test_a_scaler(sim, board, runtime):
    pins = {"pwm": 17, "en": 16} if board == "pico" else {"pwm": "B6", "en": "B13"}
    lines = ["scaler 30 % 1 kHz", "jitter 0.2%", "scaler off", "scaler 100", "Scaler ON", "scaler 0"]
    answers = sim({"follow": pins}, lines, "--board", board, "--runtime", runtime)
    assert shares(answers) == approx([0.3, 0.3, 0, 0, 1, 0], abs=0.003)
    assert "follow: input 0.3, hz 1000, enabled true" in answers[0]


def test_an_inverted_dc_level_and_a_pot(sim):
    follow = {"adj": 27, "en": 16, "invert": True, "en_invert": True}
    answers = sim({"follow": follow, "pot": {"pin": 26}}, ["scaler 0.825V", "pot 26%", "scaler off"])
    assert shares(answers) == approx([0.75, curve(25, FLOOR), 0], abs=0.003)


def test_an_encoder_and_buttons(sim):
    inputs = {"encoder": {"a": 20, "b": 21, "push": 22, "counts": 2}, "buttons": {"up": 10, "down": 11}}
    lines = ["turn 5", "turn -10 1s", "press up", "press down 50ms", "press push"]
    answers = sim(inputs, [each for line in lines for each in (line, "wait")])
    assert shares(answers[1::2]) == levels(60, 40, 45, 40, 0)


@pytest.mark.parametrize("sensor", [{}, {"address": "0x5C"}, {"sensor": "VEML7700"}], ids=str)
def test_a_light_sensor(sim, sensor):
    ambient = {"sda": 4, "scl": 5, "points": [[10, 20], [1000, 100]]} | sensor
    lines = ["wait 3s", "lux 2k", "wait 8s", "sensor off", "wait 1s", "sensor on", "wait 2s"]
    first, _, bright, _, lost, _, back = sim({"ambient": ambient}, lines)
    assert shares([first, bright, lost, back]) == levels(60, 100, 100, 100)
    assert ["fault" in answer for answer in (bright, lost, back)] == [False, True, False]


def test_a_bad_line_names_its_cause_and_changes_nothing(sim):
    refusals = {
        "scaler": "usage: scaler DUTY",
        "scaler 101": "0 to 100",
        "scaler 30 1Hz": "10 to 100000",
        "scaler 1V": "needs a number in %",
        "scaler off": "no follow with en",
        "turn 1.5": "whole number",
        "turn 5 1ms": "5 to 60000",
        "press up": "no button 'up', only push",
        "pot 5": "no pot",
        "lux 5": "no light sensor",
    }
    answers = sim({"follow": {"pwm": 17}, "encoder": {"a": 20, "b": 21, "push": 22}}, refusals, status=1)
    for words, answer in zip(refusals.values(), answers, strict=True):
        assert "\nerror: " in answer and words in answer
    assert shares(answers) == approx([0.5] * len(answers), abs=0.001)


def test_trace_records_the_inputs_and_judges_both_flickers(tmp_path):
    inputs = {"follow": {"pwm": 17, "en": 16}, "pot": {"pin": 26}}
    path = write_config(tmp_path, CHIP | {"pwm_hz": 4000, "inputs": inputs})
    script = tmp_path / "lines.txt"
    script.write_text("pot 1.1V\r\nquit\r\nbad", "utf-16")
    result = run("trace", path, "scaler 50%", "scaler 25%", "--script", script, "--png", tmp_path / "a.png")
    assert result.status == 0, result
    assert "scaler's 25 % at 200 Hz: above low risk" in result.out
    assert "at 25 % of full scale: no effect" in result.out
    vcd = (tmp_path / "a.vcd").read_text()
    assert all(name in vcd for name in ("follow_pwm_GP17", "follow_en_GP16", "pot_GP26_V", "r1.1"))


SCRIPT = "# café\nset 100\nwait 20\n\noff"
SAVED = {
    "utf-8 with a mark": SCRIPT.encode("utf-8-sig"),
    "a code page": SCRIPT.encode("cp1252"),
    "CR": SCRIPT.replace("\n", "\r").encode(),
    "DOS": SCRIPT.replace("\n", "\r\n").encode() + b"\r\n\x1a",
    "utf-16": SCRIPT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16, high byte first": codecs.BOM_UTF16_BE + SCRIPT.replace("\n", "\r").encode("utf-16-be"),
    "utf-16 with no mark": SCRIPT.encode("utf-16-le"),
    "utf-32": SCRIPT.encode("utf-32"),
    "two files joined": "set 100\n".encode("utf-8-sig") + "wait\u00a020\noff".encode("utf-8-sig"),
}


def piped(path, data):
    return run("sim", path, typed=io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))


def test_a_script_runs_the_same_however_it_was_saved(tmp_path):
    path = write_config(tmp_path, CHIP)
    clean = piped(path, SCRIPT.encode())
    assert shares(clean.out.split("sim> ")[1:]) == [1, 1, 0]
    for name, data in SAVED.items():
        assert piped(path, data) == clean, name
    assert_refused(piped(path, b"set 5\n\x89PNG\0"), "line 2 of the input is not plain text")
