"""Reads a backlight's pins back, with hardware that plays no part in driving them. Loaded on first use."""

from micropython import const

from backlight.controller import live
from backlight.loading import free_transient, load
from backlight.options.checks import number
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.ports.contract import Output

_LONGEST_MS = const(5000)  # The console hears nothing meanwhile.
_WATCH_MS = const(25)  # Longer than any period
_BUS_LINES = ("sda", "scl")


def _check_port(backlight: Backlight) -> None:
    backlight.controller.check_open()
    if not port.BACKGROUND:
        raise OSError("cannot measure on CircuitPython, which lets nothing else read a pin that is in use")


def _capture_pin(jumper: Any, profile: str) -> Output:
    """On an STM32: a pin that no backlight has, on channel 1 or 2 of a timer that nothing uses."""
    from backlight.options.board import Board
    from backlight.ports.stm32.meter import is_running

    board = Board(profile)
    outputs = [board.output("", board.pin("", label)) for label in load("boards." + profile).TIMERS]
    free_transient()
    taken = [resource for each in live for resource in each.settings.claims]
    free = {
        board.label(output[0]): output
        for output in outputs
        if output[2] <= 2
        and "the pin " + board.label(output[0]) not in taken
        and board.timer_name.format(output[1]) not in taken
        and not is_running(output[1])
    }
    choices = "Name one of these: " + ", ".join(sorted(free)) if free else "None is free"
    if jumper is None:
        raise OSError(f"cannot measure without a jumper from the dimming pin to a capture pin. {choices}")
    label = board.label(board.pin("the jumper", jumper))
    if label not in free:
        raise ValueError(f"{label} is not a free capture pin. {choices}")
    return free[label]


def measure(backlight: Backlight, ms: float, jumper: Any) -> dict[str, Any]:
    number("ms", ms, 1, _LONGEST_MS)
    _check_port(backlight)
    driver = backlight.driver
    if not driver.dimming:
        raise OSError(f"cannot measure: this {backlight.chip} is dimmed over its bus, and has no pulses")
    role, lit = driver.dimming
    if port.FAMILY == "rp2":
        from backlight.ports.rp2.meter import time_pulses as time_on_pad

        if jumper is not None:
            raise ValueError("this board needs no jumper: leave the pin out")
        figures = time_on_pad(driver.pins[role], lit, ms)
    else:
        from backlight.ports.stm32.meter import time_pulses as time_on_jumper

        figures = time_on_jumper(_capture_pin(jumper, backlight.settings.in_force["board"]), lit, ms)
    return dict(zip(("hz", "duty", "shortest_us", "longest_gap_us"), figures))


def pad_levels(backlight: Backlight) -> dict[str, str]:
    """Whether each pad is "low", "high" or "moving", by role. A pulse of a few microseconds can be missed."""
    _check_port(backlight)
    from time import sleep_us

    from machine import Pin

    pins = backlight.driver.pins
    lines = {role: Pin(port.pad(pins[role])) for role in pins if role not in _BUS_LINES}
    seen = {role: 0 for role in lines}
    start, pause_us = port.ticks_ms(), 0
    while port.since(start) < _WATCH_MS:
        for role in lines:
            seen[role] |= 1 << lines[role].value()
        pause_us = (pause_us + 1) % 13  # Readings at an even pace could keep step with the PWM.
        sleep_us(pause_us)
    return {role: ("low", "high", "moving")[seen[role] - 1] for role in seen}
