"""Ten words that a soft reset spares. The note has four, as slots -4 to -1, and slots 0 to 5 keep levels."""

import sys

from micropython import const

try:
    import umachine as machine  # The u spares a 3 ms search for a file that would replace the built-in.
except ImportError:
    import machine  # type: ignore[no-redef]

mem32 = machine.mem32
RP2 = sys.platform == "rp2"

NOTE_WORDS = const(4)
SLOTS = const(6)
FIRST_SPARE = const(3)
"""A file with no more backlights than this leaves the later slots free, which holding the light needs."""

_INTERP0_ACCUM0 = const(0xD0000080)  # Each of an RP2's two interpolators starts with five usable words.
_INTERP1_ACCUM0 = const(0xD00000C0)
_RTC_BKP0R = const(0x40002850)  # An STM32's backup registers


def address(slot: int) -> int:
    word = NOTE_WORDS + slot
    if RP2:
        return _INTERP0_ACCUM0 + 4 * word if word < 5 else _INTERP1_ACCUM0 + 4 * (word - 5)
    return _RTC_BKP0R + 4 * word


def kept(slot: int) -> int:
    """What `keep` stored before a soft reset; 0 after a power-up. A word with bit 31 set is no level."""
    word = mem32[address(slot)]
    return 0 if word >> 31 else word


def keep(slot: int, word: int) -> None:
    mem32[address(slot)] = word
