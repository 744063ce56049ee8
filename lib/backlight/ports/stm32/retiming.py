"""Gives a dimming signal on an STM32 another rate, with no wait for a slow period in the engine's timer."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from backlight.dimming.timing import Timing

_SLOWEST_MS = const(25)


def retime(pulses: Any, timing: Timing, duty: float) -> Iterator[int]:
    """`duty` is the first at the new rate. `hold` comes next."""
    is_same = timing.hz == pulses.timing.hz
    pulses.timing = timing
    pulses._fit()
    pulses.floor = pulses._least / (pulses._period << 14)
    if pulses._running and not is_same:
        pulses.hold(duty)
        for _ in range(_SLOWEST_MS):
            if pulses._has_updated():
                break
            yield 1
