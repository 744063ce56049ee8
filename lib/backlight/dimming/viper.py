"""The dimming core in viper. `plain` is its specification.

MicroPython 1.26 and 1.27 corrupt a ptr16 or ptr32 index that is one of a function's first three locals,
arguments included. Every variable index here is a later local.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    ptr16 = list[int]
    ptr32 = list[int]

_LEVEL = const(0)
_STEP = const(1)
_CARRY = const(2)
_SHORTEST = const(3)
_COUNT = const(4)
_LEAD = const(5)
_LOOP = const(6)
_GOAL = const(7)
_LEFT = const(8)
_BLOCKS = const(9)
_POSITION = const(10)
_STRIDE = const(11)
_EXTRA = const(12)
_ERROR = const(13)
_DUE_US = const(14)
_BLOCK_US = const(15)
_CEILING = const(16)
_GAIN = const(17)
_LOW = const(18)
_HIGH = const(19)
_FINAL = const(20)

_LEVEL_MASK = const(0x3FFFFFFF)
_CLOCK_MASK = const(0xFFFFFFF)


@micropython.viper
def plan(state: ptr32, knots: ptr32, now_us: int) -> int:
    while state[_LEFT]:
        state[_LEFT] -= 1
        state[_POSITION] += state[_STRIDE]
        state[_ERROR] += state[_EXTRA]
        if state[_ERROR] >= state[_BLOCKS]:
            state[_ERROR] -= state[_BLOCKS]
            state[_POSITION] += 1
        state[_DUE_US] = (state[_DUE_US] + state[_BLOCK_US]) & _CLOCK_MASK
        if (now_us - state[_DUE_US]) & (_CLOCK_MASK + 1 >> 1):
            break

    goal = state[_FINAL]
    if state[_LEFT]:
        index = state[_POSITION] >> 16
        part = state[_POSITION] & 0xFFFF
        light = knots[index]
        rise = knots[index + 1] - light
        light += ((rise >> 12) * part >> 4) + ((rise & 0xFFF) * part >> 16)
        if light > state[_CEILING]:
            light = state[_CEILING]
        goal = (light >> 10) * state[_GAIN] + ((light & 0x3FF) * state[_GAIN] >> 10)
        if goal < state[_LOW]:
            goal = state[_LOW]
        if goal > state[_HIGH]:
            goal = state[_HIGH]

    level = state[_GOAL]
    if goal > level:
        state[_STEP] = (goal - level) // state[_COUNT]
    else:
        state[_STEP] = 0 - (level - goal) // state[_COUNT]
    state[_LEVEL] = level
    state[_GOAL] = goal
    return state[_LEFT]


@micropython.viper
def render(state: ptr32, widths: ptr16) -> int:
    carry = state[_CARRY]
    level = state[_LEVEL]
    step = state[_STEP]
    shortest = state[_SHORTEST] & 0xFFFF
    index = 0
    while index < state[_LEAD]:
        widths[index] = 0
        index += 1
    end = index + state[_COUNT]
    while index < end:
        level += step
        carry += level
        width = carry >> 14 & 0xFFFF
        if width >= shortest:
            carry &= 0x3FFF
        else:
            width = 0
        widths[index] = width
        index += 1
    while index and not widths[index - 1]:
        index -= 1
    state[_LEVEL] = level & _LEVEL_MASK
    state[_CARRY] = carry & _LEVEL_MASK
    state[_LEAD] = end - index
    return index


@micropython.viper
def repeat(state: ptr32, widths: ptr16) -> int:
    carry = 0x2000
    spacing = ((state[_SHORTEST] << 14) - 1) // state[_GOAL] + 1
    charge = state[_GOAL] * spacing
    last = state[_LOOP] - spacing
    length = 0
    while True:
        pulse = length + spacing - 1
        while length < pulse:
            widths[length] = 0
            length += 1
        carry += charge
        widths[length] = carry >> 14
        carry &= 0x3FFF
        length += 1
        if length > last:
            return length
