"""Importing this makes the backlights of the last run dark. Do it on the first line of boot.py.

A soft reset stops or freezes PWM, leaves EN high, and on the RP2040 leaves DMA running. So the library
notes its pins, and the firmware its levels, in registers that a soft reset spares: the RP2040's
interpolators, or an STM32's RTC backup registers 0-9. This module stands outside the package so that it loads
in milliseconds.
"""

import sys

# The u spares a 3 ms search for a file that would replace the built-in module.
import umachine as machine
from micropython import const
from umachine import mem32

SLOTS = const(6)
_FIRST_SLOT = const(4)
_CHECK = const(0x0BAC1168)
_CHECK_0_1 = const(0x0BAC1167)  # Release 0.1 noted the enables, and then every output.

_RP2 = sys.platform == "rp2"
_RP2350 = "RP2350" in sys.implementation._machine


def _address(index: int) -> int:
    """Each interpolator has five usable words, and the second starts 64 bytes after the first."""
    return 4 * index + (index > 4) * 44 + 0xD0000080 if _RP2 else 4 * index + 0x40002850


def kept(slot: int) -> int:
    """What `keep` stored before a soft reset; 0 after a power-up."""
    return mem32[_address(_FIRST_SLOT + slot)] & 0xFFFFFFFF


def keep(slot: int, word: int) -> None:
    mem32[_address(_FIRST_SLOT + slot)] = word


def protect(enables: int, outputs: int, high: int) -> None:
    """Note the outputs, as masks of 48 bits. The words before the slots hold two masks, and a check.

    The first has the pins that are dark when low, for any boot.py to lower. The second has those that come
    first: enables, and the pins that are dark when high.
    """
    low, first = outputs & ~high, enables | high
    upper = low >> 32 | first >> 32 << 16
    for index, word in enumerate((low, first, upper, low ^ first ^ upper ^ _CHECK)):
        keep(index - _FIRST_SLOT, word & 0xFFFFFFFF)


def _make_safe() -> None:
    """Take each EN to its dark level, then the other outputs, then stop the DMA that fed them."""
    low, first, upper, check = [kept(index - _FIRST_SLOT) for index in range(_FIRST_SLOT)]
    check ^= low ^ first ^ upper
    if check in (_CHECK, _CHECK_0_1) and (_RP2 or machine.reset_cause() == machine.SOFT_RESET):
        if _RP2:
            mem32[0xD0000020 if _RP2350 else 0xD0000018] = (
                low  # GPIO_OUT_CLR: the loop below takes 0.1 ms for each.
            )
        slices = 0
        low |= (upper & 0xFFFF) << 32
        first |= upper >> 16 << 32
        if check == _CHECK_0_1:
            low, first = first, low
        for pins in first, low & ~first:
            pin = 0
            while pins:
                if pins & 1:
                    pad = pin if _RP2 else getattr(machine.Pin.cpu, chr(65 + (pin >> 4)) + str(pin & 15))
                    machine.Pin(pad, machine.Pin.OUT, value=~low >> pin & 1)
                    slices |= 1 << (pin >> 1 & 7)
                pins >>= 1
                pin += 1
        for channel in range((16 if _RP2350 else 12) * _RP2):
            at = 0x50000000 + 0x40 * channel
            offset = mem32[at + 4] - (0x400A8000 if _RP2350 else 0x40050000)
            if 0 <= offset < 160 and slices >> offset // 20 & 1:
                # It writes to one of those slices. Disable it and the one that it chains to, then abort it.
                mem32[0x50003010 + 0x40 * (mem32[at + 0x10] >> (13 if _RP2350 else 11) & 15)] = 1
                mem32[at + 0x3010] = 1
                abort = 0x50000464 if _RP2350 else 0x50000444
                mem32[abort] = 1 << channel
                while mem32[abort]:
                    pass
        for at in () if _RP2 else (0x40005400, 0x40005800, 0x40005C00):
            # An I2C target (ITEVTEN) that was switched off in mid-transfer holds its lines until SWRST.
            if mem32[at + 4] & 0x200:
                mem32[at] = 0x8000
                mem32[at] = 0
    else:
        for slot in range(SLOTS):
            keep(slot, 0)
    protect(0, 0, 0)


if _RP2 or "STM32F4" in sys.implementation._machine:
    _make_safe()
del _make_safe  # Once is enough; free its memory.
