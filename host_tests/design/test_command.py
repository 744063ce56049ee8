"""`backlightctl design`, as it is typed."""

import contextlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from backlightctl.cli.design import app
from backlightctl.design.units import parse, parse_range, show
from backlightctl.errors import UserError
from backlightctl.sim.configuration import read_configuration

CHIPS = ["anx6934", "ap3064", "ax7701", "ax7701a", "cxa3834am", "apw8739"]
PAGE = Path(__file__).parents[2] / "docs/guides/design.md"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20mA", "A", 0.02),
        ("20 ma", "A", 0.02),
        ("0.02", "A", 0.02),
        ("430k", "Hz", 430e3),
        ("430KHz", "Hz", 430e3),
        ("1MHz", "Hz", 1e6),
        ("47uH", "H", 47e-6),
        ("47\N{MICRO SIGN}H", "H", 47e-6),
        ("4k7", "ohm", 4700),
        ("0R15", "ohm", 0.15),
        ("150mohm", "ohm", 0.15),
        ("10k\N{OHM SIGN}", "ohm", 1e4),
        ("1meg", "ohm", 1e6),
        ("2u2F", "F", 2.2e-6),
        ("24", "V", 24),
        ("91%", "%", 0.91),
        ("91", "%", 0.91),
        ("0.91", "%", 0.91),
    ],
)
def test_values_are_read(text, unit, value):
    assert parse(text, unit, "--x") == value


@pytest.mark.parametrize(
    "text", ["", "mA", "20", "20V", "20MA", "-5mA", "0mA", "nan", "inf", "1e999A", "2,5mA"]
)
def test_bad_values_name_the_option(text):
    with pytest.raises(UserError, match=r"^--current: "):
        parse(text, "A", "--current")


@pytest.mark.parametrize("text", ["9V-19V", "9-19", "9..19V", "9 V to 19 V", "9000e-3 - 19"])
def test_a_range_is_read(text):
    assert parse_range(text, "V", "--vin") == (9, 19)


