"""Importing this makes the backlights of the last run dark. Do it on the first line of boot.py.

A soft reset stops or freezes PWM, leaves EN high, and on an RP2 can leave DMA running. So the library notes
its pins, and the firmware its levels, in registers that a soft reset spares: an RP2's interpolators, or an
STM32's RTC backup registers 0-9. This module stands outside the package so that it loads in milliseconds.

The firmware's own boot.py sets HOLD_LIGHT first. If the last run offered its light, that then stays on,
steady, until the library takes it over or calls `release`. Outputs are stuck until boot.py is compiled, at up
to 1 ms a line, so it does only what cannot wait, and calls `boot` for the rest.
"""

# ruff: noqa: F821
# The last line deletes the functions that have run.

import sys

from micropython import const

import __main__

try:
    import umachine as machine  # The u spares a 3 ms search for a file that would replace the built-in.
except ImportError:
    import machine  # type: ignore[no-redef]

mem32 = machine.mem32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

SLOTS = const(6)
FIRST_SPARE = const(3)
"""A file with no more backlights than this leaves the later slots free, which holding the light needs."""
_FIRST_SLOT = const(4)
_CHECK = const(0x0BAC1168)
_CHECK_0_1 = const(0x0BAC1167)  # Release 0.1 noted the enables, and then every output.
_OFFERED = const(-0x40000000)
_SIGNATURE_SHIFT = const(15)
_TIMERS = const(0x7FFF)
_MOST_COUNTS = const(0xFFFF)

_RP2 = sys.platform == "rp2"
_RP2350 = "RP2350" in sys.implementation._machine
_PWM = 0x400A8000 if _RP2350 else 0x40050000
# The note has a bit for each running slice or timer, then an offer's signature, then whether there is one.
_NOTE = 0xD0000088 if _RP2 else 0x40002874
_AT_ONCE = 0xD0000080  # On an RP2, the pins that boot.py lowers.

held: int | None = None
"""The signature of the offer whose light is being held."""
timers = 0
"""A bit for each slice or timer that makes a backlight's pulses."""
_offer = _protected = _low = _first = 0


def address(slot: int) -> int:
    """Each interpolator has five usable words, and the second starts 64 bytes after the first."""
    index = _FIRST_SLOT + slot
    return 4 * index + (index > 4) * 44 + 0xD0000080 if _RP2 else 4 * index + 0x40002850


def kept(slot: int) -> int:
    """What `keep` stored before a soft reset; 0 after a power-up. A word with bit 31 set is no level."""
    word = mem32[address(slot)]
    return 0 if word >> 31 else word


def keep(slot: int, word: int) -> None:
    mem32[address(slot)] = word


def protect(enables: int, outputs: int, high: int) -> None:
    """Note the outputs, as masks of 48 bits. The words before the slots hold two masks, and a check.

    The first has the pins that are dark when low, for any boot.py to lower. The second has those that come
    first: enables, and the pins that are dark when high. An STM32's third has the upper bits of both.
    """
    global _protected
    offer(None)
    _protected = low = outputs & ~high
    first = enables | high
    upper = low >> 32 | first >> 32 << 16
    for index, word in enumerate((low, first, timers if _RP2 else upper, low ^ first ^ upper ^ _CHECK)):
        keep(index - _FIRST_SLOT, word & 0xFFFFFFFF)


def offer(signature: int | None) -> None:
    """Let the next soft reset hold the light, under a signature of 15 bits. None takes that back."""
    global _offer
    if signature is not None:
        _offer = _OFFERED | signature << _SIGNATURE_SHIFT
        mem32[_NOTE] = _offer | timers
        if _RP2:
            mem32[_AT_ONCE] = 0
    elif _offer:
        if _RP2:
            mem32[_AT_ONCE] = _protected
        mem32[_NOTE] = timers * _RP2
        _offer = 0


def note_timer(number: int, running: bool) -> None:
    global timers
    timers = timers & ~(1 << number) | running << number
    if _RP2:  # boot.py starts these slices again whether or not the light is held.
        mem32[_NOTE] = _offer | timers


def release(spared: int = 0) -> None:
    """Take each EN of the last run to its dark level, then its other outputs, but for this mask of pins."""
    global held, timers, _low, _first
    if _RP2:
        mem32[0xD0000020 if _RP2350 else 0xD0000018] = _low & ~spared  # The loop takes 0.1 ms for each pin.
    for pins in _first & ~spared, _low & ~_first & ~spared:
        pin = 0
        while pins:
            if pins & 1:
                pad = pin if _RP2 else getattr(machine.Pin.cpu, chr(65 + (pin >> 4)) + str(pin & 15))
                machine.Pin(pad, machine.Pin.OUT, value=~_low >> pin & 1)
            pins >>= 1
            pin += 1
    if held is not None and not spared:
        timers = 0
    held, _low, _first = None, 0, 0


