"""`backlightctl selftest`, `measure` and `report`, on boards that are sound and on boards with a fault."""

import getpass
import json
import re
import socket

import pytest

from backlightctl.build import examples, payload
from backlightctl.sim.controls.switches import Encoder
from backlightctl.sim.controls.voltage import Voltage
from support.bench import halve_the_clock, plug, short, table
from support.cable import Cable, Killed
from support.cli import attached, invoke, refuse, succeed  # noqa: F401
from support.emulators.blackpill import EmulatedBlackPill
from support.installs import CONFIGURED, Bench
from support.light import curve_lightness, lightness
from support.rig import MS, WIRINGS

pytestmark = pytest.mark.slow

PWM = {"chip": "pwm", "restore": 20, "pwm_hz": 500}
ANX6934 = WIRINGS["anx6934"] | {"pwm_hz": 1000, "min_hz": 200, "restore": 20}
APW8739 = WIRINGS["apw8739"] | {"restore": 20}
SOUND = {
    "anx6934": ANX6934,
    "active-low": PWM | {"invert": True, "en_invert": True, "curve": 2.2, "max_output": 0.8},
    "dead-time": PWM | {"dead_time_us": 40, "min_pulse_us": 60},
    "bank": WIRINGS["ax7701a-bank"] | {"restore": 20},
    "apw8739": APW8739,
    "apw8739-pin": WIRINGS["apw8739-pin"] | {"restore": 20},
    "cxa3834am-tied": WIRINGS["cxa3834am-tied"] | {"restore": 20},
}
AT_FULL_RATE = [
    pytest.param(WIRINGS[name] | {"restore": 20}, marks=pytest.mark.soak, id=name) for name in WIRINGS
]


def brightest(rig, since_ns):
    """The most L* over any 20 ms."""
    model, now_ns = rig.panel.model, rig.panel.catch_up()
    means = [model.mean_ma(t, t + 20 * MS) for t in range(since_ns, now_ns - 20 * MS, 20 * MS)]
    return lightness(max(means) / model.full_scale_ma)


@pytest.mark.parametrize("config", [*(pytest.param(SOUND[name], id=name) for name in SOUND), *AT_FULL_RATE])
def test_a_sound_board_passes_and_is_left_as_it_was(make_rig, monkeypatch, config):
    rig = plug(make_rig, monkeypatch, "pico", config)
    rig.run(200)
    before, options = rig.lightness(), succeed("config", "--json")
    out = succeed("selftest")
    print(out)
    verdicts = table(out)
    assert {step for step, _ in verdicts} == {"off", "floor", "middle", "fade", "full"}
    assert {verdicts[step, "EN"] for step in ("off", "floor", "middle", "full")} == {"ok"}
    assert {verdicts[step, "light"] for step in ("middle", "full")} == {"ok"}
    assert ("The pins did as told." in out) == ("not measured" not in out)
    assert ("not measured" in out) == ("bank_ohm" in config or "dc_dim_ms" in config)
    rig.run(200)
    assert (rig.lightness(), succeed("config", "--json")) == (pytest.approx(before, abs=0.05), options)
    assert rig.board.writes == []


def test_the_apw8739s_registers_are_read_back(make_rig, monkeypatch):
    plug(make_rig, monkeypatch, "pico", APW8739 | {"ovp_v": 50})
    out = succeed("selftest", "--half")
    assert re.search(r"floor +ovp_v +50 +50 +ok", out)
    assert {table(out)["floor", name] for name in ("mode", "boost_khz", "limit_a", "light")} == {"ok"}


