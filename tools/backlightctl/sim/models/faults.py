"""The faults that a caller has injected, and the supply that they leave."""

from collections.abc import Mapping

from .arguments import one_of, quantity, whole

COMMON_FAULTS = {
    "power_loss": "The chip alone loses its supply, and with it every latch",
    "supply_sag": "The supply sits at `volts`; the chip locks out and restarts at its own thresholds",
}

_DETAILS = {
    "supply_sag": ("volts",),
    "open_string": ("string",),
    "shorted_string": ("string",),
    "sda_stuck": ("clocks",),
}


class Faults:
    """Strings count from 1. Injecting a string fault again adds a string; removing it mends them all."""

    def __init__(self, known: Mapping[str, str], strings: int) -> None:
        self.active: set[str] = set()
        self.strings = frozenset(range(1, strings + 1))
        self.shorted: set[int] = set()
        self.sda_clocks: int | None = None
        self._known = known
        self._open: set[int] = set()
        self._sag_v = 0.0

    def __contains__(self, fault: str) -> bool:
        return fault in self.active

    @property
    def open(self) -> frozenset[int]:
        return self.strings if "all_strings_open" in self.active else frozenset(self._open)

    @property
    def supply_v(self) -> float:
        """Infinite while the supply is sound, so that it passes every threshold."""
        if "power_loss" in self.active:
            return 0.0
        return self._sag_v if "supply_sag" in self.active else float("inf")

    def check(self, fault: str, details: Mapping[str, object]) -> tuple[int, float, int | None]:
        """Refuse a wrong name or detail. Returns the string, volts and clocks for `add`."""
        one_of("fault", fault, self._known)
        for detail in details:
            one_of(f"detail of {fault}", detail, _DETAILS.get(fault, ()))
        clocks = details.get("clocks")
        return (
            whole("string", details.get("string", 1), 1, len(self.strings)),
            quantity("volts", details.get("volts", 0), zero=True),
            None if clocks is None else whole("clocks", clocks, 1, 1_000_000),
        )

    def add(self, fault: str, string: int, volts: float, clocks: int | None) -> None:
        self.active.add(fault)
        if fault == "open_string":
            self._open.add(string)
        elif fault == "shorted_string":
            self.shorted.add(string)
        elif fault == "supply_sag":
            self._sag_v = volts
        elif fault == "sda_stuck":
            self.sda_clocks = clocks

    def discard(self, fault: str) -> None:
        self.active.discard(fault)
        if fault == "open_string":
            self._open.clear()
        elif fault == "shorted_string":
            self.shorted.clear()
        elif fault == "sda_stuck":
            self.sda_clocks = None
