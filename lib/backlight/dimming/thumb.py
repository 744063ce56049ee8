"""The dimming core's per-period loop in ARMv6-M assembly. `plain.render` is its specification.

Levels are shifted up two bits while in registers. They then wrap at 30 bits as the specification's do,
with the whole counts in the upper halfword and the fraction in the lower.

    r0  state, then the pulse width    r4  carry
    r1  the next width's address       r5  shortest pulse
    r2  level                          r6  the address past the block
    r3  step                           r7  zero
"""

# mypy: disable-error-code="name-defined, call-overload, return"
# ruff: noqa: F821, ANN001, ANN201
# Instructions, registers and labels are names that only the assembler knows.

import micropython
from micropython import const

# Byte offsets into the state.
_LEVEL = const(0)
_STEP = const(4)
_CARRY = const(8)
_SHORTEST = const(12)
_COUNT = const(16)
_LEAD = const(20)

_UXTH_R4_R4 = const(0xB2A4)  # The inline assembler lacks this instruction.


@micropython.asm_thumb
def render(r0, r1):  # type: ignore[no-untyped-def]  # The assembler takes no annotations here.
    push({r0, r1})
    mov(r7, 0)

    # Write the empty periods left over from the last block.
    ldr(r6, [r0, _LEAD])
    b(lead_test)
    label(lead)
    strh(r7, [r1, 0])
    add(r1, 2)
    label(lead_test)
    sub(r6, 1)
    bpl(lead)

    # Load the ramp.
    ldr(r2, [r0, _LEVEL])
    lsl(r2, r2, 2)
    ldr(r3, [r0, _STEP])
    lsl(r3, r3, 2)
    ldr(r4, [r0, _CARRY])
    lsl(r4, r4, 2)
    ldrh(r5, [r0, _SHORTEST])
    ldr(r6, [r0, _COUNT])
    lsl(r6, r6, 1)
    add(r6, r6, r1)
    b(period_test)

    # Too short so far: leave this period out and keep the carry.
    label(empty)
    strh(r7, [r1, 0])
    add(r1, 2)
    label(period_test)
    cmp(r1, r6)
    beq(store)

    # One period: ramp, accumulate, and send the whole counts as a pulse.
    label(period)
    add(r2, r2, r3)
    add(r4, r4, r2)
    lsr(r0, r4, 16)
    cmp(r0, r5)
    bcc(empty)
    strh(r0, [r1, 0])
    data(2, _UXTH_R4_R4)
    add(r1, 2)
    cmp(r1, r6)
    bne(period)

    # Store the ramp. r3 becomes the buffer's start.
    label(store)
    pop({r0, r3})
    lsr(r2, r2, 2)
    str(r2, [r0, _LEVEL])
    lsr(r4, r4, 2)
    str(r4, [r0, _CARRY])

    # Walk back to the last pulse.
    label(back)
    cmp(r1, r3)
    beq(done)
    sub(r1, 2)
    ldrh(r2, [r1, 0])
    cmp(r2, 0)
    beq(back)
    add(r1, 2)

    # The periods after it lead the next block; those up to it are the result.
    label(done)
    sub(r6, r6, r1)
    lsr(r6, r6, 1)
    str(r6, [r0, _LEAD])
    sub(r0, r1, r3)
    lsr(r0, r0, 1)
