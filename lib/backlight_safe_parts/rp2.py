"""What an RP2040 or an RP2350 needs after a soft reset. The registers go by the datasheets' names."""

import sys

from micropython import const

from backlight_safe_parts.words import FIRST_SPARE, SLOTS, address, mem32

_RP2350 = "RP2350" in sys.implementation._machine
_GPIO_OUT_CLR = 0xD0000020 if _RP2350 else 0xD0000018

_PWM = 0x400A8000 if _RP2350 else 0x40050000
_SLICES = const(8)
_SLICE_BYTES = const(20)
_DIV = const(0x04)
_CC = const(0x0C)
_TOP = const(0x10)
_SLICE_0_PINS = const(0x30003)  # GP0, 1, 16 and 17
_MOST_COUNTS = const(0xFFFF)

_DMA = const(0x50000000)
_CHANNELS = 16 if _RP2350 else 12
_CHANNEL_BYTES = const(0x40)
_WRITE_ADDR = const(0x04)
_AL1_CTRL = const(0x10)
_EN = const(1)
_CHAIN_TO_SHIFT = 13 if _RP2350 else 11
_CHAN_ABORT = 0x50000464 if _RP2350 else 0x50000444
_CLEAR = const(0x3000)  # A write this far past a register clears the bits that it names.


def lower_gpios(pins: int) -> None:
    mem32[_GPIO_OUT_CLR] = pins


def slices_of(pins: int) -> int:
    return sum([1 << number for number in range(_SLICES) if pins & _SLICE_0_PINS << 2 * number])


def stop_dma(slices: int) -> None:
    """Disable each channel that writes to one of these slices, and the one it chains to, then abort it."""
    for channel in range(_CHANNELS):
        base = _DMA + _CHANNEL_BYTES * channel
        number = (mem32[base + _WRITE_ADDR] - _PWM) // _SLICE_BYTES
        if 0 <= number < _SLICES and slices >> number & 1:
            chained = mem32[base + _AL1_CTRL] >> _CHAIN_TO_SHIFT & 15
            mem32[_DMA + _AL1_CTRL + _CLEAR + _CHANNEL_BYTES * chained] = _EN
            mem32[base + _AL1_CTRL + _CLEAR] = _EN
            mem32[_CHAN_ABORT] = 1 << channel
            while mem32[_CHAN_ABORT]:
                pass


def steady_slices(slices: int) -> None:
    """Give these slices the level that their DMA was playing, which the port has put in the spare slots.

    Such a slot has, inverted, a slice (3 bits), the periods for each pulse (11) and its width (16).
    With no DMA to leave periods out, the period grows, on a slower clock if 16 bits cannot count it.
    """
    for slot in range(FIRST_SPARE, SLOTS):
        word = ~mem32[address(slot)] & 0xFFFFFFFF
        number, periods, width = word >> 27, word >> 16 & 0x7FF, word & 0xFFFF
        if number < _SLICES and slices >> number & 1:
            base = _PWM + _SLICE_BYTES * number
            counts = (mem32[base + _TOP] + 1) * periods
            slower = -(-counts // _MOST_COUNTS)  # Rounded up, as is the width.
            width = -(-width // slower)
            mem32[base + _TOP] = counts // slower - 1
            mem32[base + _CC] = width << 16 | width  # Both channels
            mem32[base + _DIV] *= slower
