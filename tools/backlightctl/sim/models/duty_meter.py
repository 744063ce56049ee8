"""How a chip that turns PWM into a steady current measures the duty at its pin."""


class DutyMeter:
    """A period's duty is known at the rise that ends it. A level held past `held_ns` reads as 0 or 1."""

    def __init__(self, held_ns: int) -> None:
        self.held_ns = held_ns
        self.reset(0)

    def reset(self, t_ns: int) -> None:
        self.on = False
        self._edge_ns = t_ns
        self._rose_ns: int | None = None
        self._duties = (0.0, 0.0)

    def held_at_ns(self, t_ns: int, on: bool) -> int:
        """When the present level will count as held."""
        return (self._edge_ns if on is self.on else t_ns) + self.held_ns + 1

    def read(self, t_ns: int, on: bool) -> tuple[float, float]:
        """The duty of the last whole period and of the one before, if the pin is at that level now."""
        if t_ns - self._edge_ns > self.held_ns:
            return float(self.on), float(self.on)
        if on and not self.on and self._rose_ns is not None:
            return (self._edge_ns - self._rose_ns) / (t_ns - self._rose_ns), self._duties[0]
        return self._duties

    def follow(self, t_ns: int, on: bool) -> None:
        """The level that stands as time moves on."""
        self._duties = self.read(t_ns, on)
        if t_ns - self._edge_ns > self.held_ns:
            self._rose_ns = None
        if on is not self.on:
            self.on = on
            self._edge_ns = t_ns
            if on:
                self._rose_ns = t_ns