def boot() -> tuple[Any, dict[str, Any]]:
    """Start the firmware, and return `bl` and `backlights`. If it cannot load, a held light goes out."""
    try:
        from backlight import startup

        return startup.start(), startup.backlights
    finally:
        release()


def _stop_dma(slices: int) -> None:
    """Disable each channel that writes to one of these slices, and the one it chains to, then abort it."""
    for write in range(0x50000004, 0x50000404 if _RP2350 else 0x50000304, 0x40):
        offset = mem32[write] - _PWM
        if 0 <= offset < 160 and slices >> offset // 20 & 1:
            mem32[0x50003010 + 0x40 * (mem32[write + 0x0C] >> (13 if _RP2350 else 11) & 15)] = 1
            mem32[write + 0x300C] = 1
            abort = 0x50000464 if _RP2350 else 0x50000444
            mem32[abort] = 1 << (write >> 6 & 15)
            while mem32[abort]:
                pass


def _steady_slices() -> None:
    """A spare slot has, inverted, a slice (3 bits), the periods for each pulse (11) and its width (16).

    With no DMA to leave periods out, the period grows, on a slower clock if 16 bits cannot count it.
    """
    _stop_dma(timers)
    for slot in range(FIRST_SPARE, SLOTS):
        word = ~mem32[address(slot)] & 0xFFFFFFFF
        if word < 0x40000000 and timers >> (word >> 27) & 1:
            csr = _PWM + 20 * (word >> 27)
            period = (mem32[csr + 16] + 1) * (word >> 16 & 0x7FF)
            scale = -(-period // _MOST_COUNTS)
            mem32[csr + 16] = period // scale - 1
            mem32[csr + 12] = -(-(word & 0xFFFF) // scale) * 0x10001
            mem32[csr + 4] *= scale


def _restart_timers() -> None:
    """An STM32's timer has lost only its enables: of the counter, and of each channel in a PWM mode."""
    import stm  # type: ignore[import-not-found]

    for number in range(15):
        if timers >> number & 1:
            base = getattr(stm, f"TIM{number}")
            # Go on from the very end of a period, so that the first pulse is neither cut short nor drawn out.
            mem32[base + 0x14] = 1
            mem32[base + 0x24] = mem32[base + 0x2C]
            for channel in range(4):
                if mem32[base + 0x18 + 4 * (channel >> 1)] >> 8 * (channel & 1) & 0x63 == 0x60:
                    mem32[base + 0x20] |= 1 << 4 * channel
            mem32[base] = 0x81


def _recover() -> None:
    global held, timers, _low, _first
    low, first, upper, check = [mem32[address(slot)] & 0xFFFFFFFF for slot in range(-_FIRST_SLOT, 0)]
    note = mem32[_NOTE]
    if _RP2:
        upper = 0
        if not low and note & 0xC0007F00 == 0xC0000000:  # An offer empties this mask. The check gives it.
            low = (first ^ check ^ _CHECK) & 0x3FFFFFFF
    check ^= low ^ first ^ upper
    if check in (_CHECK, _CHECK_0_1) and (_RP2 or machine.reset_cause() == machine.SOFT_RESET):
        low |= (upper & 0xFFFF) << 32
        first |= upper >> 16 << 32
        _low, _first = (low, first) if check == _CHECK else (first, low)
        if note >> 31 and hasattr(__main__, "HOLD_LIGHT"):
            held, timers = note >> _SIGNATURE_SHIFT & 0x7FFF, note & _TIMERS
            (_steady_slices if _RP2 else _restart_timers)()
        else:
            release()
            if _RP2:
                pins = low | first
                _stop_dma(sum([1 << n for n in range(8) if pins & 0x30003 << 2 * n]))
        for at in () if _RP2 else (0x40005400, 0x40005800, 0x40005C00):
            # An I2C target (ITEVTEN) that was switched off in mid-transfer holds its lines until SWRST.
            if mem32[at + 4] & 0x200:
                mem32[at] = 0x8000
                mem32[at] = 0
        for slot in range(FIRST_SPARE, SLOTS):
            keep(slot, kept(slot))
    else:
        for slot in range(SLOTS):
            keep(slot, 0)
    protect(0, 0, 0)


_machine = sys.implementation._machine
if ("RP2" if _RP2 else "STM32F4") in _machine and "RISCV" not in _machine:
    _recover()
del _machine, _recover, _stop_dma, _steady_slices, _restart_timers  # Once is enough; free their memory.
