"""`backlightctl trace`: its VCD as sigrok-cli reads it, and its refusals."""

import re
import shutil
import subprocess
from itertools import groupby, pairwise

import pytest
from matplotlib.image import imread
from pytest import approx

from backlightctl.sim.scenarios.display import Display
from backlightctl.sim.scenarios.recording import record
from support.simulated import assert_refused, curve, run, write_config

MS = 1_000_000
needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")


def trace(folder, config, *arguments):
    return run("trace", write_config(folder, config), *arguments, "--png", folder / "t.png", "--no-flicker")


def decode(folder, decoder, annotations):
    command = ["sigrok-cli", "-i", folder / "t.vcd", "-P", decoder, "-A", annotations]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stderr == ""
    return [line.split(": ", 1)[1] for line in done.stdout.splitlines()]


def duties(folder, pin):
    return [float(text[:-1]) / 100 for text in decode(folder, f"pwm:data={pin}", "pwm=duty-cycle")]


def bus_writes(folder, pins):
    """Each Write Byte to 0x31, as (register, value)."""
    text = " ".join(decode(folder, f"i2c:{pins}", "i2c=address-write:data-write:nack:stop"))
    write_byte = r"Address write: 31 Data write: (\w\w) Data write: (\w\w) Stop"
    return [(int(a, 16), int(b, 16)) for a, b in re.findall(write_byte, text)]


def rises(signal, t0_ns=0):
    return [t for (_, before), (t, level) in pairwise(signal) if level and not before and t >= t0_ns]


@needs_sigrok
@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "runtime", "pwm", "bus"),
    [
        ("pico", "micropython", 16, "sda=2_sda_GP4:scl=2_scl_GP5"),
        ("blackpill", "circuitpython", "A8", "sda=2_sda_B7:scl=2_scl_B6"),
    ],
)
def test_sigrok_reads_the_duties_and_the_bytes(tmp_path, board, runtime, pwm, bus):
    pins = {"pwm": pwm, "en": 17 if board == "pico" else "B13"}
    config = [
        {"chip": "ap3064", "pins": pins, "curve": "linear", "restore": "off"},
        {"chip": "apw8739", "current_ma": 120, "boost_khz": 600, "ovp_v": 50, "restore": "off"},
    ]
    lines = ["set 25", "wait 15", "set 62.5", "wait 15", "off", "wait 0", "2 set 100", "wait 5"]
    lines += ["2 reg 4 0x5a", "wait 2"]
    status, out, _ = trace(tmp_path, config, *lines, "--board", board, "--runtime", runtime)
    assert status == 0 and "simulated" in out
    assert imread(tmp_path / "t.png").std() > 0.05

    read = duties(tmp_path, "1_pwm_GP16" if board == "pico" else "1_pwm_A8")
    runs = [(duty, len(list(same))) for duty, same in groupby(round(duty, 3) for duty in read)]
    assert [duty for duty, _ in runs] == [0.25, 0.625]
    assert all(300 <= count <= 400 for _, count in runs)  # 15 ms of 20 kHz, and the console's own delay

    # 01h is OVP 50 V (01), 3.3 A (1) and 600 kHz (0110); 02h counts 180 mA in 255 steps.
    writes = bus_writes(tmp_path, bus)
    assert (0x01, 0b0_01_1_0110) in writes
    assert writes[-3:] == [(0x04, 0xFF), (0x02, 120 * 255 // 180), (0x04, 0x5A)]


@needs_sigrok
def test_sigrok_reads_the_curve_where_pulses_are_left_out(tmp_path):
    assert trace(tmp_path, {"chip": "anx6934", "restore": "off"}, "set 2", "wait 30").status == 0
    read = duties(tmp_path, "pwm_GP2")[2:]
    assert sum(read) / len(read) == approx(curve(2, 500e-9 * 3125), rel=0.01)
    assert set(decode(tmp_path, "pwm:data=pwm_GP2", "pwm=period")[2:]) == {"160.0 \N{GREEK SMALL LETTER MU}s"}


def test_vsync_blink_and_the_error_pin_are_recorded():
    with Display.of({"chip": "cxa3834am", "restore": 100}, "pico", "micropython") as display:
        lines = ["vsync 100", "wait 0", "strobe 2 vsync 1", "wait 150", "fault over_voltage", "wait 5"]
        found = record(display, lines)
    fault_ns = found.lines[4][0]
    vsync, blink = rises(found.pins["vsync GP9"]), rises(found.pins["blink GP8"], fault_ns - 40 * MS)
    assert {b - a for a, b in pairwise(vsync)} == {10 * MS}
    assert [(t - vsync[0]) % (10 * MS) for t in blink[:4]] == approx([MS] * 4, abs=10_000)
    assert found.pins["err GP13"][-1] == (fault_ns, 0)


def test_the_light_changes_as_the_drawn_transfer_ends_and_a_reset_leaves_the_bus_high():
    with Display.of({"chip": "apw8739", "current_ma": 120, "restore": 100}, "pico", "micropython") as display:
        found = record(display, ["reg 4 0x80", "wait 5", "reset", "wait 0"])
    change_ns = found.currents["LED"][1][0]
    sda, scl = found.pins["sda GP4"], found.pins["scl GP5"]
    period = min(b - a for a, b in pairwise(rises(scl)))
    stops = [t for t in rises(sda) if [level for when, level in scl if when <= t][-1]]
    assert min(abs(t - change_ns) for t in stops) < 2 * period
    assert [level for t, level in scl if t < found.lines[2][0] + 50 * MS][-1] == 1


def test_a_line_lasts_until_its_fade_has_ended_unless_a_wait_follows():
    with Display.of({"chip": "ax7701"}, "pico", "micropython") as display:
        found = record(display, ["fade 90 300", "fade 10 300", "wait 0.05s", "off"])
    times = [t for t, _, _ in found.lines] + [found.t1_ns]
    assert [(b - a) / MS for a, b in pairwise(times)] == approx([400, 0, 50, 100], abs=15)


def test_an_error_that_a_fault_causes_is_traced(tmp_path):
    result = trace(tmp_path, {"chip": "apw8739", "current_ma": 120}, "power off", "set 80")
    assert result.status == 0 and "error: apw8739: no answer" in result.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["set 5", "set 500"], "'set 500': level"),
        (["set", "5"], "usage: set LEVEL"),
        ([""], "plain text"),
        (["set 5\noff"], "plain text"),
        (["wait 31s"], "allowed"),
        (["fade 100 60s"], "still going"),
        (["on", "--zoom", "5", "2"], "--zoom"),
        (["on", "--zoom", "nan", "2"], "--zoom"),
        (["on", "--zoom", "1", "9999"], "--zoom"),
        (["on", "--vcd", "backlight.json"], ".vcd"),
        (["on", "--vcd", "backlight.json/t.vcd"], "not a folder"),
        ([], "no line"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert_refused(trace(tmp_path, {"chip": "apw8739", "current_ma": 30}, *arguments), words)
    assert [path.name for path in tmp_path.iterdir()] == ["backlight.json"]
