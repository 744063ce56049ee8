"""`backlightctl init`."""

import io
import itertools
import re
from pathlib import Path

import pytest

from backlightctl.build import payload
from backlightctl.chips import CHIPS
from backlightctl.configuring import free_pins, schema, tables
from backlightctl.device import config_text
from backlightctl.sim.configuration import check_configuration, read_configuration
from support.cli import attached, files_in, refuse, succeed  # noqa: F401
from support.firmware import assert_shows
from support.rig import EMULATED_PICO
from support.schema import complaints, read_loosely

FILE = Path("backlight.json")
KINDS = sorted(
    path.stem for path in payload.ROOT.glob("lib/backlight/inputs/*.py") if "\nINPUT = " in path.read_text()
)


def flags(board, chip, *inputs):
    current = ["--current-ma", "60"] if chip == "apw8739" else []
    return ["init", "--board", board, "--chip", chip, *current, *(f"--input={kind}" for kind in inputs)]


def made(board, chip, *inputs):
    """`init` has run `check` on what it wrote. This looks again at what was asked for, and for clashes."""
    succeed(*flags(board, chip, *inputs))
    data = FILE.read_bytes()
    FILE.unlink()
    written = read_loosely(data)
    assert (written["board"], written["chip"]) == (board, chip)
    assert sorted(written.get("inputs", {})) == sorted(inputs)
    assert complaints(written) == []
    wires = [wire for each in (written["pins"], *written.get("inputs", {}).values()) for wire in each.items()]
    for (role, pin), (other_role, other_pin) in itertools.combinations(wires, 2):
        assert pin != other_pin or role == other_role in ("sda", "scl"), wires
    return data


def answer(monkeypatch, *lines):
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))


def test_every_input_has_its_usual_pins():
    assert sorted(free_pins.INPUTS) == KINDS == sorted(tables.read().inputs)


@pytest.mark.slow
@pytest.mark.parametrize("board", payload.FAMILIES)
def test_every_chip_on_every_board(board):
    for chip in CHIPS:
        made(board, chip)


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pico", "blackpill"])
def test_every_input(board):
    for kind in KINDS:
        made(board, "anx6934", kind)


@pytest.mark.soak
@pytest.mark.parametrize("board", ["pico2", "generic", "pyboard", "nucleo"])
def test_every_input_on_the_other_boards(board):
    test_every_input(board)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "pico apw8739 ddc ambient encoder",
        "pico2 cxa3834am follow encoder buttons pot",
        "pyboard ax7701 ddc ambient pot follow",
        "blackpill apw8739 ambient encoder",
        "nucleo ax7701 follow encoder buttons pot ddc",
    ],
)
def test_inputs_together(line):
    made(*line.split())


@pytest.mark.slow
def test_as_many_inputs_as_a_pico_can_take():
    made("pico", "pwm", *[kind for kind in KINDS if kind != "smbus"])  # It has only two I2C blocks.


def test_it_asks_for_what_the_flags_leave_out(monkeypatch):
    answer(monkeypatch, "Pico2", "APW8739", "0.1 A", "Encoder, buttons")
    asked = succeed("init")
    assert all(name in asked for name in [*payload.FAMILIES, *CHIPS, *KINDS])
    found = read_configuration(FILE)
    assert (found.board, found.chips, found.inputs) == ("pico2", ["apw8739"], ["buttons", "encoder"])
    assert found.plans[0].options["current_ma"] == 100

    answer(monkeypatch, "", "")
    assert "Which board" not in succeed("init", "other.json", "--board", "pico-w")
    found = read_configuration(Path("other.json"))
    assert (found.board, found.chips, found.inputs) == ("pico", ["pwm"], [])