def test_values_are_shown():
    assert [show(v, "A") for v in (0, 0.001, 0.99999, 61900)] == ["0 A", "1 mA", "1 A", "61.9 kA"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("anx6934 --current 70mA", "outside 3 mA to 60 mA"),
        ("anx6934 --current 40mA --vin 4.5", "VIN above 4.5 V"),
        ("anx6934 --current 20mA --vin 25", "outside 2.7 V to 24 V"),
        ("anx6934 --current 20mA --strings 9", "outside 1 to 8"),
        ("anx6934 --current 20mA --vout 41", "output is 41 V"),
        ("anx6934 --current 20mA --ovp 40", "highest OVP"),
        ("anx6934 --current 20mA --vout 30 --ovp 30.5", "lowest OVP"),
        ("anx6934 --current 20mA --vout 25 --ovp 35", "CH pin at OVP"),
        ("anx6934 --current 25mA --vin 2.8 --vout 20", "peak current"),
        ("anx6934 --current 60mA --vin 8 --vout 30 --ambient 85", "dissipation"),
        ("anx6934 --current 20mA --ambient 90", "ambient"),
        ("anx6934 --current 20mA --vin 12V-25V", "VIN is 25 V"),
        ("anx6934 --current 40mA --vin 4.5V-19V", "VIN above 4.5 V"),
        ("anx6934 --current 20mA --vin 9V-24V --vout 16V", "sink at the highest input is 9 V"),
        ("anx6934 --current 60mA --vin 12V-21V --vout 16V", "dissipation is 2.878 W"),
        ("anx6934 --current 20mA --vin 12V-21V --vout 16V --ovp 20", "lowest OVP"),
        ("ap3064 --current 100mA --vin 12V-30V --vout 22V", "latch off as shorted"),
        ("ap3064 --current 300mA --strings 3", "more than one chip"),
        ("apw8739 --current 100mA --vin 12V-24V --vout 18V", "switched off as shorted"),
        ("apw8739 --current 100mA --vin 12V-26V", "VIN is 26 V"),
        ("ax7701 --current 5mA --vin 3.3-6", "VIN is 6 V"),
        ("ax7701 --rset 240k --r1 3M --r2 6M --r3 12M", "bank_ohm"),
        ("ap3064 --current 15mA", "outside 20 mA to 220 mA"),
        ("ap3064 --current 100mA --frequency 1.2MHz", "switching frequency"),
        ("ap3064 --current 100mA --ovp 70", "over 65 V"),
        ("ap3064 --current 100mA --vin 3.9", "lockout"),
        ("ap3064 --current 100mA --vin 3 --ovp 64", "does not start"),
        ("ap3064 --current 100mA --vout 42 --ovp 40", "normal use"),
        ("ap3064 --current 180mA --vin 24 --vout 42 --rcs 0.5", "RCS would limit"),
        ("ax7701 --rset 15.9k", "outside 2 mA to 30 mA"),
        ("ax7701 --current 25mA --vin 3.1", "VIN above 3.1 V"),
        ("ax7701 --current 5mA --vin 6", "outside 2.5 V to 5.5 V"),
        ("ax7701 --current 5mA --pwm 2k", "dimming frequency"),
        ("ax7701 --rset 250k --r1 50k --r2 100k --r3 200k", "step 000"),
        ("ax7701 --rset 200k --r1 30k --r2 60k --r3 120k", "step 111"),
        ("cxa3834am --current 200mA --dc-dim 5", "outside 300 mV to 3.3 V"),
        ("cxa3834am --current 200mA --vcc 24", "outside 10 V to 18 V"),
        ("cxa3834am --current 200mA --filter-time 300ms", "time constant"),
        ("cxa3834am --current 200mA --filter-r 330k", "spread"),
        ("cxa3834am --current 200mA --filter-r 100", "GPIO"),
        ("cxa3834am --current 200mA --vin 12 --vout 150", "switch duty"),
        ("cxa3834am --current 200mA --vout 300 --ovp 305", "lowest OVP"),
        ("cxa3834am --current 200mA --ovp 330 --ovp-bottom 470k", "pull-up"),
        ("cxa3834am --current 200mA --vin 150 --vout 300 --inductor 1mH --rcs 1.05", "COMP"),
        ("apw8739 --current 200mA", "outside 22.58 mA to 180 mA"),
        ("apw8739 --current 100mA --vin 5", "outside 6 V to 24 V"),
        ("apw8739 --current 100mA --vout 50 --ovp 50", "would latch"),
        ("apw8739 --current 100mA --frequency 1MHz", "switching frequency"),
        ("apw8739 --current 100mA --vin 12 --vout 48 --inductor 15uH", "under 21.43 uH"),
        ("apw8739 --current 180mA --vin 12 --vout 60", "peak current"),
    ],
)
def test_each_rating_warns(line, warning):
    assert any(warning in text for text in json.loads(run(f"{line} --json"))["warnings"])
    assert any(text.startswith("warning: ") and warning in text for text in run(line).splitlines())


