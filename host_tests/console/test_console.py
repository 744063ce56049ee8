"""Every console line and refusal, and the terminal around them."""

import itertools
import json

import pytest

from support.firmware import THREE, assert_refusal, assert_shows, converse, say, typed
from support.light import lightness
from support.rig import CHIPS, PORTS, SHIMS, WIRINGS

SERVED = {"console": True}
BOTH_RUNTIMES = ["pico", "pico-cp"]

LEVEL_LINES = [
    ("set 40", 40),
    ("set 41%", 41),
    ("set +10%", 51),
    ("set 10%-", 41),
    ("set 0.5%+", 41.5),
    ("set 1.5-", 40),
    ("  SeT   12.25  % ", 12.25),
    ("set +100", 100),
    ("set 100%-", 0),
    ("on", 100),
    ("set 0.01", 0.01),
    ("fade 80 20", 80),
    ("fade 70% 0.02s", 70),
    ("fade +5% 20 ms", 75),
    ("get", 75),
    ("clear", 75),
    ("off 20", 0),
    ("get", 0),
    ("on 20", 75),
    ("off", 0),
    ("set 1e1", 10),
    ("set 0", 0),
]

BAD_LINES = {
    "set nan": "must be a number",
    "set inf": "must be a number",
    "set -inf": "0 to 100",
    "set 1e99": "must be a number",
    "set 100.1": "from 0 to 100",
    "set -10": "10%- steps down",
    "set +101": "from 0 to 100",
    "set +10-": "must be a number",
    "set +12mA": "wrong unit",
    "set 12mA-": "wrong unit",
    "set 5000mA": "the current must be 0, or from",
    "set 40Hz": "wrong unit",
    "set 1,5": "ambiguous",
    "set 0x10": "must be a number",
    "set 1_0": "must be a number",
    "set .": "must be a number",
    "set %": "must be a number",
    "set": "usage: set LEVEL",
    "set 40 50": "usage: set LEVEL",
    "set 40;off": "must be a number",
    "fade 80": "usage: fade LEVEL TIME",
    "fade 80 -1": "from 0 to 86400000",
    "fade 80 86401s": "from 0 to 86400000",
    "fade 80 1m30s": "wrong unit",
    "fade 80 nan": "must be a number",
    "fade 80 5%": "wrong unit",
    "off now": "must be a number",
    "on 1 2": "usage: on [TIME]",
    "get 1": "usage: get",
    "save 1": "usage: save",
    "reg": "usage: reg",
    "reg 0x": "not a byte",
    "reg 2 -1": "not a byte",
    "strobe": "usage: strobe",
    "strobe off 1": "must be a number",
    "sett 40": "'sett'",
    "right set 40": "'right'",
    "all": "no such command",
    "all status": "not for all",
    "all set 12mA": "not for all",
    "close": "'close'",
    "bl.set(100)": "no such command",
    "import os; os.remove('boot.py')": "no such command",
    "set __import__('machine').reset()": "must be a number",
    "x" * 256: "no such command",
}


def changeable(rig):
    """All that a line could change."""
    return say(rig, "status"), list(rig.board.writes), list(rig.panel.edges["en"])


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_each_level_line(make_rig, target, chip):
    rig = make_rig(target, CHIPS[chip] | SERVED)
    for line, percent in LEVEL_LINES:
        assert typed(rig.board, line) == f"ok {percent}", line
        assert_shows(rig, percent, ms=10)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_current(make_rig, target, chip):
    rig = make_rig(target, CHIPS[chip])
    for line in "set 12mA", "set 12 MA":
        assert say(rig, line).startswith("ok ")
        rig.run(40)
        assert rig.panel.measure_ma(20) == pytest.approx(12, rel=0.01)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
@pytest.mark.parametrize("time", ["2000", "2s", "2 S", "2000ms", "2e3"])
def test_a_time(make_rig, target, time):
    rig = make_rig(target, CHIPS["ax7701"] | {"restore": 20})
    assert say(rig, f"fade 80% {time}") == "ok 80"
    assert_shows(rig, 50, settle_ms=990)


@pytest.mark.parametrize(
    ("target", "chip"),
    [
        *itertools.product(PORTS, CHIPS),
        pytest.param("emulated-blackpill", "anx6934", marks=[pytest.mark.emulated, pytest.mark.slow]),
    ],
)
def test_what_is_read_back_is_what_was_set(make_rig, target, chip):
    rig = make_rig(target)
    rig.add(CHIPS[chip])
    for text in "0.0001", "0.01", "0.3", "1", "7", "33.3333", "57.5", "99.9999", "100", "0":
        rig.do(f"bl.set({text})")
        assert rig.get(f"bl.brightness == bl.status()['brightness'] == {text}")
        assert say(rig, "get") == say(rig, f"set {text}") == f"ok {text}"
        assert json.loads(say(rig, "status")[3:])["brightness"] == float(text)


