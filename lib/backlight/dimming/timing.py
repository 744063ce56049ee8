"""What a chip allows on a pulsed input, and the timer settings that keep to it."""

from micropython import const

# Leaves room in 16 bits for a full period plus the core's carry.
_MOST_COUNTS = const(50000)

SPIN_US = const(1500)
"""The longest that a callback should wait for a pulse."""


def ms_before(us: int) -> int:
    """How long a timer may take towards a moment this far off, and still leave it ahead. 0 says to spin."""
    return max(us // 1000 - 1, 1) if us > SPIN_US else 0


class Timing:
    """`min_hz` is how slow pulses may get at low levels; None keeps one in every period.

    The first `dead_ns` of each pulse give no light. `most_duty` is of light, and other limits are the pin's.
    """

    def __init__(
        self,
        hz: float,
        allowed_hz: tuple[int, int],
        *,
        min_hz: float | None = None,
        shortest_ns: int = 0,
        dead_ns: int = 0,
        least_duty: float = 0,
        most_duty: float = 1,
        inverted: bool = False,
    ) -> None:
        self.hz = hz
        self.allowed_hz = allowed_hz
        self.min_hz = min_hz
        self.shortest_ns = shortest_ns
        self.dead_ns = dead_ns
        self.least_duty = least_duty
        self.most_duty = most_duty
        self.inverted = inverted

    def dead(self, clock_hz: int, divider: int) -> int:
        """The dead time in counts, rounded down so that no ceiling is passed."""
        return self.dead_ns * clock_hz // (divider * 1_000_000_000)

    def shortest(self, clock_hz: int, divider: int, period: int) -> int:
        """The shortest allowed pulse in counts, rounded up."""
        by_time = -(-self.shortest_ns * clock_hz // (divider * 1_000_000_000))
        by_duty = -(-round(self.least_duty * 1_000_000) * period // 1_000_000)
        return max(by_time, by_duty, self.dead(clock_hz, divider) + 1)

    def fit(self, clock_hz: int, most_counts: int = _MOST_COUNTS) -> tuple[int, int, int, int]:
        """The clock divider, then in counts: the period, the shortest pulse, the longest pulse spacing."""
        hz = int(self.hz)
        divider = -(-clock_hz // (hz * most_counts))
        # A period that is exact lets a whole number of them fill 1 / min_hz.
        for candidate in range(divider, divider * 3 // 2 + 1):
            if clock_hz % (candidate * hz) == 0:
                divider = candidate
                break
        low, high = self.allowed_hz
        period = round(clock_hz / divider / self.hz)
        period = min(max(period, -(-clock_hz // (divider * high))), clock_hz // (divider * low))
        longest = clock_hz // (divider * -int(-self.min_hz // 1)) if self.min_hz else 0
        return divider, period, self.shortest(clock_hz, divider, period), max(longest, period)
