"""Gives a dimming signal on an RP2 another rate, with no wait for a slow period in the engine's timer."""

from machine import disable_irq, enable_irq, freq, mem32
from micropython import const

from backlight.dimming.timing import ms_before
from backlight.loading import load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from backlight.dimming.timing import Timing

_SLOW_US = const(3000)  # `Pulses.retime` waits for a few periods. From this length on, that is too long.
_LAST_US = const(1500)  # The end of a period, in which the slice is set up afresh.
_CSR_RUN = const(1)

# A timer may not read a file, so this stays loaded.
_switchover = load("ports.rp2.switchover")
if hasattr(_switchover, "TRANSIENT"):
    del _switchover.TRANSIENT


def retime(pulses: Any, timing: Timing, duty: float) -> Iterator[int]:
    """`duty` is the first at the new rate. `hold` comes next."""
    divider, period, cycles_per_us = pulses._divider, pulses._period, freq() // 1_000_000
    is_same = timing.fit(freq())[:2] == (divider, period)
    if not pulses._running or (period * divider < _SLOW_US * cycles_per_us and not is_same):
        if pulses._running:
            pulses.hold(duty)
        pulses.retime(timing)
        return
    pulses.timing, pulses._clock = timing, 0
    pulses._follow_clock()  # The old pulses play on, for as long as it takes to come back here.
    pulses.floor = pulses._least / (pulses._period << 14)
    if is_same:
        return
    while mem32[pulses._csr] & _CSR_RUN:
        last = mem32[pulses._top] - _LAST_US * cycles_per_us // divider
        left = last - mem32[pulses._counter]
        if left > 0:
            if ms := ms_before(left * divider // cycles_per_us):
                yield ms
        elif _halt_from(pulses, last):
            break
    pulses.start()
    pulses.hold(duty)
    mem32[pulses._counter] = pulses._period - 1  # Its first pulse begins now.


def _halt_from(pulses: Any, count: int) -> bool:
    """Unless a new pulse has begun, which must not be cut short."""
    interrupts = disable_irq()
    try:
        is_in_time: bool = mem32[pulses._counter] >= count
        mem32[pulses._csr] = pulses._mode & ~(_CSR_RUN * is_in_time)
    finally:
        enable_irq(interrupts)
    return is_in_time
