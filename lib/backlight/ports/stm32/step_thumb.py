"""One step of a fade on an STM32, as machine code for its Cortex-M4. `step_plain` is its specification."""

# mypy: disable-error-code="name-defined, call-overload, no-untyped-def"
# ruff: noqa: F821, ANN001, ANN201
# Instructions, registers and labels are names that only the assembler knows, and it takes no annotations.

from time import ticks_us

import micropython
from micropython import const
from uctypes import addressof

from backlight.dimming.core import plan

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Byte offsets into the words.
_TIMER = const(0)
_CCR_A = const(4)
_CCR_B = const(8)
_DIVIDER = const(12)
_PERIOD = const(16)
_SHORTEST = const(20)
_LONGEST = const(24)
_CARRY = const(28)
_LOADED_PSC = const(32)
_LOADED_ARR = const(36)
_LOADED_CCR = const(40)
_DEAD = const(44)

_CR1 = const(0x00)
_SR = const(0x10)
_PSC = const(0x28)
_ARR = const(0x2C)
_RUN = const(0x81)
_RUN_AND_HOLD_UPDATE = const(0x83)

# Every board's files are compiled for ARMv6-M, whose assembler has no udiv. These are its halves.
_UDIV = const(0xFBB6)
_R4_IS_R6_OVER_R7 = const(0xF4F7)


# r0  words      r2  shift     r4  period    r6  charge
# r1  level      r3  width     r5  scratch   r7  rate
@micropython.asm_thumb
def load(r0, r1):
    ldr(r5, [r0, _TIMER])
    cmp(r5, 0)
    beq(done)
    mov(r2, 0)
    ldr(r1, [r1, 0])
    mov(r6, r1)
    cmp(r1, 0)
    beq(dither)
    ldr(r5, [r0, _DEAD])
    lsl(r5, r5, 14)
    add(r6, r6, r5)
    lsr(r3, r6, 14)
    ldr(r5, [r0, _SHORTEST])
    cmp(r3, r5)
    bcc(stretch)

    # The usual period, and the whole counts of the level, the dead time and the carry.
    label(dither)
    ldr(r4, [r0, _PERIOD])
    ldr(r5, [r0, _CARRY])
    add(r5, r5, r6)
    lsr(r3, r5, 14)
    lsl(r5, r5, 18)
    lsr(r5, r5, 18)
    str(r5, [r0, _CARRY])
    b(write)

    # The shortest pulse, rounded up to the slower clock's counts.
    label(slower)
    add(r2, 1)
    label(stretch)
    ldr(r3, [r0, _SHORTEST])
    sub(r3, 1)
    lsr(r3, r2)
    add(r3, 1)

    # The charge is that, less the dead time. Cut it and the rate down until the rate has 14 bits.
    lsl(r6, r3, 14)
    ldr(r5, [r0, _DEAD])
    lsl(r5, r5, 14)
    lsr(r5, r2)
    sub(r6, r6, r5)
    mov(r7, r1)
    b(cut_test)
    label(cut)
    lsr(r6, r6, 1)
    lsr(r7, r7, 1)
    label(cut_test)
    lsr(r5, r7, 14)
    bne(cut)

    # The period times charge / rate: the whole part of that ratio, then its remainder, rounded up.
    data(2, _UDIV, _R4_IS_R6_OVER_R7)
    mov(r5, r4)
    mul(r5, r7)
    sub(r6, r6, r5)
    ldr(r5, [r0, _PERIOD])
    mul(r6, r5)
    mul(r5, r4)
    add(r6, r6, r7)
    sub(r6, 1)
    data(2, _UDIV, _R4_IS_R6_OVER_R7)
    add(r4, r4, r5)

    # Keep under the longest period, and try a slower clock if 16 bits cannot count it.
    ldr(r5, [r0, _LONGEST])
    lsr(r5, r2)
    cmp(r4, r5)
    bls(limited)
    mov(r4, r5)
    label(limited)
    lsr(r5, r4, 16)
    bne(slower)

    # r1 becomes the timer's address.
    label(write)
    ldr(r1, [r0, _TIMER])
    mov(r5, _RUN_AND_HOLD_UPDATE)
    str(r5, [r1, _CR1])
    ldr(r5, [r0, _DIVIDER])
    lsl(r5, r2)
    sub(r5, 1)
    str(r5, [r1, _PSC])
    str(r5, [r0, _LOADED_PSC])
    sub(r4, 1)
    str(r4, [r1, _ARR])
    str(r4, [r0, _LOADED_ARR])
    ldr(r5, [r0, _CCR_A])
    add(r5, r5, r1)
    str(r3, [r5, 0])
    ldr(r5, [r0, _CCR_B])
    add(r5, r5, r1)
    str(r3, [r5, 0])
    str(r3, [r0, _LOADED_CCR])
    mov(r5, 0)
    str(r5, [r1, _SR])
    mov(r5, _RUN)
    str(r5, [r1, _CR1])

    # Return a small integer, which needs no memory.
    label(done)
    mov(r0, 0)


def stepper(*buffers: Any) -> Callable[[object], None]:
    """To find a buffer's address takes 150 instructions, so it is done once. The buffers must stay alive."""
    state, knots, words, goal = [addressof(each) for each in buffers]

    @micropython.native
    def step(_, state=state, knots=knots, words=words, goal=goal, alive=buffers) -> None:
        plan(state, knots, ticks_us())
        load(words, goal)

    return step