FAULTS = {
    "shorted low": (ANX6934, lambda rig: short(rig, "pwm", 0), "floor: PWM (GP2) is stuck low"),
    "shorted high": (ANX6934, lambda rig: short(rig, "pwm", 1), "off: PWM (GP2) is stuck high"),
    "active-low, shorted high": (
        SOUND["active-low"],
        lambda rig: short(rig, "pwm", 1),
        "PWM (GP2) is stuck high",
    ),
    "EN stuck low": (ANX6934, lambda rig: short(rig, "en", 0), "floor: EN (GP3) is stuck low"),
    "EN stuck high": (ANX6934, lambda rig: short(rig, "en", 1), "off: EN (GP3) is stuck high"),
    "clock halved": (PWM, halve_the_clock, "floor: the clock is not what the firmware believes"),
    "clock halved, periods left out": (
        ANX6934,
        halve_the_clock,
        "the clock is not what the firmware believes",
    ),
    "chip absent": (APW8739, lambda rig: rig.panel.inject("power_loss"), "no answer at 0x31"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_is_named_and_keeps_the_test_from_going_to_full(make_rig, monkeypatch, fault):
    config, put_in, named = FAULTS[fault]
    rig = plug(make_rig, monkeypatch, "pico", config)
    put_in(rig)
    result = invoke("selftest")
    print(result.out, result.err)
    assert (result.status, named in result.err) == (1, True), result
    assert list(table(result.out).values()).count("FAILED") == 1
    assert "FULL" not in result.out and "as told" not in result.out
    assert brightest(rig, 0) < 52
    if fault == "clock halved":
        assert rig.panel.violations, "the chip's model must agree"
        rig.panels.clear()


def test_it_warns_three_seconds_before_full_and_half_stays_at_half(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", PWM)
    assert "FULL" not in succeed("selftest", "--half")
    assert brightest(rig, 0) == pytest.approx(curve_lightness(50, 0.005), abs=0.3)
    said = {}
    monkeypatch.setattr("typer.echo", lambda line: said.setdefault(line[:4], rig.board.now_ns))
    succeed("selftest")
    model = rig.panel.model
    assert model.mean_ma(said["FULL"] + 2900 * MS, said["FULL"] + 3000 * MS) < 1
    assert brightest(rig, said["FULL"]) == pytest.approx(100)


def test_inputs_are_shown_and_rest_only_for_the_test(make_rig, monkeypatch):
    inputs = {"pot": {"pin": "GP26"}, "encoder": {"a": "GP20", "b": "GP21"}}
    rig = plug(make_rig, monkeypatch, "pico", PWM | {"inputs": inputs})
    pot = Voltage(rig.board, "GP26", 0.25)
    Encoder(rig.board, "GP20", "GP21")
    rig.run(1000)
    before = rig.lightness()
    rig.board.call_at(rig.board.now_ns + 900 * MS, lambda: pot.turn(0.9))
    rig.board.call_at(rig.board.now_ns + 2500 * MS, lambda: pot.turn(0.25))
    out = succeed("selftest", "--half")
    assert re.search(r"input  pot: .*0\.2[45]", out) and "input  encoder" in out
    rig.run(500)
    assert rig.lightness() == pytest.approx(before, abs=0.5)
    pot.turn(0.75)
    rig.run(1000)
    assert rig.lightness() > before + 30


@pytest.mark.parametrize("target", ["pico-cp", "blackpill"])
def test_what_cannot_be_measured_is_never_passed(make_rig, monkeypatch, target):
    rig = plug(make_rig, monkeypatch, target, PWM)
    out = succeed("selftest", "--half")
    verdicts = table(out)
    timed = {verdict for (_, check), verdict in verdicts.items() if check not in ("EN", "PWM")}
    assert timed == {"not measured"}
    assert verdicts["middle", "EN"] == ("ok" if target == "blackpill" else "not measured")
    assert "as told" not in out and "cannot measure" in out
    assert "cannot measure" in refuse("measure")
    assert rig.lightness() == pytest.approx(curve_lightness(20, 0.005), abs=0.3)


def test_an_stm32_with_a_jumper_and_with_a_loose_one(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "blackpill", PWM)
    assert "no pulses reach B6: check the jumper" in refuse("selftest", "--jumper", "B6")
    rig.board.watch("A8", lambda _, level: rig.board.drive("B6", level))
    assert set(table(succeed("selftest", "--jumper", "B6")).values()) == {"ok"}


def test_each_backlight_is_tested_through_a_program_that_goes_on_running(make_rig, monkeypatch):
    right = PWM | {"name": "right", "pins": {"pwm": 6, "en": 7}}
    rig = plug(make_rig, monkeypatch, "pico", {"backlights": [PWM, right]})
    assert re.findall("backlight (.*):", succeed("selftest", "--half")) == ["1", "right"]
    assert re.findall("backlight (.*):", succeed("selftest", "--half", "--name", "right")) == ["right"]
    assert rig.board.running and b"\x03" not in rig.cable.sent


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_cable_that_is_lost_at_full_ends_the_test(make_rig, monkeypatch, target):
    rig = plug(make_rig, monkeypatch, target, PWM)
    write = rig.cable.write

    def until_full(data):
        write(data)
        if b"set 100" in rig.cable.sent and data.endswith((b"\r", b"\x04")):
            rig.cable.bytes_to_live = 0

    rig.cable.write = until_full
    with pytest.raises(Killed):
        invoke("selftest")
    rig.run(100)
    assert rig.lightness() == pytest.approx(100)
    rig.run(11_000)
    assert rig.lightness() == pytest.approx(curve_lightness(20, 0.005), abs=0.3)


def test_measure(make_rig, monkeypatch):
    plug(make_rig, monkeypatch, "pico", PWM | {"curve": "linear", "restore": 25})
    wanted = {"hz": 500, "duty": 0.25, "shortest_us": 500, "longest_gap_us": 1500}
    assert json.loads(succeed("measure", "20ms", "--json")) == pytest.approx(wanted, rel=0.001)
    assert re.search(r"rate +500 Hz\n +duty +25 %", succeed("measure"))
    assert json.loads(succeed("measure", "pins", "--json")) == {"en": "high", "pwm": "moving"}
    assert "1 to 5000" in refuse("measure", "1min")


@pytest.mark.emulated
@pytest.mark.soak
def test_a_chip_that_was_absent_from_the_start(make_rig, monkeypatch):
    rig = make_rig("emulated-blackpill", APW8739)
    Cable(monkeypatch, rig.board)
    rig.panel.inject("power_loss")
    rig.board.boot()
    assert "no answer at 0x31" in refuse("selftest")
    out = succeed("report")
    assert re.search("FAILED: .*no answer at 0x31", out) and re.search("- Board: .*STM32F411", out)


def time_at_the_simulators_prompt(rig, monkeypatch):
    """It has no raw REPL, through which the host would send the script."""

    def ask(*_):
        rig.board.access_ns = 20_000  # The script counts the turns of a loop.
        rig.do("import gc\ngc.mem_free = lambda: 50_000")  # Nor has it a heap.
        printed = rig.do(examples.scripts()["timings.py"].read_text())
        rig.do("bl.off()")
        rig.board.boot()
        return ["a simulated board", "its interpreter"], printed.splitlines(), True

    monkeypatch.setattr("backlightctl.device.report._ask_the_interpreter", ask)


@pytest.mark.parametrize(
    "target",
    [
        "blackpill",
        pytest.param("emulated-pico-cp", marks=[pytest.mark.emulated, pytest.mark.soak]),
    ],
)
def test_a_report_has_every_part_and_nothing_of_the_computer(make_rig, monkeypatch, tmp_path, target):
    rig = make_rig(target, PWM | {"console": True})
    Cable(monkeypatch, rig.board)
    if not rig.emulated:
        time_at_the_simulators_prompt(rig, monkeypatch)
    succeed("config", "max_output", "0.7")
    succeed("set", "33")
    before = rig.lightness()
    result = invoke("report", "--half", "--output", tmp_path / "report.md", "--device", "/dev/secret-port")
    assert result.status == 0, result
    text = (tmp_path / "report.md").read_text()
    print(text)
    for part in (
        "- Board: ",
        "- Interpreter: ",
        "- Firmware: 0.",
        "Free heap",
        "Largest free block",
        "fade's CPU",
    ):
        assert part in text
    assert re.search(r"set\(\): \d+ us", text) and table(text)
    options, status = map(json.loads, re.findall(r"```json\n(.*?)```", text, re.DOTALL))
    assert (options["max_output"], status["brightness"]) == (0.7, 33)
    private = "secret-port", str(tmp_path), socket.gethostname(), getpass.getuser()
    assert [word for word in private if re.search(rf"\b{re.escape(word)}\b", text)] == []
    rig.run(300)
    assert rig.lightness() == pytest.approx(before, abs=0.05)
    rig.board.send(b"config max_output\r")
    rig.run(300)
    assert b"ok 0.7" in rig.board.receive()


@pytest.mark.emulated
@pytest.mark.soak
def test_a_report_from_a_black_pills_own_drive(monkeypatch):
    files = payload.build("micropython", "blackpill", ["ap3064"]) | CONFIGURED
    Bench(monkeypatch, EmulatedBlackPill(files), "blackpill").board.boot()
    result = invoke("report")
    print(result.out)
    assert result.status == 0, result
    assert "The pins did as told." in result.out and re.search(r"set\(\): \d+ us", result.out)


@pytest.mark.emulated
@pytest.mark.soak
def test_a_report_from_the_emulated_pico(make_rig, monkeypatch):
    rig = make_rig("emulated-pico", ANX6934)
    Cable(monkeypatch, rig.board)
    result = invoke("report")
    print(result.out)
    assert (result.status, set(table(result.out).values())) == (0, {"ok"})
    assert 0 < float(re.search(r"fade's CPU: ([\d.]+)", result.out)[1]) < 2
    assert 300 < int(re.search(r"set\(\): (\d+)", result.out)[1]) < 5000
    margin_us, blocks = map(int, re.search(r"margin: (\d+) us at the worst, in (\d+)", result.out).groups())
    assert margin_us < 15_000 and 30 < blocks < 50  # A block is 15 ms, and 600 ms are watched.
    free, largest = map(int, re.findall(r"(\d+) bytes", result.out))
    assert 10_000 < largest <= free < 230_000
