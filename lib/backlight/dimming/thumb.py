"""The dimming core in ARMv6-M assembly. `plain` is its specification."""

# mypy: disable-error-code="name-defined, call-overload, no-untyped-def"
# ruff: noqa: F821, ANN001, ANN201
# Instructions, registers and labels are names that only the assembler knows, and it takes no annotations.

import micropython
from micropython import const

# Byte offsets into the state.
_LEVEL = const(0)
_STEP = const(4)
_CARRY = const(8)
_SHORTEST = const(12)
_COUNT = const(16)
_LEAD = const(20)
_LOOP = const(24)
_GOAL = const(28)
_LEFT = const(32)
_BLOCKS = const(36)
_POSITION = const(40)
_STRIDE = const(44)
_EXTRA = const(48)
_ERROR = const(52)
_DUE_US = const(56)
_BLOCK_US = const(60)
_CEILING = const(64)
_GAIN = const(68)
_LOW = const(72)
_HIGH = const(76)
_FINAL = const(80)

# Instructions that the inline assembler lacks.
_UXTH_R4_R4 = const(0xB2A4)
_STRH_R0_AT_R6_PLUS_R1 = const(0x5270)
_STRH_R7_AT_R6_PLUS_R1 = const(0x5277)


# r0  state                         r3  blocks left, then the curve's rise, then the step
# r1  knots, then the last goal     r4  position
# r2  now, then light, then goal    r5-r7  scratch
@micropython.asm_thumb
def plan(r0, r1, r2):
    # Count a block off, and move along the curve.
    label(advance)
    ldr(r3, [r0, _LEFT])
    sub(r3, 1)
    bmi(final)
    str(r3, [r0, _LEFT])
    ldr(r4, [r0, _POSITION])
    ldr(r5, [r0, _STRIDE])
    add(r4, r4, r5)

    # Move one further whenever the extras add up to it.
    ldr(r5, [r0, _ERROR])
    ldr(r6, [r0, _EXTRA])
    add(r5, r5, r6)
    ldr(r6, [r0, _BLOCKS])
    cmp(r5, r6)
    blt(moved)
    sub(r5, r5, r6)
    add(r4, 1)
    label(moved)
    str(r5, [r0, _ERROR])
    str(r4, [r0, _POSITION])

    # Skip this block if it is already due to end. The clock has 28 bits.
    ldr(r5, [r0, _DUE_US])
    ldr(r6, [r0, _BLOCK_US])
    add(r5, r5, r6)
    lsl(r5, r5, 4)
    lsr(r5, r5, 4)
    str(r5, [r0, _DUE_US])
    sub(r5, r2, r5)
    lsl(r5, r5, 4)
    bpl(advance)
    cmp(r3, 0)
    beq(final)

    # Fetch the knots on either side, and keep the position's fraction.
    lsr(r5, r4, 16)
    lsl(r5, r5, 2)
    add(r1, r1, r5)
    ldr(r2, [r1, 0])
    ldr(r3, [r1, 4])
    sub(r3, r3, r2)
    data(2, _UXTH_R4_R4)

    # Add that part of the rise: its upper bits, then its lower twelve.
    asr(r5, r3, 12)
    mul(r5, r4)
    asr(r5, r5, 4)
    add(r2, r2, r5)
    lsl(r3, r3, 20)
    lsr(r3, r3, 20)
    mul(r3, r4)
    lsr(r3, r3, 16)
    add(r2, r2, r3)

    # Keep under the ceiling.
    ldr(r3, [r0, _CEILING])
    cmp(r2, r3)
    ble(scale)
    mov(r2, r3)

    # From light to level: its upper bits, then its lower ten.
    label(scale)
    ldr(r3, [r0, _GAIN])
    lsr(r5, r2, 10)
    mul(r5, r3)
    lsl(r2, r2, 22)
    lsr(r2, r2, 22)
    mul(r2, r3)
    lsr(r2, r2, 10)
    add(r2, r2, r5)

    # Keep between the fade's two ends.
    ldr(r3, [r0, _LOW])
    cmp(r2, r3)
    bge(not_low)
    mov(r2, r3)
    label(not_low)
    ldr(r3, [r0, _HIGH])
    cmp(r2, r3)
    ble(ramp)
    mov(r2, r3)
    b(ramp)

    label(final)
    ldr(r2, [r0, _FINAL])

    # The block runs from the last goal to this one. Take the size of the difference.
    label(ramp)
    ldr(r1, [r0, _GOAL])
    str(r1, [r0, _LEVEL])
    str(r2, [r0, _GOAL])
    sub(r3, r2, r1)
    bpl(divide)
    neg(r3, r3)

    # Divide it by the count, a bit at a time. The quotient enters r3 as the dividend leaves it.
    label(divide)
    ldr(r4, [r0, _COUNT])
    cmp(r4, 1)
    beq(divided)
    mov(r5, 0)
    mov(r6, 32)
    label(bit)
    add(r3, r3, r3)
    adc(r5, r5)
    cmp(r5, r4)
    bcc(next_bit)
    sub(r5, r5, r4)
    add(r3, 1)
    label(next_bit)
    sub(r6, 1)
    bne(bit)

    # Give the step its sign back, and return the blocks left.
    label(divided)
    cmp(r2, r1)
    bge(done)
    neg(r3, r3)
    label(done)
    str(r3, [r0, _STEP])
    ldr(r0, [r0, _LEFT])


