"""`refill`, in viper. Every index of a pointer is a constant, which MicroPython 1.26 and 1.27 need."""

# mypy: ignore-errors
# ruff: noqa: F821
# Only the compiler knows the pointer types.

from array import array

import micropython
from micropython import const
from uctypes import addressof

from backlight.dimming.thumb import plan, render, repeat

_QUEUED = const(0)
_TURN = const(1)
_EARLY = const(2)
_LATE = const(3)
# The rest of the marks are addresses, since finding an object's takes a hundred cycles.
_STATE = const(4)
_KNOTS = const(5)
_TABLE_0 = const(6)
_TABLE_1 = const(7)
_TIMER = const(8)
_COUNTER = const(9)
_PLAYER = const(10)
_LOADER = const(11)
_REWINDER = const(12)
_DEAD = const(13)  # Not an address.

_BLOCKS_LEFT = const(8)
_READ = const(0)
_TRANSFERS = const(2)
_BLOCK_LENGTH = const(0)
_BLOCK_ADDRESS = const(1)
_LOOP_LENGTH = const(2)
_LOOP_ADDRESS = const(3)
_LOOP_POINTER = const(4)

_CLOCK_MASK = const(0xFFFFFFF)
_TRIES = const(2000)
_SLICES = const(8)
_END = const(1)

jobs = [None] * _SLICES
_marks = array("I", [0] * _SLICES + [_END])
"""The address of each job's marks, or 0. A loop over `jobs` itself would cost 700 cycles more."""
_MARKS_AT = addressof(_marks)


def assign(pwm_slice: int, job: object) -> None:
    _marks[pwm_slice] = 0  # The last job's memory is free after the next line.
    jobs[pwm_slice] = job
    if job:
        _marks[pwm_slice] = addressof(job[0])


@micropython.viper
def widen(widths: ptr16, length: int, dead: int):  # noqa: ANN201
    while length:
        if widths[0]:
            widths[0] = widths[0] + dead
        widths = ptr16(int(widths) + 2)
        length -= 1


@micropython.viper
def beat(_: object):  # noqa: ANN201
    entry = int(_MARKS_AT)
    while True:
        while not ptr32(entry)[0]:
            entry += 4
        marks = ptr32(ptr32(entry)[0])
        if int(marks) == _END:
            return
        entry += 4
        loader = ptr32(marks[_LOADER])
        state = marks[_STATE]
        if ptr32(state)[_BLOCKS_LEFT] and loader[_READ] != marks[_QUEUED]:
            address = marks[_TABLE_0]
            if marks[_TURN]:
                address = marks[_TABLE_1]
            table = ptr32(address)
            plan(state, marks[_KNOTS], ptr32(marks[_TIMER])[0] & _CLOCK_MASK)
            table[_BLOCK_LENGTH] = int(render(state, table[_BLOCK_ADDRESS]))
            table[_LOOP_LENGTH] = int(repeat(state, table[_LOOP_ADDRESS]))
            if marks[_DEAD]:
                widen(table[_BLOCK_ADDRESS], table[_BLOCK_LENGTH], marks[_DEAD])
                widen(table[_LOOP_ADDRESS], table[_LOOP_LENGTH], marks[_DEAD])
            rewinder = ptr32(marks[_REWINDER])
            tries = _TRIES
            while tries:
                tries -= 1
                still = ptr32(marks[_PLAYER])[_TRANSFERS] > 2
                if not still:
                    count = ptr32(marks[_COUNTER])[0]
                    still = count > marks[_EARLY] and count < marks[_LATE]
                if still and not rewinder[_TRANSFERS]:
                    break
            rewinder[_READ] = address + 4 * _LOOP_POINTER
            loader[_READ] = address
            marks[_QUEUED] = address
            marks[_TURN] ^= 1
