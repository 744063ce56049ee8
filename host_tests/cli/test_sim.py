"""`backlightctl sim`, with piped lines and on a terminal."""

import os
import re
import subprocess
import sys

import pytest
from pytest import approx

from backlightctl.chips import CHIPS
from backlightctl.sim.models import MODELS
from support.simulated import assert_refused, curve, run, run_examples, write_config

ANX_FLOOR = 500e-9 * 3125
PORTS = [(board, runtime) for board in ("pico", "blackpill") for runtime in ("micropython", "circuitpython")]


def sim(lines, *arguments, status=0):
    """What followed each line."""
    result = run("sim", *arguments, typed="\n".join(lines))
    assert result.status == status, result
    assert "simulated" in result.out.splitlines()[0]
    return [answer.partition("\n")[2] for answer in result.out.split("sim> ")[1:]]


def ma(answer):
    """Each backlight's mean current."""
    return [float(found or 0) for found in re.findall(r"  (?:([\d.]+) mA|dark)", answer)]


def test_the_light_follows_the_console():
    first, during, after, off = sim(["set 40", "fade 80 1s", "wait", "OFF  # a comment", "", "quit", "on"])
    assert first.startswith("ok 40\n")
    assert ma(first) == approx([20 * curve(40, ANX_FLOOR)], rel=0.002)
    assert "8 strings, 20 mA at 25 kHz" in first
    assert "fading" in during and ma(first) < ma(during) < ma(after)
    assert ma(after) == approx([20 * curve(80, ANX_FLOOR)], rel=0.002)
    assert ma(off) == [0]


def test_strings_heat_and_power():
    answers = sim(
        ["set 100", "open 2", "open 5", "overheat", "mend overheat", "power off", "power on", "mend"]
    )
    assert [ma(answer)[0] for answer in answers] == [20, 20, 20, 0, 20, 0, 20, 20]
    assert re.findall(r"in (\d) strings", "".join(answers)) == list("876668")
    assert "chip: overheat" in answers[3] and "sees no fault" in answers[3]


@pytest.mark.parametrize("chip", [name for name, chip in CHIPS.items() if chip.demo])
def test_every_fault_is_listed_injected_and_mended(chip):
    faults = list(MODELS[chip].FAULTS)
    lines = [line for fault in faults for line in (f"fault {fault}" + " 1" * (fault == "supply_sag"), "mend")]
    listing, *answers = sim(["fault", "off", *lines], "--chip", chip)
    for fault, injected, mended in zip(faults, answers[1::2], answers[2::2], strict=True):
        assert f"  {fault}" in listing
        assert f"injected: {fault}" in injected and "injected" not in mended


@pytest.mark.parametrize(("board", "runtime"), PORTS)
def test_resets_and_a_chip_that_is_dead_at_start_up(tmp_path, board, runtime):
    path = write_config(tmp_path, {"chip": "apw8739", "current_ma": 120, "restore": 100})
    lines = ["get", "reset soft", "off", "reset", "power off", "reset", "set 5", "mend", "reset"]
    answers = sim(lines, path, "--board", board, "--runtime", runtime, status=1)
    assert [ma(answer)[0] for answer in answers] == [120, 120, 0, 120, 0, 0, 0, 0, 120]
    assert "no answer at 0x31" in answers[5]
    assert answers[6].startswith("error: the console is not running")
    assert answers[8].startswith("ok\n")


def test_a_strobe_follows_vsync():
    lines = ["set 100", "vsync 60", "strobe 3", "vsync 120Hz", "wait 100", "vsync off"]
    *_, slow, _, fast, lost = sim(lines, "--chip", "cxa3834am")
    assert ma(slow) + ma(fast) + ma(lost) == approx([200 * 3e-3 * hz for hz in (60, 120, 120)], rel=0.005)
    assert "at 120 Hz; strobe: locked" in fast and "strobe: no vsync" in lost


def test_several_backlights(tmp_path):
    keys = {"chip": "ap3064", "name": "Keys", "pins": {"pwm": 16, "en": 17}, "riset_ohm": "12k"}
    path = write_config(tmp_path, [{"chip": "anx6934"}, keys])
    lines = ["all set 100", "keys overheat", "1: power off", "all mend", "all fault shorted_diode"]
    answers = sim(lines, path, status=1)
    assert [ma(answer) for answer in answers] == [[20, 100], [20, 0], [0, 0], [20, 100], [20, 100]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("dim 4", "no such command"),
        ("set 101", "0 to 100"),
        ("set 4\x03", "plain text"),
        ("set \N{EURO SIGN}", "plain text"),
        ("x" * 400, "256 bytes"),
        ("wait soon", "ms or s"),
        ("wait -1", "ms or s"),
        ("wait 1000s", "60 s"),
        ("open 9", "1 to 8"),
        ("open 1.5", "whole number"),
        ("fault fire", "overheat"),
        ("fault overheat 3", "no value"),
        ("fault supply_sag", "needs a number"),
        ("mend fire", "no fault"),
        ("power", "off|on"),
        ("vsync 60", "no vsync pin"),
        ("vsync 1000000", "1 to 1000"),
        ("reset hard", "[soft]"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_bad_line_changes_nothing_and_the_prompt_goes_on(line, words):
    _, refused, after = sim(["set 100", line, "get"], status=1)
    assert refused.startswith("error: ") and words in refused
    assert after.startswith("ok 100\n") and after.endswith("20 mA (100 %) in 8 strings, no pulses\n")


def test_bad_arguments(tmp_path):
    assert_refused(run("sim", tmp_path / "none.json"), "no such file")
    assert_refused(run("sim", "--chip", "lm317"), "anx6934")
    assert_refused(run("sim", write_config(tmp_path, {"chip": "ap3064"}), "--chip", "ap3064"), "not both")


def test_a_violation_is_shown_and_fails(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS["anx6934"].__init__.__kwdefaults__, "riset_ohm", 10_000)
    result = run("sim", write_config(tmp_path, {"chip": "anx6934"}), typed="get\nget\n")
    assert_refused(result, "violation")
    assert result.out.count("VIOLATION") == 1


def test_on_a_terminal_a_slip_is_no_failure():
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-c", "from backlightctl.cli import main; main(['sim'])"]
    try:
        os.write(ours, b"sett 5\nhelp\nset 100\nquit\n")
        done = subprocess.run(command, stdin=theirs, capture_output=True, text=True, timeout=60)
    finally:
        os.close(ours)
        os.close(theirs)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"sim> error: .*vsync HZ.*fade LEVEL TIME.*sim> ok 100", done.stdout, re.DOTALL)


@pytest.mark.slow
def test_the_page_s_examples(tmp_path):
    assert run_examples("guides/simulating.md", tmp_path) == 4
    assert (tmp_path / "trace.png").stat().st_size < 150_000


def test_an_assumed_current_names_what_the_file_lacks(tmp_path):
    for chip, lacking in ("pwm", "full_ma"), ("ap3064", "resistor"):
        path = tmp_path / f"{chip}.json"
        path.write_text(f"{{chip: {chip}}}")
        assert f"gives no {lacking})" in run("sim", path, typed="").out
