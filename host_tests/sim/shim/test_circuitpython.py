"""CircuitPython's rounding, pin ownership, storage and time."""

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.shim import PowerCut

IMPORTS = """
import asyncio, digitalio, supervisor, sys, time
from microcontroller import nvm, pin
from pwmio import PWMOut
"""


@pytest.fixture
def circuit(booted):
    return lambda code="", name="pico", **options: booted(
        name, "circuitpython", code=IMPORTS + code, **options
    )


@pytest.mark.parametrize(
    ("name", "hz", "duty", "period", "width"),
    [
        ("pico", 25_000, 32768, 40_000, 20_000),
        ("pico", 25_000, 1, 40_000, 8),
        ("pico", 1000, 16, 65535 * 15.5, 248),  # 984 Hz
        ("pyboard", 25_000, 819, 40_000, 83 / 0.168),  # 83.98 counts, rounded down
        ("pyboard", 1000, 13108, 1_000_000, 200_000),
    ],
)
def test_pwm_rounding(circuit, record, name, hz, duty, period, width):
    pad, label = ("GP2", "GPIO2") if name == "pico" else ("A8", "PA08")
    board = circuit(f"out = PWMOut(pin.{label}, frequency={hz})", name)
    trace = record(board, pad)
    board.exec(f"out.duty_cycle = {duty}")
    board.run(4)
    assert trace.periods[0] == pytest.approx(period, abs=8)
    assert trace.widths[0] == pytest.approx(width, abs=1)


@pytest.mark.parametrize(
    ("name", "code", "error"),
    [
        ("pico", "PWMOut(pin.GPIO2); digitalio.DigitalInOut(pin.GPIO2)", "GPIO2 in use"),
        ("pico", "PWMOut(pin.GPIO2); PWMOut(pin.GPIO18)", "RuntimeError"),
        ("pico", "PWMOut(pin.GPIO2); PWMOut(pin.GPIO3, frequency=9)", "Invalid frequency"),
        ("pico", "PWMOut(pin.GPIO2).frequency = 9", "AttributeError"),
        ("pico", "PWMOut(pin.GPIO2).duty_cycle = 65536", "ValueError"),
        ("pico", "p = PWMOut(pin.GPIO2); p.deinit(); p.duty_cycle = 1", "deinitialized"),
        ("pico", "digitalio.DigitalInOut(pin.GPIO2).value = 1", "AttributeError"),
        ("pico", "open('a', 'w')", "Errno 30"),
        ("pico", "import machine", "ImportError"),
        ("pico", "sys.stdin.buffer", "AttributeError"),
        ("pyboard", "PWMOut(pin.PA08); PWMOut(pin.PA09, frequency=9)", "Invalid frequency"),
        ("pyboard", "PWMOut(pin.PB13)", "Invalid pin"),
        ("pyboard", "nvm[0]", "NoneType"),
        ("pyboard", "sys.platform", "AttributeError"),
        ("nucleo", "import json", "ImportError"),
        ("nucleo", "import busio; busio.I2C(pin.PB08, pin.PB09)", "Invalid pins"),
    ],
)
def test_refusals(circuit, name, code, error):
    board = circuit(name=name)
    with pytest.raises(BoardError, match=error):
        board.exec(code)


def test_the_end_of_code_py_lets_the_pins_float(booted):
    code = "en = digitalio.DigitalInOut(pin.GPIO3); en.switch_to_output(True)\n"
    code += "while not supervisor.runtime.serial_bytes_available: time.sleep(0.001)"
    board = booted("pico", "circuitpython", {"code.py": IMPORTS + code})
    board.run(5)
    assert (board.level("GP3"), board.eval("en.value")) == (1, True)
    board.send(b" ")
    board.run(2)
    assert (board.level("GP3"), "en" in board.globals) == (None, False)


def test_nvm_erases_unless_its_target_is_blank(circuit):
    board = circuit("nvm[0:2] = b'ab'; nvm[100] = 7")
    assert board.port.nvm.erases == 0
    board.cut_power_after(1)
    with pytest.raises(PowerCut):
        board.exec("nvm[0:2] = b'ab'")
    board.boot()
    board.exec(IMPORTS)
    assert board.eval("nvm[0:2], nvm[100]") == (b"a\xff", 0xFF)


def test_ticks_wrap_after_65_seconds_and_monotonic_coarsens(circuit):
    board = circuit()
    board.run(65_535)
    assert board.eval("supervisor.ticks_ms(), time.sleep(0.001), supervisor.ticks_ms()") == (
        2**29 - 1,
        None,
        0,
    )
    board.skip(86_400_000)
    assert board.eval("time.monotonic()") == 86_465.53125
    assert circuit(ticks_ms=2**30 - 5).eval("supervisor.ticks_ms()") == 2**29 - 5


def test_asyncio(circuit):
    board = circuit("""
log = []
async def job(name, seconds):
    for _ in range(2):
        await asyncio.sleep(seconds)
        log.append((name, time.monotonic_ns() // 1_000_000))
    return name
async def main():
    return await asyncio.gather(asyncio.create_task(job("a", 0.02)), job("b", 0.03))
""")
    assert board.eval("asyncio.run(main()), log") == (
        ["a", "b"],
        [("a", 20), ("b", 30), ("a", 40), ("b", 60)],
    )
