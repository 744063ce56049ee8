"""Importing this makes the backlights of the last run dark. Do it on the first line of boot.py.

A soft reset stops or freezes PWM, leaves EN high, and on an RP2 can leave DMA running. So each run leaves a
note of its pins in registers that a soft reset spares, and `_recover` acts on it. If the last run offered its
light and boot.py has set HOLD_LIGHT, the light stays on, steady, until it is taken over or released.

This stands outside the package so that it loads in milliseconds. The build joins its parts into one file.
"""

import sys

from micropython import const

import __main__
from backlight_safe_parts.note import read_offer, read_pins, write_offer, write_pins
from backlight_safe_parts.words import FIRST_SPARE as FIRST_SPARE
from backlight_safe_parts.words import RP2
from backlight_safe_parts.words import SLOTS as SLOTS
from backlight_safe_parts.words import address as address
from backlight_safe_parts.words import keep as keep
from backlight_safe_parts.words import kept as kept

try:
    import umachine as machine  # The u spares a 3 ms search for a file that would replace the built-in.
except ImportError:
    import machine  # type: ignore[no-redef]

if RP2:
    from backlight_safe_parts.rp2 import lower_gpios, slices_of, steady_slices, stop_dma
else:
    from backlight_safe_parts.stm32 import free_i2c_lines, restart_timers

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_LETTER_A = const(65)

held: int | None = None
"""The signature of the offer whose light is being held."""
timers = 0
"""A bit for each slice or timer that makes a backlight's pulses."""
_offered: int | None = None  # The signature of this run's offer
_low = 0  # This run's pins that are dark when low
_last_low = _last_first = 0  # The last run's two masks, until they are released


def protect(enables: int, outputs: int, high: int) -> None:
    """Note this run's pins, as masks of 48 bits. Those in `high` are dark when high."""
    global _low
    offer(None)
    _low = outputs & ~high
    write_pins(_low, enables | high, timers)


def offer(signature: int | None) -> None:
    """Let the next soft reset hold the light, under a signature of 15 bits. None takes that back."""
    global _offered
    if signature is not None:
        _offered = signature  # First, so that an offer that Ctrl-C cuts short is still taken back.
    if _offered is not None:
        write_offer(signature, timers, _low)
        _offered = signature


def note_timer(number: int, running: bool) -> None:
    global timers
    timers = timers & ~(1 << number) | running << number
    if RP2:  # boot.py starts these slices again whether or not the light is held.
        write_offer(_offered, timers, _low)


def release(spared: int = 0) -> None:
    """Take each EN of the last run to its dark level, then its other outputs, but for this mask of pins."""
    global held, timers, _last_low, _last_first
    if RP2:
        lower_gpios(_last_low & ~spared)  # All at once, since the loop takes 0.1 ms for each pin.
    for pins in _last_first & ~spared, _last_low & ~_last_first & ~spared:
        pin = 0
        while pins:
            if pins & 1:  # An STM32 has 16 pins to a port.
                pad = pin if RP2 else getattr(machine.Pin.cpu, chr(_LETTER_A + (pin >> 4)) + str(pin & 15))
                machine.Pin(pad, machine.Pin.OUT, value=~_last_low >> pin & 1)
            pins >>= 1
            pin += 1
    if held is not None and not spared:
        timers = 0
    held, _last_low, _last_first = None, 0, 0


def boot() -> tuple[Any, dict[str, Any]]:
    """Start the firmware, and return `bl` and `backlights`. If it cannot load, a held light goes out."""
    try:
        from backlight import startup

        return startup.start(), startup.backlights
    finally:
        release()


def _recover() -> None:
    """Hold the last run's light if it may be held, or else put it out. Then begin this run's note."""
    global held, timers, _last_low, _last_first
    # Any other reset clears an RP2's words, but not an STM32's.
    pins = read_pins() if RP2 or machine.reset_cause() == machine.SOFT_RESET else None
    if pins:
        _last_low, _last_first = pins
        if hasattr(__main__, "HOLD_LIGHT"):
            held, timers = read_offer()
        if held is None:
            release()
            if RP2:
                stop_dma(slices_of(pins[0] | pins[1]))
        elif RP2:
            stop_dma(timers)
            steady_slices(timers)
        else:
            restart_timers(timers)
        if not RP2:
            free_i2c_lines()
    for slot in range(SLOTS):  # Only levels stay, and none after a power-up.
        keep(slot, kept(slot) if pins else 0)
    protect(0, 0, 0)


_machine = sys.implementation._machine
if ("RP2" in _machine and "RISCV" not in _machine) if RP2 else "STM32F4" in _machine:
    _recover()
