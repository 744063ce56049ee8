"""The note that a run leaves for the next. Each release's boot.py reads it too, so its layout is fixed.

    low    The pins that are dark when low. An RP2's boot.py lowers these, so an offer empties the word.
    first  The pins to darken first: enables, and those that are dark when high.
    upper  On an STM32, bits 32-47 of `low` and then of `first`.
    check  The XOR of those and a key.
    offer  Bits 0-14 are the running slices or timers, 15-29 a signature, and 30-31 are set for an offer.

An RP2 has `offer` in the place of `upper`. An STM32 has it in the last slot, and only during an offer.
"""

from micropython import const

from backlight_safe_parts.words import NOTE_WORDS, RP2, SLOTS, address, keep, mem32

_LOW_AT = address(-4)
_OFFER_AT = address(-2 if RP2 else SLOTS - 1)

_KEY = const(0x0BAC1168)
_KEY_0_1 = const(0x0BAC1167)  # Release 0.1 noted the enables, and then every output.
_OFFERED = const(-0x40000000)  # Negative, since an integer this small takes no heap.
_FIELD_BITS = const(15)
_FIELD = const(0x7FFF)
_ABSENT_SLICES = const(0x7F00)  # An RP2 has 8 slices and 30 pins.
_RP2_PINS = const(0x3FFFFFFF)
_WORD = const(0xFFFFFFFF)


def write_pins(low: int, first: int, timers: int) -> None:
    upper = low >> 32 | first >> 32 << 16
    for index, word in enumerate((low, first, timers if RP2 else upper, low ^ first ^ upper ^ _KEY)):
        keep(index - NOTE_WORDS, word & _WORD)


def read_pins() -> tuple[int, int] | None:
    """`low` and `first`, or None if no run left them."""
    low, first, upper, check = [mem32[address(slot)] & _WORD for slot in range(-NOTE_WORDS, 0)]
    if RP2:
        if not low and upper & (_OFFERED | _ABSENT_SLICES) == _OFFERED & _WORD:
            low = (first ^ check ^ _KEY) & _RP2_PINS  # An offer emptied the word, but the check gives it.
        upper = 0
    key = check ^ low ^ first ^ upper
    low |= (upper & 0xFFFF) << 32
    first |= upper >> 16 << 32
    if key == _KEY:
        return low, first
    return (first, low) if key == _KEY_0_1 else None


def write_offer(signature: int | None, timers: int, low: int) -> None:
    """None is no offer. The writes are in such an order that a reset between them means dark."""
    if signature is None:
        if RP2:
            mem32[_LOW_AT] = low
        mem32[_OFFER_AT] = timers if RP2 else 0
    else:
        mem32[_OFFER_AT] = _OFFERED | signature << _FIELD_BITS | timers
        if RP2:
            mem32[_LOW_AT] = 0


def read_offer() -> tuple[int | None, int]:
    """Its signature and its timers, or None and 0."""
    word = mem32[_OFFER_AT]
    return (word >> _FIELD_BITS & _FIELD, word & _FIELD) if word >> 31 else (None, 0)
