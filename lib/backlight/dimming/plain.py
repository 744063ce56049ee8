"""The dimming core in plain Python: the specification that the viper and Thumb cores match bit for bit.

A level is a pulse width in timer counts, with 14 fractional bits. It fits a small integer, so nothing here
allocates and a hard interrupt may call any of it. `state` is the array that `core.Ramp` lays out.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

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


def plan(state: array[int], knots: array[int], now_us: int) -> int:
    """Aim the next block of a fade at the curve, and return how many are left after it.

    Blocks whose time has already passed are skipped, so a fade catches up after interrupts were off.
    """
    while state[_LEFT]:
        state[_LEFT] -= 1
        stride = state[_STRIDE]
        error = state[_ERROR] + state[_EXTRA]
        if error >= state[_BLOCKS]:
            error -= state[_BLOCKS]
            stride += 1
        state[_ERROR] = error
        state[_POSITION] += stride
        state[_DUE_US] = (state[_DUE_US] + state[_BLOCK_US]) & _CLOCK_MASK
        if (now_us - state[_DUE_US]) & _CLOCK_MASK > _CLOCK_MASK >> 1:
            break

    goal = state[_FINAL]
    if state[_LEFT]:
        # Each product is taken in two halves, to stay within 30 bits.
        index = state[_POSITION] >> 16
        part = state[_POSITION] & 0xFFFF
        light = knots[index]
        rise = knots[index + 1] - light
        light = min(light + ((rise >> 12) * part >> 4) + ((rise & 0xFFF) * part >> 16), state[_CEILING])
        goal = (light >> 10) * state[_GAIN] + ((light & 0x3FF) * state[_GAIN] >> 10)
        goal = min(max(goal, state[_LOW]), state[_HIGH])

    # The step is rounded towards zero, so that the ramp never passes its goal.
    level = state[_GOAL]
    step = abs(goal - level) // state[_COUNT]
    state[_STEP] = step if goal > level else -step
    state[_LEVEL] = level
    state[_GOAL] = goal
    return state[_LEFT]


def render(state: array[int], widths: array[int]) -> int:
    """Write one block of pulse widths, and return how many to play.

    Each period adds its level to a carry. The whole counts leave as a pulse once they reach the shortest
    allowed, and until then the period is left out. What is played always ends on a pulse: the empty periods
    after it lead the next block, so that `repeat`'s loop can come between any two blocks.
    Levels wrap at 30 bits.
    """
    level = state[_LEVEL]
    step = state[_STEP]
    carry = state[_CARRY]
    shortest = state[_SHORTEST] & 0xFFFF
    lead = state[_LEAD]
    end = lead + state[_COUNT]
    for index in range(lead):
        widths[index] = 0
    for index in range(lead, end):
        level = (level + step) & _LEVEL_MASK
        carry = (carry + level) & _LEVEL_MASK
        width = carry >> 14
        if width >= shortest:
            carry &= 0x3FFF
            widths[index] = width
        else:
            widths[index] = 0
    used = end
    while used and not widths[used - 1]:
        used -= 1
    state[_LEVEL] = level
    state[_CARRY] = carry
    state[_LEAD] = end - used
    return used


def repeat(state: array[int], widths: array[int]) -> int:
    """Write a loop that holds the goal, and return its length.

    Its pulses are equally spaced, across its seam too, and dithered by one count at most.
    """
    spacing = ((state[_SHORTEST] << 14) - 1) // state[_GOAL] + 1
    charge = state[_GOAL] * spacing
    carry = 0x2000
    length = 0
    while True:
        for _ in range(spacing - 1):
            widths[length] = 0
            length += 1
        carry += charge
        widths[length] = carry >> 14
        carry &= 0x3FFF
        length += 1
        if length + spacing > state[_LOOP]:
            return length
