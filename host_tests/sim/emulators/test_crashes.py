"""Both emulators stop where the silicon would, and a booted one can be copied."""

import functools

import pytest

from backlightctl.sim.emulators.errors import Crash
from backlightctl.sim.emulators.pico import EmulatedPico
from support.emulators.blackpill import EmulatedBlackPill
from support.forking import forked, sweep

pytestmark = pytest.mark.emulated

BOARDS = {
    "1.25.0": lambda: EmulatedPico({}, release="1.25.0"),
    "1.27.0": lambda: EmulatedPico({}),
    "1.26.1": lambda: EmulatedBlackPill({}),
}
CRASHES = {
    "breakpoint": "data(2, 0xBE00)",
    "undefined": "data(2, 0xDE00)",
    "unallocated": "data(2, 0xB800)",
    "read from nowhere": "ldr(r1, [r0, 0])",
    "write to nowhere": "str(r1, [r0, 0])",
    "jump to nowhere": "add(r0, 1)\n    bx(r0)",
}


@functools.cache
def booted(release):
    board = BOARDS[release]()
    board.boot()
    assert f"MicroPython v{release}" in board.exec("import sys; print(sys.version)")
    return board


@pytest.mark.parametrize("release", ["1.27.0", "1.26.1"])
def test_a_crash_stops_the_board_until_it_is_powered_up_again(release):
    board = booted(release)

    def trial(name):
        with pytest.raises(Crash, match="the processor hit"):
            board.exec(f"@micropython.asm_thumb\ndef f(r0):\n    {CRASHES[name]}\nf(0x38000000)")
        with pytest.raises(Crash, match="the processor hit"):
            board.run(1)
        if name == "breakpoint":
            board.boot()
            assert board.exec("print(1)") == "1\n"

    sweep(trial, CRASHES)


@pytest.mark.parametrize("release", BOARDS)
def test_each_copy_starts_from_the_same_state_and_its_failure_comes_back(release):
    board = booted(release)
    board.exec("x = 1")
    assert sweep(lambda n: board.exec(f"x += {n}; print(x)"), [1, 2]) == ["2\n", "3\n"]
    with pytest.raises(Exception, match="NameError"):
        forked(board.exec, "y")
    with pytest.raises(AssertionError, match="DID NOT RAISE"):
        forked(pytest.raises, ValueError, int)
    assert board.exec("print(x)") == "1\n"