# Levels are shifted up two bits while in these registers. They then wrap at 30 bits as the specification's
# do, with the whole counts in the upper halfword and the fraction in the lower.
#
# r0  state, then the pulse width    r4  carry
# r1  the next width's address       r5  shortest pulse
#     (in the loop, less r6)
# r2  level                          r6  the address past the block
# r3  step                           r7  zero
@micropython.asm_thumb
def render(r0, r1):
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
    ldr(r0, [r0, _COUNT])
    lsl(r0, r0, 1)
    add(r6, r0, r1)
    neg(r1, r0)
    b(period_test)

    # Too short so far: leave this period out and keep the carry.
    label(empty)
    data(2, _STRH_R7_AT_R6_PLUS_R1)
    add(r1, 2)
    label(period_test)
    beq(store)

    # One period: ramp, accumulate, and send the whole counts as a pulse.
    label(period)
    add(r2, r2, r3)
    add(r4, r4, r2)
    lsr(r0, r4, 16)
    cmp(r0, r5)
    bcc(empty)
    data(2, _STRH_R0_AT_R6_PLUS_R1)
    data(2, _UXTH_R4_R4)
    add(r1, 2)
    bne(period)

    # Store the ramp. r3 becomes the buffer's start.
    label(store)
    pop({r0, r3})
    lsr(r2, r2, 2)
    str(r2, [r0, _LEVEL])
    lsr(r4, r4, 2)
    str(r4, [r0, _CARRY])

    # Walk back to the last pulse.
    mov(r1, r6)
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


# r0  state, then the length so far    r4  carry
# r1  the next width's address         r5  spacing
# r2  goal, then the last length       r6  scratch
# r3  charge                           r7  zero
@micropython.asm_thumb
def repeat(r0, r1):
    # Add up periods until their light makes the shortest pulse.
    ldr(r2, [r0, _GOAL])
    ldr(r6, [r0, _SHORTEST])
    lsl(r6, r6, 14)
    mov(r3, 0)
    mov(r5, 0)
    label(space)
    add(r5, 1)
    add(r3, r3, r2)
    cmp(r3, r6)
    blt(space)

    # Start the carry at one half. As in `render`, levels are shifted up two bits.
    lsl(r3, r3, 2)
    mov(r4, 1)
    lsl(r4, r4, 15)
    ldr(r2, [r0, _LOOP])
    sub(r2, r2, r5)
    mov(r0, 0)
    mov(r7, 0)

    # Write the empty periods before a pulse.
    label(group)
    mov(r6, r5)
    b(empty_test)
    label(empty)
    strh(r7, [r1, 0])
    add(r1, 2)
    label(empty_test)
    sub(r6, 1)
    bne(empty)

    # Write the pulse, and go on while another fits.
    add(r4, r4, r3)
    lsr(r6, r4, 16)
    strh(r6, [r1, 0])
    data(2, _UXTH_R4_R4)
    add(r1, 2)
    add(r0, r0, r5)
    cmp(r0, r2)
    ble(group)
