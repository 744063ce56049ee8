"""Judges a dimming input against a datasheet's frequency, width and duty limits.

The datasheets give the limits but not how to read a changing waveform. The readings taken:

- Limits apply while the chip is enabled. A pulse that EN or a power loss cuts off is a shutdown.
  One that began before the chip was enabled is measured as it was at the pin.
- A period runs from one pulse to the next, so periods may be left out down to the lowest frequency.
- A timer holds one edge of its pulses fixed, and a change of duty moves the other. So a period is out of
  range only if it is so by both edges, and it is judged when its second pulse ends.
- A dark gap between two pulses that is longer than the longest period is too slow, each time. Off is EN.
- Light held for longer than the longest period is steady, not a period. So is a pulse that is long enough to
  contain a period at 100 % duty. Three such intervals of like length in a row, or eight of any length, are a
  train that repeats too slowly.
- Where there is no EN, a long dark gap is how the light is switched off. It counts as such an interval, and
  it takes four good periods to break the row.
- Frequencies get 0.1 % for clock tolerance. Widths get 1 ns for the rounding of timestamps.
"""

from .violations import Report

CLOCK_TOLERANCE = 0.001
ROUNDING_NS = 1
SLOW_ALIKE = 3
SLOW_ANY = 8
ALIKE_WITHIN = 0.1
GOOD_RUN = 4


def longest_period_ns(min_hz: float) -> int:
    return int(1e9 / (min_hz * (1 - CLOCK_TOLERANCE))) + ROUNDING_NS


class PulseTrain:
    """Reports the rules `<pin>_too_fast`, `<pin>_too_slow`, `<pin>_too_short` and `<pin>_duty`."""

    def __init__(
        self,
        report: Report,
        pin: str,
        hz: tuple[float, float],
        min_on_ns: int = 0,
        min_duty: float = 0.0,
        *,
        has_enable: bool = True,
    ) -> None:
        self.on = False
        self.edge_ns = 0
        self.run_from_ns = -1
        """When the latest unbroken run of pulses began, enabled or not; -1 before the first pulse."""
        self.gap_ns = 0
        """The latest dark gap of that run."""
        self.limits = hz, min_on_ns, min_duty
        self._report = report
        self._pin = pin
        self._hz = hz
        self.widen(hz)
        self._min_on_ns = min_on_ns
        self._min_duty = min_duty
        self._has_enable = has_enable
        self._gap_reported = False
        self._enabled_ns: int | None = None
        self._period_from_ns: int | None = None
        self._last_pulse: tuple[int, int] | None = None  # Its start and its end
        self._slow_run = self._alike_run = self._slow_ns = self._good_run = 0

    def widen(self, hz: tuple[float, float]) -> None:
        """Take these rates too, from now on."""
        self._hz = min(self._hz[0], hz[0]), max(self._hz[1], hz[1])
        self._shortest_ns = int(1e9 / (self._hz[1] * (1 + CLOCK_TOLERANCE)))
        self.longest_ns = longest_period_ns(self._hz[0])

    def running(self, t_ns: int) -> bool:
        """Whether the input is lit, or its next pulse is not yet overdue."""
        return self.on or (self.run_from_ns >= 0 and t_ns - self.edge_ns <= self.longest_ns)

    def follow(self, t_ns: int, on: bool, enabled: bool) -> None:
        """The input and the chip's enable, as they stand after everything that happened at `t_ns`."""
        if not enabled:
            self._enabled_ns = self._period_from_ns = self._last_pulse = None
            self._slow_run = 0
        elif self._enabled_ns is None:
            self._enabled_ns = t_ns
        if on is not self.on:
            self.edge(t_ns, on)

    def judge_gap(self, t_ns: int) -> None:
        """Report the present dark gap, once, if it began while enabled and has grown too long."""
        gap_ns = t_ns - self.edge_ns
        if self.on or gap_ns <= self.longest_ns or self._gap_reported or not self._has_enable:
            return
        if self._enabled_ns is not None and self._enabled_ns < self.edge_ns:
            self._gap_reported = True
            detail = f"dark for {gap_ns / 1e6:.3f} ms; the longest period is {1e3 / self._hz[0]:.4g} ms"
            self._report(t_ns, f"{self._pin}_too_slow", detail)

    def edge(self, t_ns: int, on: bool) -> None:
        """The input changed, and the enable did not."""
        before_ns = self.edge_ns
        if on:
            self.gap_ns = t_ns - before_ns
            if self.gap_ns > self.longest_ns or self.run_from_ns < 0:
                self.judge_gap(t_ns)
                self.run_from_ns, self.gap_ns = t_ns, self._shortest_ns
                if self._gap_reported:
                    self._gap_reported, self._last_pulse = False, None
        self.edge_ns = t_ns
        self.on = on
        if self._enabled_ns is None:
            return
        from_ns = self._period_from_ns
        if on:
            self._period_from_ns = t_ns
            if self._min_duty and from_ns is not None:
                self._judge_duty(t_ns - from_ns, before_ns - from_ns)
            return
        if t_ns - before_ns + ROUNDING_NS < self._min_on_ns and t_ns > self._enabled_ns:
            self._broke("too_short", f"on for {t_ns - before_ns} ns; the least is {self._min_on_ns} ns")
        if from_ns is None:
            return
        last = self._last_pulse
        self._last_pulse = from_ns, t_ns
        if last is None:
            return
        by_start_ns, by_end_ns = from_ns - last[0], t_ns - last[1]
        if by_start_ns > self.longest_ns and by_end_ns > self.longest_ns:
            self._judge_long(by_start_ns, last[1] - last[0], t_ns - from_ns)
            return
        self._good_run += 1
        if self._has_enable or self._good_run >= GOOD_RUN:
            self._slow_run = 0
        if by_start_ns < self._shortest_ns and by_end_ns < self._shortest_ns:
            self._broke("too_fast", f"{1e9 / by_start_ns:.1f} Hz; the most is {self._hz[1]} Hz")

    def _judge_duty(self, period_ns: int, on_ns: int) -> None:
        if period_ns <= self.longest_ns and on_ns + ROUNDING_NS < (period_ns - ROUNDING_NS) * self._min_duty:
            self._broke("duty", f"{on_ns / period_ns:.3%}; the least is {self._min_duty:.0%}")

    def _judge_long(self, period_ns: int, on_ns: int, next_on_ns: int) -> None:
        alike = self._slow_run > 0 and abs(period_ns - self._slow_ns) <= ALIKE_WITHIN * period_ns
        self._alike_run = self._alike_run + 1 if alike else 1
        self._slow_run += 1
        self._good_run = 0
        self._slow_ns = period_ns
        held = max(on_ns, next_on_ns) >= self._shortest_ns or period_ns - on_ns > self.longest_ns
        if not held or self._alike_run >= SLOW_ALIKE or self._slow_run >= SLOW_ANY:
            self._broke("too_slow", f"{1e9 / period_ns:.2f} Hz; the least is {self._hz[0]} Hz")

    def _broke(self, limit: str, detail: str) -> None:
        self._report(self.edge_ns, f"{self._pin}_{limit}", detail)