@pytest.mark.parametrize("target", ["pico", "nucleo-cp"])
@pytest.mark.parametrize("wiring", ["anx6934", "ax7701a-bank", "cxa3834am", "apw8739"])
def test_status_is_json_that_matches_the_light(make_rig, target, wiring):
    rig = make_rig(target)
    rig.add(WIRINGS[wiring])
    say(rig, "set 40")
    rig.run(40)
    status = json.loads(say(rig, "status").removeprefix("ok "))
    exact = rig.get("bl.status()")
    assert status == {key: float(f"{x:.6g}") if isinstance(x, float) else x for key, x in exact.items()}
    assert lightness(status["output"]) == pytest.approx(rig.lightness(20), abs=0.5)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_strobe(make_rig, target):
    rig = make_rig(target, CHIPS["cxa3834am"] | {"restore": 100})
    reply = json.loads(say(rig, "strobe 2 120")[3:])
    assert (reply["state"], reply["pulse_ms"], round(reply["hz"])) == ("free", 2, 120)
    rig.run(50)
    assert rig.panel.measure_ma(50) == pytest.approx(0.24 * rig.panel.model.full_scale_ma, rel=0.02)
    assert say(rig, "strobe off") == "ok off"
    assert_shows(rig, 100)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_reg_and_field(make_rig, target):
    rig = make_rig(target, CHIPS["apw8739"] | {"restore": 100})
    assert say(rig, "reg 0x02") == "ok 0xaa"  # 120 mA in steps of 180/255
    assert say(rig, "reg 0x02 0x80") == say(rig, "reg 2") == "ok 0x80"
    rig.run(40)
    assert rig.panel.measure_ma(20) == pytest.approx(128 * 180 / 255, rel=0.01)
    assert say(rig, "field boost_khz 600") == "ok 600"
    assert (say(rig, "field mode"), say(rig, "field short_latch true")) == ("ok dc", "ok true")
    for line in "reg 5", "reg 2 0xff", "reg 2 256", "field colour", "field ovp_v 99":
        assert_refusal(say(rig, line))
    assert say(rig, "reg 2") == "ok 0x80"


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_bad_line_is_refused_and_changes_nothing(make_rig, target, chip):
    rig = make_rig(target, CHIPS[chip] | SERVED)
    lacking = {"reg 0x02": "apw8739", "field mode": "apw8739"}
    before = changeable(rig)
    for line, cause in (BAD_LINES | {line: "has no" for line in lacking if lacking[line] != chip}).items():
        reply = typed(rig.board, line)
        assert_refusal(reply)
        assert cause in reply, line
    assert changeable(rig) == before
    assert_shows(rig, 50)


def test_command_takes_text_or_bytes_and_refuses_the_rest(make_rig):
    rig = make_rig("pico", CHIPS["ap3064"])
    for line in "set 7\r\n", b"set\t7\n", "set 7".ljust(256) + "\r\n":
        assert say(rig, line) == "ok 7"
    long_lines = "set 9".ljust(257), "set 9" + "\n" * 300 + "x"
    for line in None, 40, "", "set 9\noff", "set \u0669", "set 9\0", b"\xff", *long_lines:
        assert_refusal(say(rig, line))
    rig.do("bl.close()")
    assert "closed" in say(rig, "set 9")


@pytest.mark.parametrize("target", SHIMS)
def test_the_terminal(make_rig, target):
    board = make_rig(target, CHIPS["ax7701"] | SERVED).board
    for ending in b"\r", b"\n", b"\r\n", b"\n\r":
        assert converse(board, b"get" + ending + b"get" + ending, 4) == b"get\r\nok 50\r\n" * 2
    assert converse(board, b"se", timeout_ms=20) == b"se"
    assert converse(board, b"t 99\x7f\x087\r") == b"t 99\b \b\b \b7\r\nok 7\r\n"
    assert converse(board, b"\x08\x7f\r\r\nget\r") == b"get\r\nok 7\r\n"
    assert converse(board, b"  \rget\r", 3) == b"  \r\nget\r\nok 7\r\n"
    assert converse(board, b"\x1b[A\xc3\r") == b"?[A?\r\nerror: the line is not plain text\r\n"


@pytest.mark.parametrize("target", PORTS)
def test_a_long_line_is_refused_whole(make_rig, target):
    board = make_rig(target, CHIPS["ax7701"] | SERVED).board
    assert typed(board, "set 7".rjust(256)) == "ok 7"
    for data in b"set 9".ljust(257), b" " * 5000 + b"set 9", b"set 9".ljust(300) + b"\x08" * 295:
        echo, reply, _ = converse(board, data + b"\r").split(b"\r\n")
        assert len(echo) <= 257 and reply == b"error: the line is over 256 bytes"
    assert typed(board, "get") == "ok 7"


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_ctrl_c_gives_the_prompt_and_leaves_the_light(make_rig, target):
    rig = make_rig(target, CHIPS["ax7701"] | SERVED)
    rig.board.send(b"set 9")
    rig.run(5)
    rig.board.send(b"\x03")
    assert_shows(rig, 50)
    assert not rig.board.running and rig.board.receive() == b"set 9"
    rig.board.start("bl.console()")
    assert typed(rig.board, "get") == "ok 50"


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_addressing(make_rig, target):
    rig = make_rig(target, {"backlights": [*THREE[:2], THREE[2] | {"name": "off"}]} | SERVED)
    for line, reply in {
        "all get": "20 30 40",
        "set 21": "21",
        "LEFT: set +1": "22",
        "2 set 31": "31",
        "off: set 41": "41",
        "all fade +10% 20": "32 41 51",
    }.items():
        assert typed(rig.board, line) == f"ok {reply}"
    for line in "4 get", "2", "all set 101", "all fade 1 -1", "all reg 2", "2 left get":
        assert_refusal(typed(rig.board, line))
    for panel, percent in zip(rig.panels, (32, 41, 51), strict=True):
        assert_shows(rig, percent, panel)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_a_dead_chip_does_not_keep_a_line_from_the_rest(make_rig, target):
    rig = make_rig(target, {"backlights": THREE})
    rig.panels[1].inject("power_loss")
    assert "no answer" in say(rig, "all set 70")
    assert_shows(rig, 70, rig.panels[2])
    assert say(rig, "all off") == "ok 0 0 0"