@pytest.mark.parametrize("target", ["pico", EMULATED_PICO])
def test_a_pico_gets_the_manuals_pins_starts_dark_and_lights(make_rig, target):
    data = made("pico", "pwm", "encoder")
    rig = make_rig(target, {"chip": "pwm"}, {"backlight.json": data})
    assert rig.get("bl.options['pins']") == {"pwm": "GP2", "en": "GP3"}
    assert rig.get("[bl.options['inputs']['encoder'][role] for role in ('a', 'b', 'push')]") == [
        "GP20",
        "GP21",
        "GP22",
    ]
    assert_shows(rig, 0)
    rig.do("bl.set(60)")
    assert_shows(rig, 60)


def test_tuned_options_can_be_written_into_it():
    data = config_text.edited(made("pico", "pwm", "encoder"), 0, {"pwm_hz": 5000})
    assert check_configuration(data).plans[0].options["pwm_hz"] == 5000


def test_it_promises_no_dark_start_where_an_input_gives_the_level():
    assert b"Dark at power-up" in made("pico", "pwm", "buttons")
    assert b"Dark at power-up" not in made("pico", "pwm", "pot")


@pytest.mark.slow
@pytest.mark.parametrize("chip", CHIPS)
def test_the_offered_lines_work(chip):
    data, count = re.subn(rb'// (?="\w+":)', b"", made("pico", chip))
    assert count >= 1
    assert "max_output" in check_configuration(data).plans[0].options


def test_circuitpython():
    assert "--runtime circuitpython" in succeed(
        *flags("pico", "pwm", "encoder"), "--runtime", "circuitpython"
    )
    assert "is good" in succeed("check", FILE, "--runtime", "circuitpython")


def test_it_overwrites_nothing(tmp_path):
    FILE.write_text("mine")
    assert "overwrites nothing" in refuse(*flags("pico", "pwm"))
    assert files_in(tmp_path) == {"backlight.json": b"mine"}

    Path("link.json").symlink_to("absent.json")
    assert "overwrites nothing" in refuse(*flags("pico", "pwm"), "link.json")

    Path("backlight.schema.json").write_text("older")
    assert "Left backlight.schema.json" in succeed(*flags("pico", "pwm"), "new.json")
    assert Path("backlight.schema.json").read_text() == "older"


def test_the_schema_is_where_the_file_says(tmp_path):
    (tmp_path / "panel").mkdir()
    succeed(*flags("pico", "pwm"), "panel/left.json")
    named = read_loosely((tmp_path / "panel/left.json").read_bytes())["$schema"]
    assert (tmp_path / "panel" / named).read_text() == schema.PATH.read_text() == succeed("schema")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--board uno --chip pwm", "board must be one of pico, "),
        ("--board pico --chip lm317", "use pwm"),
        ("--board pico --chip pwm --input knob", "encoder"),
        ("--board pico --chip pwm --runtime cpython", "circuitpython"),
        ("--board pico --chip apw8739", "needs --current-ma"),
        ("--board pico --chip apw8739 --current-ma 500", "22.58 to 180"),
        ("--board pico --chip apw8739 --current-ma lots", "must be a number"),
        ("--board pico --chip pwm --current-ma 60", "takes no --current-ma"),
        ("--board pico --chip pwm --input ddc --runtime circuitpython", "MicroPython 1.26"),
        (
            "--board pico --chip pwm --input ambient,ddc,smbus",
            "leave an input",
        ),
        ("--board pico --chip pwm absent/backlight.json", "No such file"),
    ],
)
def test_bad_flags_write_nothing(tmp_path, line, cause):
    assert cause in refuse("init", *line.split())
    assert files_in(tmp_path) == {}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["uno"], "not 'uno'"),
        (["pico", "pwm", "encoder knob"], "not 'knob'"),
        (["pico", "apw8739", "", ""], "needs current_ma"),
        (["pico"], "give --chip"),
    ],
)
def test_bad_answers_write_nothing(monkeypatch, tmp_path, lines, cause):
    answer(monkeypatch, *lines)
    assert cause in refuse("init")
    assert files_in(tmp_path) == {}
