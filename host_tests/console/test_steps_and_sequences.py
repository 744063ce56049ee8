"""The console's steps in a fade, `toggle` and `play`, and backlights that are named like those two."""

import json

import pytest

from support.firmware import THREE, assert_refusal, assert_shows, idle, typed

CONFIG = {"chip": "ap3064", "pwm_hz": 1000, "restore": 30, "console": True}
pytestmark = pytest.mark.parametrize("target", ["pico", "pico-cp"])


def level(rig, line):
    return float(typed(rig.board, line).removeprefix("ok "))


def test_a_step_in_a_long_fade_counts_from_the_present_light(make_rig, target):
    rig = make_rig(target, CONFIG)
    for start, fade, step, expected in (10, 100, "set 5%-", 20), (100, 10, "fade +5% 10", 90):
        typed(rig.board, f"set {start}")
        typed(rig.board, f"fade {fade} 30min")
        idle(rig, 300, 30)  # A sixth of the way, which is 15 %
        assert level(rig, step) == pytest.approx(expected, abs=0.05)
        assert_shows(rig, expected)


def test_key_repeat_over_short_fades_adds_up(make_rig, target):
    rig = make_rig(target, CONFIG)
    assert [level(rig, "fade +5% 2s") for _ in range(4)] == [35, 40, 45, 50]


def test_toggle(make_rig, target):
    rig = make_rig(target, CONFIG)
    for line, percent in ("toggle", 0), ("TOGGLE", 30), ("toggle 20 ms", 0), ("toggle 20", 30):
        assert level(rig, line) == percent
        assert_shows(rig, percent)
    assert (level(rig, "off 10s"), level(rig, "toggle")) == (0, 30)  # Still lit, but meant to be off
    assert_shows(rig, 30)


def test_play(make_rig, target):
    rig = make_rig(target, CONFIG)
    assert level(rig, "play x2 80% 0 80 0.1s 20 0 20 100 ms") == 80
    for percent in 80, 20, 80, 20:
        assert_shows(rig, percent, settle_ms=30, ms=20)
        rig.run(50)
    assert_shows(rig, 20)
    assert not json.loads(typed(rig.board, "status")[3:])["playing"]
    typed(rig.board, "play x0 80 50 20 50")
    idle(rig, 60, 30)
    assert json.loads(typed(rig.board, "status")[3:])["playing"]
    assert level(rig, "toggle") == 0
    assert_shows(rig, 0, settle_ms=150)


def test_a_bad_sequence_changes_nothing(make_rig, target):
    rig = make_rig(target, CONFIG)
    for line, cause in {
        "play": "usage: play",
        "play x3": "usage: play",
        "play 80 100 20": "usage: play",
        "play +5 100": "usage: play",
        "play 80 100 101 100": "from 0 to 100",
        "play 80 5%": "wrong unit",
        "play x 80 100": "repeat",
        "play x1.5 80 100": "whole number",
        "play x0 80 0 20 0": "10 ms or more",
        "toggle 1 2": "usage: toggle",
    }.items():
        reply = typed(rig.board, line)
        assert_refusal(reply)
        assert cause in reply, line
    assert_shows(rig, 30)


def test_a_name_wins_when_a_command_follows_it(make_rig, target):
    named = [THREE[0], THREE[1] | {"name": "play"}, THREE[2] | {"name": "toggle"}]
    rig = make_rig(target, {"backlights": named, "console": True})
    for line, levels in {
        "play set 31": "20 31 40",
        "toggle off": "20 31 0",
        "toggle toggle": "20 31 40",
        "toggle": "0 31 40",
        "toggle 0": "20 31 40",
        "play 21 0": "21 31 40",
        "play play 32 0": "21 32 40",
        "toggle: play 41 0": "21 32 41",
        "all toggle": "0 0 0",
    }.items():
        assert typed(rig.board, line).startswith("ok "), line
        assert typed(rig.board, "all get") == f"ok {levels}", line
