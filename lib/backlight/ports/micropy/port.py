"""The port for MicroPython. What differs between the RP2040 and the STM32 is in their own modules."""

import sys
from time import sleep_ms as sleep_ms
from time import ticks_diff, ticks_us
from time import ticks_ms as ticks_ms

from machine import Pin, Timer, lightsleep, mem32
from micropython import const, schedule

from backlight.dimming.core import CORE as CORE
from backlight_safe import protect as protect

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.contract import Bus, Contacts, LineWatch, Signals

LOCKS_TO_VSYNC = _RP2 = sys.platform == "rp2"
LOWERS_FLOOR = LOWERS_FLOOR_UNASKED = BACKGROUND = True
FAMILY = "rp2" if _RP2 else "stm32"

_CPUID = const(0xD0000000)
_QUEUE_DEPTH = const(8)  # Of scheduled callbacks.

_lines: dict[int, Pin] = {}


def since(ticks: Any) -> int:
    ms = ticks_diff(ticks_ms(), ticks)
    return ms if ms > 0 else -ms


def ticker(callback: Callable[[object], None]) -> Callable[[int], None]:
    timer = Timer(-1)

    def every(ms: int) -> None:
        # Periodic, which is the default, because a tick that finds the scheduler's queue full is lost.
        if ms:
            timer.init(period=ms, callback=callback)
        else:
            timer.deinit()

    return every


def soon(callback: Callable[[object], None]) -> None:
    try:
        schedule(callback, None)
    except RuntimeError:
        pass  # The queue is full. The engine's next tick does the same work.


def in_callback() -> bool:
    """Callbacks never nest, so one that is scheduled now runs only if the caller is not in another."""
    ran: list[object] = []
    soon(ran.append)
    for _ in range(_QUEUE_DEPTH):
        ticks_us()  # The interpreter runs what is scheduled as a loop goes round.
    return not ran


def refill() -> int:
    """Interrupts do that here."""
    return 0


def spin(address: int, mask: int, limit_us: int) -> None:
    """Wait for any of these bits in a register, or until the time is up."""
    start = ticks_us()
    while not mem32[address] & mask and ticks_diff(ticks_us(), start) < limit_us:
        pass


def pad(pin: int) -> Any:
    """What `Pin` takes for this pin."""
    return pin if _RP2 else getattr(Pin.cpu, chr(65 + (pin >> 4)) + str(pin & 15))


def _line(pin: int) -> Pin:
    if pin not in _lines:
        _lines[pin] = Pin(pad(pin))
    return _lines[pin]


def write(pin: int, level: int) -> None:
    _line(pin).init(Pin.OUT, value=level)


def drives(pin: int, level: int) -> bool:
    line = _lines.get(pin) or _line(pin)
    return line.value() == level and (_RP2 or line.mode() == Pin.OUT)


def switch(pin: int, level: int) -> Callable[[], None]:
    line = _line(pin)
    return lambda: line.init(Pin.OUT, value=level)


def reader(pin: int, pull_up: bool = True) -> Callable[[], int]:
    return Pin(pad(pin), Pin.IN, Pin.PULL_UP if pull_up else Pin.PULL_DOWN).value


def release(pin: int) -> None:
    """MicroPython does not reserve pins, so an output stays dark."""


def check_core() -> None:
    if _RP2 and mem32[_CPUID]:
        raise OSError("backlight: call it from core 0, not from a thread on core 1")


def light_sleep(ms: int) -> None:
    """Any timer ends a light sleep early."""
    start = ticks_ms()
    while since(start) < ms:
        lightsleep(max(ms - since(start), 1))


def signals() -> Signals:
    if _RP2:
        from backlight.ports.rp2 import pulses as rp2_pulses

        return rp2_pulses
    from backlight.ports.stm32 import pulses as stm32_pulses

    return stm32_pulses


def contacts() -> Contacts:
    from backlight.ports.micropy import contacts

    return contacts


def line_watch(pin: int, active: int, wake: Callable[[], None]) -> LineWatch:
    if _RP2:
        from backlight.ports.rp2.line_watch import InterruptLine

        return InterruptLine(pin, active, wake)
    from backlight.ports.line_watch import SampledLine

    return SampledLine(pin, active)


def locked_pulse(pin: int, vsync: int, width_us: int, delay_us: int, inverted: bool) -> Any:
    from backlight.ports.rp2.vsync import LockedPulse

    return LockedPulse(pin, vsync, width_us, delay_us, inverted)


def bus(number: int, sda: int, scl: int) -> Bus:
    from backlight.ports.micropy.bus import Bus

    return Bus(number, pad(sda), pad(scl))


def shared_bus(i2c: object) -> Bus:
    from backlight.ports.micropy.bus import shared

    return shared(i2c)


def analog_input(pin: int) -> Any:
    from backlight.ports.micropy.analog import Analog

    return Analog(pin)


def scaler_signals() -> Any:
    if _RP2:
        from backlight.ports.rp2 import capture as rp2_capture

        return rp2_capture
    from backlight.ports.stm32 import capture as stm32_capture

    return stm32_capture


def bus_target() -> Any:
    if sys.implementation.version < (1, 26):
        return None
    if _RP2:
        from backlight.ports.rp2.target import Rp2Target

        return Rp2Target
    from backlight.ports.stm32.target import Stm32Target

    return Stm32Target


def uart() -> Any:
    if _RP2:
        from backlight.ports.rp2.uart import Rp2Uart

        return Rp2Uart
    from backlight.ports.stm32.uart import Stm32Uart

    return Stm32Uart
