"""What fitted an STM32's drive in release 0.2 also runs in a Black Pill's heap."""

import json

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.panel import Panel
from support.emulators.blackpill import EmulatedBlackPill
from support.emulators.blackpill.adc import attach_adc
from support.firmware import typed
from support.fitted import FITTED, chips_and_inputs
from support.rig import CHIPS

INPUTS = {
    "ambient": {"sda": "B9", "scl": "B10"},
    "buttons": {"up": "B14", "down": "B15"},
    "ddc": {"sda": "B7", "scl": "B6"},
    "encoder": {"a": "B3", "b": "B13"},
    "follow": {"adj": "A2", "en": "B5"},  # The emulator cannot capture its `pwm`.
    "pot": {"pin": "A3"},
}

OPTIONS = {"pwm": {"chip": "pwm"}, "ax7701a": CHIPS["ax7701"] | {"chip": "ax7701a"}} | CHIPS
LARGER = {"anx6934": "pwm", "ap3064": "pwm", "ax7701": "ax7701a"}  # A driver that takes more memory
QUICK = ("apw8739", "pwm ambient")
TOO_LARGE = ("ax7701a ambient", "ax7701a follow", "cxa3834am ambient", "cxa3834am ddc", "cxa3834am encoder")
"""With these, or these and more, the console has no memory for `status`."""
HEAP = "import gc, micropython\ngc.collect()\nmicropython.mem_info()"


def largest_backlights():
    """One chip and its inputs, less each that is part of another."""
    every = {(chip, frozenset(inputs)) for chips, inputs in map(chips_and_inputs, FITTED) for chip in chips}
    for chip, inputs in every:
        if not any(
            (other == chip and inputs < more) or (other == LARGER.get(chip) and inputs <= more)
            for other, more in every
        ):
            yield " ".join([chip, *sorted(inputs)])


def soak_case(names):
    is_too_large = any({*each.split()} <= {*names.split()} for each in TOO_LARGE)
    no_heap = pytest.mark.xfail(is_too_large, strict=True, reason="the firmware has outgrown the heap")
    return pytest.param(names, marks=[pytest.mark.soak, no_heap])


@pytest.mark.emulated
@pytest.mark.parametrize("names", [*QUICK, *map(soak_case, sorted(largest_backlights()))])
def test_it_starts_and_serves_the_console(names):
    chip, *inputs = names.split()
    options = OPTIONS[chip] | {"inputs": {kind: INPUTS[kind] for kind in inputs}}
    files = payload.build("micropython", "blackpill", [chip], inputs)
    board = EmulatedBlackPill(files | {"backlight.json": json.dumps(options | {"console": True}).encode()})
    Panel(board, dry_run.plan(options, "blackpill"), record=False)
    board.attach_i2c("B9", "B10", Bh1750(100))
    attach_adc(board, {"A3": 0.5})
    board.boot()
    assert b"backlight:" not in board.receive()
    status = typed(board, "status", 1500)
    assert status.startswith("ok "), status
    assert json.loads(status[3:])["inputs"].keys() == {*inputs}
    assert [typed(board, line, 1000) for line in ("fade 30 20", "save")] == ["ok 30"] * 2
    print(names, *board.exec(HEAP).splitlines()[1:3])
