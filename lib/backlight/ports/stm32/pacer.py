"""The timer whose hard callback steps every fade. It runs only while there is one.

A soft reset stops each `pyb.Timer` and its interrupt before the heap is cleared, so no step outlives it.
"""

import stm
from machine import mem32
from micropython import const
from pyb import Timer

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    Step = Callable[[object], None]

# A step holds the pulses' update back for a moment. At a round rate, that could meet each of their wraps.
STEP_US = const(1004)
_NUMBER = const(11)
_DIER = stm.TIM11 + 0x0C
_PRESCALER = stm.TIM11 + 0x28
_RELOAD = stm.TIM11 + 0x2C

_steps: dict[object, Step] = {}


def _both(first: Step, second: Step) -> Step:
    """No loop, because the interpreter raises a pending Ctrl-C at a jump, and here it would be lost."""

    def step(timer: object) -> None:
        first(timer)
        second(timer)

    return step


def intact() -> bool:
    """In whole counts, since a float would allocate."""
    if not mem32[stm.TIM11] & mem32[_DIER] & 1:
        return False
    due = Timer(_NUMBER).source_freq() // 1000 * STEP_US // 1000
    return abs((mem32[_PRESCALER] + 1) * (mem32[_RELOAD] + 1) - due) < due // 1000


def add(owner: object, step: Step) -> None:
    _steps[owner] = step
    for other in _steps:
        if other is not owner:
            step = _both(_steps[other], step)
    if not intact():
        Timer(_NUMBER, freq=1e6 / STEP_US)  # type: ignore[call-overload]  # It takes a float too.
    Timer(_NUMBER).callback(step)


def remove(owner: object) -> None:
    """This needs no memory, so while other fades go on, the step is still called. Make it harmless first."""
    if owner in _steps:
        if len(_steps) == 1:
            Timer(_NUMBER).deinit()
        del _steps[owner]
