"""A logic pin, a series resistor, and a capacitor that a load resistor bleeds."""

from math import expm1

SETTLED_V = 1e-9


class RcFilter:
    """`tau_ms` is the time constant with the load in place. The load lowers the voltage too."""

    def __init__(self, logic_v: float, series_ohm: float, load_ohm: float, tau_ms: float) -> None:
        self.high_v = logic_v * load_ohm / (load_ohm + series_ohm)
        self.tau_ns = max(tau_ms * 1e6, 1.0)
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