@pytest.mark.parametrize(
    ("line", "error"),
    [
        *((chip, "give --current") for chip in CHIPS),
        ("anx6934 --current 20", "needs a unit"),
        ("anx6934 --current 20mA --riset 60k", "not both"),
        ("anx6934 --current 20mA --series E7", "E96"),
        ("ap3064 --current 20mA --vin 12 --vout 9", "above --vin"),
        ("apw8739 --current 30mA --vin 12 --vout 9", "above --vin"),
        ("cxa3834am --current 200mA --vin 100-180 --vout 172", "above --vin .180 V"),
        ("anx6934 --current 20mA --vin 19V-9V", "lowest first"),
        ("anx6934 --current 20mA --vin 9V-", "--vin: cannot read"),
        ("ap3064 --current 900mA", "firmware would refuse"),
        ("ax7701 --current 2.3mA --bank", "at least 2.59 mA"),
        ("cxa3834am --rfb 2k", "firmware would refuse.*rfb_ohm"),
        ("anx6934 --current 20mA --inductor 10uH", "needs --vin and --vout"),
        ("anx6934 --current 20mA --ovp 1", "threshold"),
        ("anx6934 --current 20mA --ovp-top 300k", "needs the other"),
        ("anx6934 --current 20mA --ambient nan", "--ambient"),
        ("anx6934 --current 70mA", "firmware would refuse"),
        ("ap3064 --current 100mA --vin 12 --vout 30 --esr 1 --ripple 10mV", "cannot be met"),
        ("ap3064 --current 100mA --rds-on 0.1", "needs --vin and --vout"),
        ("ax7701 --current 2mA --bank", "lowest step"),
        ("ax7701 --current 20mA --lowest 1mA", "firmware would refuse"),
        ("ax7701 --rset 200k --r1 30k", "all of"),
        ("ax7701 --current 20mA --leds 5", "firmware would refuse"),
        ("cxa3834am --current 200mA --filter-time 10ms --dc-dim 2", "fixed voltage"),
        ("cxa3834am --current 200mA --filter-c 10nF", "firmware would refuse"),
        ("apw8739 --current 100mA --ovp 40", "35 V, 50 V"),
        ("apw8739 --current 20mA", "firmware would refuse"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, error):
    with pytest.raises(UserError, match=error) as raised:
        run(f"{line} --write backlight.json")
    assert "\n" not in str(raised.value)
    assert not Path("backlight.json").exists()


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("anx6934 --current 20mA", {"riset_ohm": 61900}),
        ("ap3064 --current 120mA", {"riset_ohm": 10000}),
        ("ax7701a --current 20mA --series e24 --leds 3", {"rset_ohm": 24000, "leds": 3, "pwm_hz": 1000}),
        (
            "ax7701 --current 30mA --bank --series E24 --pwm 500",
            {"rset_ohm": 240000, "bank_ohm": [30000, 62000, 120000], "leds": 4, "pwm_hz": 500},
        ),
        ("cxa3834am --current 100mA", {"rfb_ohm": 10}),
        (
            "cxa3834am --current 200mA --filter-time 10ms",
            {"rfb_ohm": 4.99, "dc_dim_ohm": 10000, "dc_dim_ms": 9.9},
        ),
        (
            "apw8739 --current 120mA --vin 19 --vout 45",
            {"current_ma": 120, "boost_khz": 400, "ovp_v": 50, "limit_a": 2.2},
        ),
    ],
)
def test_written_configuration(line, options):
    printed = json.loads(run(f"{line} --json --write backlight.json"))
    assert (
        json.loads(Path("backlight.json").read_text())
        == {"chip": line.split()[0], **options}
        == printed["config"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("chip", CHIPS)
def test_whatever_is_written_passes_check(chip):
    more = {"ax7701": "--bank", "cxa3834am": "--filter-time 200ms"}.get(chip, "")
    written = 0
    for ma in (0.5, 2.3, 3, 22.58, 30, 60, 180, 221, 20_000):
        path = Path(f"{ma}.json")
        with contextlib.suppress(UserError):
            run(f"{chip} --current {ma}mA {more} --write {path}")
        if path.exists():
            written += len(read_configuration(path).plans)
    assert written >= 3


def test_only_force_replaces_a_file():
    Path("mine.json").write_text("mine")
    for line in (
        "20mA --write mine.json",
        "70mA --write mine.json --force",
        "20mA --write .",
        "20mA --write a/b",
    ):
        with pytest.raises(UserError):
            run(f"anx6934 --current {line}")
    assert Path("mine.json").read_text() == "mine"
    run("anx6934 --current 20mA --write mine.json --force")
    assert json.loads(Path("mine.json").read_text())["chip"] == "anx6934"


@pytest.mark.parametrize("chip", CHIPS)
def test_the_example_in_the_help_runs_without_a_warning(chip):
    text = re.sub(r"\x1b\[[\d;]*m", "", run(f"{chip} --help"))
    example = re.search(r"Example: backlightctl design (.*?)\n\s*\n", text, re.DOTALL)[1]
    report = json.loads(run(f"{example} --json"))
    assert (report["chip"], report["warnings"]) == (chip, [])


def test_the_manual_s_examples_give_what_it_says():
    examples = re.findall(
        r"```sh\nbacklightctl design (.*)\n```\n\n([^.]*(?:\.\d[^.]*)*)\.", PAGE.read_text()
    )
    assert len(examples) == 6
    for line, sentence in examples:
        output = run(line)
        figures = re.findall(r"(?:is|for|from|to|reaches)\s([\d.]+\s[kmu]?(?:ohm|[AVHs]))", sentence)
        assert figures and all(" ".join(figure.split()) in output for figure in figures)
        assert "warning" not in output


def test_help_loads_no_heavy_library():
    code = "import sys, backlightctl.cli.design; print({'eseries', 'numpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("series", ["E6", "E24", "E96"])
def test_a_bank_with_no_room_for_its_steps_names_a_current_that_works(series):
    with pytest.raises(UserError, match="leave --bank out") as refusal:
        run(f"ax7701 --current 2.3mA --bank --series {series} --write b.json")
    assert not Path("b.json").exists()
    least = re.search(r"at least (\S+) mA", str(refusal.value))[1]
    run(f"ax7701 --current {least}mA --bank --series {series} --write b.json")
    assert len(read_configuration(Path("b.json")).plans[0].options["bank_ohm"]) == 3
