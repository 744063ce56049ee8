"""Times the pulses that a jumper brings to a spare timer of an STM32, in PWM input mode (RM0383 13.3.6).

The timer holds only the last period, so above some 20 kHz this sees a sample of them.
"""

from time import sleep_us, ticks_diff, ticks_us

import stm
from machine import Pin, mem32
from micropython import const
from pyb import Timer

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from backlight.ports.contract import Output

_SMCR = const(0x08)
_SR = const(0x10)
_CCMR1 = const(0x18)
_CCER = const(0x20)
_CCR0 = const(0x30)
_CEN = const(0x01)
_URS = const(0x04)  # Only an overflow raises the update flag.
_OVERFLOWED = const(1)
_SWAP_EDGES = const(0x22)

_SLOWEST = const(64)  # The divider at which 16 bits count 25 ms or more on every timer.
_MOST_COUNTS = const(30_000)  # Leaves room for a period that is twice as long.
_SURVEY_MS = const(45)
_REST_US = const(20)


def is_running(number: int) -> bool:
    return bool(mem32[getattr(stm, f"TIM{number}")] & _CEN)


class _Stopwatch:
    """The start of each pulse captures the period and restarts the count. Its end captures the width."""

    def __init__(self, capture: Output, lit: int) -> None:
        _, self._timer_number, self._channel = capture
        self._lit = lit
        self._base = getattr(stm, f"TIM{self._timer_number}")
        self.overflowed = False

    def set_divider(self, divider: int) -> float:
        """Start afresh, and return the counts in a second."""
        base, first = self._base, self._channel == 1
        timer = Timer(self._timer_number, prescaler=divider - 1, period=0xFFFF)
        mem32[base + _CCER] = 0
        mem32[base + _CCMR1] = 0x0201 if first else 0x0102
        mem32[base + _CCER] = (0x31 if first else 0x13) ^ (0 if self._lit else _SWAP_EDGES)
        mem32[base + _SMCR] = 0x44 + 0x10 * self._channel
        mem32[base] = _CEN | _URS
        return timer.source_freq() / divider

    def periods(self, ms: float) -> Iterator[tuple[int, int]]:
        """The counts in each whole period, and in its pulse."""
        status, begun = self._base + _SR, 1 << self._channel
        period_at, width_at = [self._base + _CCR0 + 4 * each for each in (self._channel, 3 - self._channel)]
        whole = self.overflowed = False
        mem32[status] = 0
        start = ticks_us()
        while ticks_diff(ticks_us(), start) < 1000 * ms:
            flags = mem32[status]
            if flags & begun:
                width, period = mem32[width_at], mem32[period_at]
                mem32[status] = ~flags
                if whole and flags & _OVERFLOWED:
                    self.overflowed = True
                elif whole:
                    yield period, width
                whole = True
            else:
                sleep_us(_REST_US)

    def close(self) -> None:
        Timer(self._timer_number).deinit()
        mem32[self._base + _SMCR] = mem32[self._base + _CCMR1] = 0


def _add_up(stopwatch: _Stopwatch, divider: int, ms: float) -> tuple[float, float, float, float] | None:
    counts_hz = stopwatch.set_divider(divider)
    count = total = total_lit = longest_gap = 0
    shortest = 0xFFFF
    for period, width in stopwatch.periods(ms):
        count += 1
        total += period
        total_lit += width
        shortest, longest_gap = min(shortest, width), max(longest_gap, period - width)
    if not total:
        return None
    count_us = 1e6 / counts_hz
    return counts_hz * count / total, total_lit / total, shortest * count_us, longest_gap * count_us


def time_pulses(capture: Output, lit: int, ms: float) -> tuple[float, float, float | None, float]:
    """Pulses a second, their duty, and in microseconds the shortest pulse and the longest gap."""
    pin, number, _ = capture
    stopwatch = _Stopwatch(capture, lit)
    line = Pin(pad(pin))
    try:
        # 16 bits cannot time both 100 Hz and a pulse of 500 ns, so a first look chooses the divider.
        stopwatch.set_divider(_SLOWEST)
        # Only now is the channel sure to be an input. A pull would fight the driver's own resistor.
        line.init(Pin.ALT, alt=1 if number < 3 else 2 if number < 8 else 3)
        longest = 0
        for period, _ in stopwatch.periods(_SURVEY_MS):
            longest = max(longest, period)
        found = _add_up(stopwatch, longest * _SLOWEST // _MOST_COUNTS + 1 if longest else _SLOWEST, ms)
        if stopwatch.overflowed:  # The pulses have slowed since that look.
            found = _add_up(stopwatch, _SLOWEST, ms)
        return found or ((0, 1, None, 0) if line.value() == lit else (0, 0, None, 1000 * ms))
    finally:
        line.init(Pin.IN)
        stopwatch.close()
