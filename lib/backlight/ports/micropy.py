"""The port for MicroPython. What differs between the RP2040 and the STM32 is in their own modules."""

import sys
from time import sleep_ms as sleep_ms
from time import ticks_diff, ticks_ms, ticks_us

from machine import Pin, Timer, mem32
from micropython import const

from backlight.dimming.core import CORE as CORE
from backlight.loading import load
from backlight_safe import protect as protect

_TYPING = const(False)
if _TYPING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.interface import Bus, Signals

LOCKS_TO_VSYNC = _RP2 = sys.platform == "rp2"
LOWERS_FLOOR = True


def since(ticks: int) -> int:
    return abs(ticks_diff(ticks_ms(), ticks))


def ticker(callback: Callable[[object], None]) -> Callable[[int], None]:
    timer = Timer(-1)

    def every(ms: int) -> None:
        # Periodic, because a tick that finds the scheduler's queue full is lost.
        timer.deinit()
        if ms:
            timer.init(mode=Timer.PERIODIC, period=ms, callback=callback)

    return every


def spin(address: int, mask: int, limit_us: int) -> None:
    """Wait for any of these bits in a register, or until the time is up."""
    start = ticks_us()
    while not mem32[address] & mask and ticks_diff(ticks_us(), start) < limit_us:
        pass


def pad(pin: int) -> Any:
    """What `Pin` takes for this pin."""
    return pin if _RP2 else getattr(Pin.cpu, chr(65 + (pin >> 4)) + str(pin & 15))


def write(pin: int, level: int) -> None:
    Pin(pad(pin), Pin.OUT, value=level)


def read(pin: int) -> int:
    return Pin(pad(pin), Pin.IN, Pin.PULL_UP).value()


def release(pin: int) -> None:
    """MicroPython does not reserve pins, so an output stays low."""


def store() -> Any:
    return load("ports.micropy_store")


def signals() -> Signals:
    return load("ports.rp2040" if _RP2 else "ports.stm32")


def bus(number: int, sda: int, scl: int) -> Bus:
    return load("ports.micropy_bus").Bus(number, sda, scl)
