"""Queues the next block of each fade. This is the specification of `refill_viper`, and allocates nothing.

A job is a fade's marks, the core's state, the curve's knots, the slots, the address of the slice's counter,
and the registers of the ring's player, loader and rewinder.
"""

from time import ticks_us

from machine import mem32
from micropython import const

from backlight.dimming.core import plan, render, repeat

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# The marks. Those between these are addresses that `refill_viper` works from.
_QUEUED = const(0)  # the address of the table that was queued last
_TURN = const(1)  # the slot to fill next
_EARLY = const(2)  # Between these two counts of a period,
_LATE = const(3)  # the ring stands still.
_DEAD = const(13)  # counts to add to each pulse

_LEFT = const(8)  # in the core's state

# A DMA channel's registers, and a slot's table, in words.
_READ = const(0)
_COUNT = const(2)
_BLOCK_LENGTH = const(0)
_LOOP_LENGTH = const(2)
_LOOP_POINTER = const(4)

_TRIES = const(64)
_SLICES = const(8)

jobs: list[Any] = [None] * _SLICES


def assign(pwm_slice: int, job: Any) -> None:
    jobs[pwm_slice] = job


def widen(widths: Any, length: int, dead: int) -> None:
    """Add the dead time to each pulse."""
    for index in range(length):
        if widths[index]:
            widths[index] += dead


def beat(_: object) -> None:
    """Give each ring that has begun its last queued block another, with its holding loop."""
    try:
        for job in jobs:
            if not job:
                continue
            marks, state, knots, slots, counter, player, loader, rewinder = job
            if state[_LEFT] and loader[_READ] != marks[_QUEUED]:
                table, block, loop, address = slots[marks[_TURN]]
                plan(state, knots, ticks_us())
                table[_BLOCK_LENGTH] = render(state, block)
                table[_LOOP_LENGTH] = repeat(state, loop)
                if marks[_DEAD]:
                    widen(block, table[_BLOCK_LENGTH], marks[_DEAD])
                    widen(loop, table[_LOOP_LENGTH], marks[_DEAD])
                # The loader and the rewinder must not run during the two writes: let a start go by.
                for _ in range(_TRIES):
                    still = player[_COUNT] > 2 or marks[_EARLY] < mem32[counter] < marks[_LATE]
                    if still and not rewinder[_COUNT]:
                        break
                rewinder[_READ] = address + 4 * _LOOP_POINTER
                loader[_READ] = marks[_QUEUED] = address
                marks[_TURN] ^= 1
    except KeyboardInterrupt:
        pass  # Uncaught, it would switch this handler off. The next beat goes on.
