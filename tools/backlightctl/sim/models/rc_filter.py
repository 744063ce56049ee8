"""A logic pin, a series resistor, and a capacitor that a load resistor bleeds."""

from math import expm1

SETTLED_V = 1e-9


class RcFilter:
    """`rc_ms` is the series resistor times the capacitor. The load lowers both the voltage and the lag."""

    def __init__(self, logic_v: float, series_ohm: float, load_ohm: float, rc_ms: float) -> None:
        divider = load_ohm / (load_ohm + series_ohm)
        self.high_v = logic_v * divider
        self.tau_ns = max(rc_ms * 1e6 * divider, 1.0)
        self.target_v = 0.0
        self.volts = 0.0

    @property
    def settled(self) -> bool:
        return abs(self.volts - self.target_v) < SETTLED_V

    def run(self, length_ns: int) -> float:
        """Move towards `target_v` for that long. Returns the mean voltage on the way."""
        taus = length_ns / self.tau_ns
        change = (self.volts - self.target_v) * expm1(-taus)
        self.volts += change
        return self.target_v - change / taus
