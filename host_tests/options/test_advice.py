"""A refusal gives a form that works, and makes no guess rather than a wild one."""

import json
import re

import pytest

from backlightctl.sim.board import BoardError
from support.firmware import assert_refusal, bare_shim, say
from support.rig import CHIPS

MEANT = {
    "anx6934": {
        "pwm_hz": "frequency freq pwm_freq pwm_frequency hz period pwm_hx",
        "min_hz": "min_freq",
        "riset_ohm": "riset rset iset r_iset resistor",
        "max_output": "max_brightness max_power max_duty maximum",
        "min_output": "min_brightness min_power",
        "restore": "default_brightness restore_mode initial rest",
        "curve": "gamma",
        "pins": "pin gpio pwm_pin",
        "name": "nmae label",
        "echo": "ecco",
        "usb_drive": "usb",
        None: "colour time fade dimming domain speed mode transition brightness",
    },
    "pwm": {
        "invert": "inverted active_low polarity",
        "en_invert": "enable_inverted",
        "on_delay_ms": "on_delay post_pwm_on_delay_ms",
        "off_delay_ms": "pwm_off_delay_ms",
        "full_ma": "current",
        None: "riset_ohm",
    },
}


@pytest.fixture(scope="module")
def refusal():
    def of(options):
        board.files["backlight.json"] = json.dumps(options).encode()
        with pytest.raises(BoardError, match="ValueError") as error:
            board.exec("Backlight.load()")
        return str(error.value)

    with bare_shim() as board:
        yield of


@pytest.mark.parametrize("chip", MEANT)
def test_other_words_for_an_option(refusal, chip):
    for meant, words in MEANT[chip].items():
        for word in words.split():
            guess = re.search(r"did you mean (\w+)", refusal({"chip": chip, word: 1}))
            assert (guess and guess[1]) == meant, word


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"chip": "pwm", "en": 3}, '"pins": {"en": 3}'),
        ({"chip": "pwm", "encoder": {}}, 'it goes in "inputs"'),
        ([{"chip": "pwm", "echo": False}], "at the top level"),
        ({"chip": "pwm", "pins": {"pwm": 2, "bl_on": 3}}, "did you mean en?"),
        ({"chip": "pwm", "inputs": {"rotary_encoder": {}}}, "Did you mean encoder?"),
        ({"chip": "ANX-6934"}, "Did you mean anx6934?"),
        ({"driver": "pwm"}, "did you mean chip?"),
        ({}, '{"chip": "pwm"}'),
        ({"chip": "pwm", "restore": False}, "one of last, off"),
        ({"chip": "pwm", "pins": {"pwm": 31}}, "GP numbers, not the header's"),
        ({"chip": "pwm", "invert": "yes"}, "invert must be true or false"),
        (CHIPS["apw8739"] | {"limit_a": "n/a"}, "such as 2.2 A, not 'n/a'"),
    ],
)
def test_a_files_mistake(refusal, options, advice):
    assert advice in refusal(options)


def test_a_console_lines_mistake_and_the_form_that_it_is_given(make_rig):
    rig = make_rig("pico", CHIPS["ap3064"] | {"name": "left"})
    for line, advice, form in [
        ("set -10%", "10%- steps down", "set 10%-"),
        ("set 500mA", "to 120 mA, not 500", "set 120 mA"),
        ("fade 12mA 1s", "as in set 12mA", "set 12mA"),
        ("fade 80 1m", "500 ms, 2 s or 1 min", "fade 80 1 min"),
        ("fade 80 2 seconds", "as in fade 80% 2s", "fade 80% 2s"),
        ("fade 80 25h", "24 h, not 25h", "fade 80 24 h"),
        ("play 80", "as in play x3 80 200ms 20 200ms", "play x3 80 200ms 20 200ms"),
        ("40", "Try set 40% or set +5%", "set +5%"),
        ("stat", "Did you mean status?", "status"),
        ("foo: get", "'foo'. This board has left", "left: get"),
        ("close", "Try help", "help"),
    ]:
        reply = say(rig, line)
        assert_refusal(reply)
        assert advice in reply
        assert say(rig, form).startswith("ok "), form


def test_a_file_that_was_pasted_with_its_markdown_fence(make_rig):
    text = b'```json\n{"chip": "ap3064", "restore": 12}\n```\n'
    assert say(make_rig("pico", {"chip": "ap3064"}, {"backlight.json": text}), "get") == "ok 12"
