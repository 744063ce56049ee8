"""code.py on the official CircuitPython, and the asyncio example on the shim."""

import random

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.panel import Panel
from support.firmware import NVM_START, assert_refusal, assert_shows, converse, record, typed
from support.light import curve_lightness, lightness, pulses
from support.rig import CHIPS, MS

NVM = 0x100FF000
FADE_MS = 300
# Runs once Ctrl-C has ended code.py's console. `restore` reads nvm afresh, and spares a second, slow boot.
AFTERWARDS = b"""
try:
    bl.load("deep.json")
except ValueError as error:
    print(error)
bl.restore()
bl.console()
"""


def worst_error(panel, start_ns, first, last):
    """How far, in L*, any 10 ms of a fade has so far been from the straight line."""
    errors = []
    for at_ms in range(10, min((panel.board.now_ns - start_ns) // MS, FADE_MS) - 20, 5):
        t_ns = start_ns + at_ms * MS
        seen = lightness(panel.mean_ma(t_ns, t_ns + 10 * MS) / panel.model.full_scale_ma)
        wanted = curve_lightness(first + (last - first) * (at_ms + 5) / FADE_MS, panel.plan.floor)
        errors.append(abs(seen - wanted))
    return max(errors)


def strayed(panel, sent_ns, replied_ns, first, last):
    """The fade begins with the first pulse of another width, between the line and its reply."""
    (_, steady), *train = pulses(panel.edges["pwm"], sent_ns)
    start_ns = next(t_ns for t_ns, width in train if width != steady)
    error = worst_error(panel, start_ns, first, last)
    print(f"{error:.3f} L* from a line that starts {(replied_ns - start_ns) / MS:.1f} ms before the reply")
    assert 0 <= replied_ns - start_ns <= 10 * MS
    return error


@pytest.mark.slow
@pytest.mark.emulated
def test_the_official_interpreter():
    files = payload.build("circuitpython")
    files["code.py"] += AFTERWARDS
    files["backlight.json"] = '{"Chip": "AP3064", "riset_ohm": "10 k\u03a9", /* R7 */}'.encode("utf-16")
    files["deep.json"] = b'{"a": ' * 200
    board = EmulatedPico(files, "circuitpython")
    panel = Panel(board, dry_run.plan(CHIPS["ap3064"], "pico", "circuitpython"))
    board.boot(20_000)
    assert converse(board, b"set 49\x7f0\r\n") == b"set 49\b \b0\r\nok 40\r\n"

    sent_ns = board.now_ns
    assert typed(board, f"fade 49 {FADE_MS}") == "ok 49"
    start_ns = board.now_ns
    while board.now_ns < start_ns + FADE_MS * MS:
        assert typed(board, "get") == "ok 49"
        board.run(100)
    assert strayed(panel, sent_ns, start_ns, 40, 49) <= 0.25

    # Noise has every byte but Ctrl-C, and ends in the start of a UTF-8 character.
    noise = bytes(random.Random(1).sample([byte for byte in range(256) if byte not in (3, 10, 13)], 253))
    sent_ns = board.now_ns
    assert typed(board, f"fade 40 {FADE_MS}") == "ok 40"
    start_ns = board.now_ns
    for data in noise + b"\xf0", noise + noise[:9], b"\xc3":
        assert_refusal(converse(board, data + b"\r").split(b"\r\n")[1].decode())
    assert strayed(panel, sent_ns, start_ns, 49, 40) <= 0.25

    for text in "0.0001", "33.3333", "99.9999", "12.3456":
        assert typed(board, f"set {text}") == f"ok {text}"
    assert typed(board, "save") == "ok 12.3456"
    assert board.read_memory(NVM + NVM_START, 32) == record(3, 1, 12.3456) + b"\xff" * 16
    assert typed(board, "set 90") == "ok 90"
    assert b"deep.json: line 1: nested over 8 deep" in converse(board, b"\x03", 1)
    assert converse(board, b"get\r", timeout_ms=5000) == b"get\r\nok 12.3456\r\n"
    board.run(20)
    assert lightness(panel.measure_ma(10) / 120) == pytest.approx(
        curve_lightness(12.3456, panel.plan.floor), abs=0.25
    )
    assert panel.violations == []


@pytest.mark.parametrize("chip", ["ax7701", "apw8739"])
def test_the_asyncio_example(make_rig, chip):
    example = (payload.ROOT / "firmware/code_asyncio.py").read_bytes()
    rig = make_rig("pico-cp", CHIPS[chip], {"code.py": example})
    rig.run(10)
    assert typed(rig.board, "get") == "ok 80"
    assert_shows(rig, 80, settle_ms=1100)
    assert_shows(rig, 20, settle_ms=1500)
    assert typed(rig.board, "get") == "ok 20"
    rig.board.send(b"\x03")
    assert_shows(rig, 0)
