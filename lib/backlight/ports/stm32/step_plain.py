"""One step of a fade on an STM32, in plain Python: the specification that `step_thumb` matches."""

from time import ticks_us

from machine import mem32
from micropython import const

from backlight.dimming.core import plan

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

# The words that `load` works on.
_TIMER = const(0)  # its address; 0 to have nothing written
_CCR_A = const(1)  # the offsets of two channels' compare registers, which may be the same
_CCR_B = const(2)
_DIVIDER = const(3)
_PERIOD = const(4)  # in counts, as are the next two
_SHORTEST = const(5)  # pulse
_LONGEST = const(6)  # period
_CARRY = const(7)  # light that is owed, for dithering
_LOADED = const(8)  # three words: what PSC, ARR and CCR were last given
_DEAD = const(11)  # counts at the start of each pulse that give no light

# Timer registers, RM0383 chapter 12
_SR = const(0x10)
_PSC = const(0x28)
_ARR = const(0x2C)
_RUN = const(0x81)  # CEN and ARPE
_HOLD_UPDATE = const(0x02)
_MOST_COUNTS = const(0xFFFF)


def load(words: Any, levels: Sequence[int]) -> None:
    """Play `levels[0]`, counts of light with 14 fractional bits, from the timer's next update on.

    Under the shortest pulse the period grows, on a slower clock if 16 bits cannot count it.
    """
    timer, level, period = words[_TIMER], levels[0], words[_PERIOD]
    if not timer:
        return
    shift = 0
    dead = words[_DEAD] << 14
    if not level or level + dead >> 14 >= words[_SHORTEST]:
        carry = words[_CARRY] + (level and level + dead)
        width, words[_CARRY] = carry >> 14, carry & 0x3FFF
    else:
        while True:
            width = (words[_SHORTEST] - 1 >> shift) + 1
            # Cut both down, so that the products stay within 30 bits.
            charge, rate = (width << 14) - (dead >> shift), level
            while rate >> 14:
                charge >>= 1
                rate >>= 1
            period = words[_PERIOD] * (charge // rate) + (words[_PERIOD] * (charge % rate) + rate - 1) // rate
            period = min(period, words[_LONGEST] >> shift)
            if period <= _MOST_COUNTS:
                break
            shift += 1

    # With updates held back, all of these take effect together. If this is cut short, none of them does.
    mem32[timer] = _RUN | _HOLD_UPDATE
    mem32[timer + _PSC] = words[_LOADED] = (words[_DIVIDER] << shift) - 1
    mem32[timer + _ARR] = words[_LOADED + 1] = period - 1
    mem32[timer + words[_CCR_A]] = words[_LOADED + 2] = width
    mem32[timer + words[_CCR_B]] = width
    mem32[timer + _SR] = 0
    mem32[timer] = _RUN


def stepper(state: Any, knots: Any, words: Any, goal: Any) -> Callable[[object], None]:
    """A callback that moves the core's state along the curve, and plays its goal."""

    def step(_: object) -> None:
        plan(state, knots, ticks_us())
        load(words, goal)

    return step
