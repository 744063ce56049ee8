"""What `check` says of a good file: its floor, its inputs and its warnings."""

import json
import re

import pytest

from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401


def warnings(tmp_path, **options):
    found = json.loads(succeed("check", write_configuration(tmp_path, options), "--json"))
    return found["backlights"][0]["warnings"]


def test_pwm_prints_its_floor_and_warns_of_flicker(tmp_path):
    out = succeed("check", write_configuration(tmp_path, {"chip": "pwm", "full_ma": 80}))
    floor = re.search(r"floor +(\S+) % of full, (\S+) mA", out).groups()
    assert list(map(float, floor)) == pytest.approx([1, 0.8], rel=0.01)  # 10 us of each millisecond
    assert "warning: dim levels flicker at 1000 Hz, which IEEE 1789 rates as above low risk" in out
    assert "pull-up" not in out


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"pwm_hz": 2000}, "2000 Hz, which IEEE 1789 rates as low risk"),
        ({"pwm_hz": 20_000, "min_hz": 200}, "200 Hz, which IEEE 1789 rates as above low risk"),
        ({"pwm_hz": 20_000, "min_hz": 200, "min_output": 0.05}, None),  # 10 us every 200 us
        ({"pwm_hz": 3125}, None),
    ],
)
def test_the_flicker_warning_follows_the_slowest_pulses(tmp_path, options, said):
    assert [said in each for each in warnings(tmp_path, chip="pwm", **options)] == [True] * bool(said)


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        ({}, True),
        ({"min_output": "1 %"}, True),
        ({"min_output": "30 %"}, False),
        ({"min_pulse_us": 10}, False),
    ],
)
def test_a_high_floor_that_nobody_asked_for(tmp_path, options, warned):
    found = warnings(tmp_path, chip="pwm", pwm_hz=20_000, **options)
    assert ["below 20 % of full" in each for each in found] == [True] * warned  # 10 us of each 50


def test_an_unknown_driver_is_led_to_pwm(tmp_path):
    assert "use pwm" in refuse("check", write_configuration(tmp_path, {"chip": "LP8556"}))
    assert "use pwm" not in refuse("check", write_configuration(tmp_path, {"chip": "anx6943"}))
    assert '{"chip": "pwm", "restore": "off"}' in refuse("check", tmp_path / "absent.json")


def test_each_active_low_input_gets_a_pull_up(tmp_path):
    first, second = warnings(tmp_path, chip="pwm", pwm_hz=5000, invert=True, en_invert=True)
    assert "pwm is active low, so fit a 4.7 k pull-up from GP2" in first
    assert "en is active low, so fit a 4.7 k pull-up from GP3" in second
    assert warnings(tmp_path, chip="ax7701") == []  # Its CTRL lines are, but EN holds it dark.


def test_pins_are_named_as_the_file_would_name_them(tmp_path):
    path = write_configuration(tmp_path, {"chip": "anx6934", "pins": {"pwm": "D7", "en": "PA4"}})
    assert "pwm D7, en A2" in succeed("check", path)


def test_inputs_are_listed_with_their_pins(tmp_path):
    inputs = {"encoder": {"a": 20, "b": "gpio21", "step": 3}, "buttons": {"power": 22}}
    out = succeed("check", write_configuration(tmp_path, {"chip": "anx6934", "inputs": inputs}))
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert {"encoder a GP20, b GP21, step 3", "buttons power GP22", "options defaults"} <= set(rows)


@pytest.mark.slow
def test_a_drive_that_is_too_small_is_named(tmp_path):
    check = "check", write_configuration(tmp_path, {"chip": "anx6934"}), "--runtime", "circuitpython"
    assert "holds 44032 bytes" in succeed(*check, "--board", "nucleo")
    assert "note" not in succeed(*check).partition("is good")[2]
