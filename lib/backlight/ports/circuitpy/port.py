"""The port for CircuitPython. No Python runs in the background here: `poll()` does that work."""

import os
import time

import microcontroller
import supervisor
from digitalio import DigitalInOut, Pull
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.contract import Bus, Contacts, LineWatch, Signals

CORE = "python"
LOCKS_TO_VSYNC = LOWERS_FLOOR_UNASKED = BACKGROUND = False

_TICKS_MASK = const((1 << 29) - 1)
_REFILL_MS = const(50)
RP2 = LOWERS_FLOOR = os.uname().sysname.startswith("rp2")
FAMILY = "rp2" if RP2 else "stm32"

_taken: dict[int, DigitalInOut] = {}
refills: list[Any] = []
"""The signals whose fades DMA plays."""


def ticks_ms() -> int:
    return supervisor.ticks_ms()


def since(ticks: int) -> int:
    return (ticks_ms() - ticks) & _TICKS_MASK


def sleep_ms(ms: int) -> None:
    # A sleep ends on a tick of 1/1024 s, so it can come out short by one.
    time.sleep((ms + 1) / 1000)


def ticker(callback: Callable[[object], None]) -> Callable[[int], None]:
    return lambda ms: None


def soon(callback: Callable[[object], None]) -> None:
    callback(None)


def in_callback() -> bool:
    return False


def refill() -> int:
    for each in refills:
        each.refill()
    return _REFILL_MS


def pad(pin: int) -> microcontroller.Pin:
    name = f"GPIO{pin}" if RP2 else f"P{chr(65 + (pin >> 4))}{pin & 15:02}"
    return getattr(microcontroller.pin, name)  # type: ignore[attr-defined]


def _take(pin: int) -> DigitalInOut:
    if pin not in _taken:
        _taken[pin] = DigitalInOut(pad(pin))
    return _taken[pin]


def write(pin: int, level: int) -> None:
    _take(pin).switch_to_output(bool(level))


def drives(pin: int, level: int) -> bool:
    """Nothing else can take a pin that is ours."""
    return pin in _taken and _taken[pin].value == bool(level)


def switch(pin: int, level: int) -> Callable[[], None]:
    """While pulses have the pin, it takes `idle` to stop them."""
    return lambda: write(pin, level) if pin in _taken else None


def reader(pin: int, pull_up: bool = True) -> Callable[[], int]:
    line = _take(pin)
    line.switch_to_input(Pull.UP if pull_up else Pull.DOWN)
    return lambda: line.value


def release(pin: int) -> None:
    """The pin floats afterwards."""
    if pin in _taken:
        _taken.pop(pin).deinit()


def protect(enables: int, outputs: int, high: int) -> None:
    """CircuitPython itself releases every pin when it reloads."""


def check_core() -> None:
    """CircuitPython runs on one core."""


light_sleep = sleep_ms  # It idles the processor, and stops no clock.


def signals() -> Signals:
    if RP2:
        from backlight.ports.circuitpy import rp2_pulses

        return rp2_pulses
    from backlight.ports.circuitpy import pulses

    return pulses


def contacts() -> Contacts:
    from backlight.ports.circuitpy import contacts

    return contacts


def line_watch(pin: int, active: int, wake: Callable[[], None]) -> LineWatch:
    from backlight.ports.line_watch import SampledLine

    return SampledLine(pin, active)


def locked_pulse(pin: int, vsync: int, width_us: int, delay_us: int, inverted: bool) -> Any:
    raise ValueError("locking to VSYNC needs MicroPython")


def bus(number: int, sda: int, scl: int) -> Bus:
    from backlight.ports.circuitpy.bus import Bus

    return Bus(sda, scl)


def shared_bus(i2c: object) -> Bus:
    from backlight.ports.circuitpy.bus import SharedBus

    return SharedBus(i2c)


def analog_input(pin: int) -> Any:
    from backlight.ports.circuitpy.analog import Analog

    return Analog(pin)


def scaler_signals() -> Any:
    from backlight.ports.circuitpy import capture

    return capture


def bus_target() -> Any:
    return None


def uart() -> Any:
    from backlight.ports.circuitpy.uart import Uart

    return Uart
