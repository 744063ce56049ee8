"""What the light sensors share: the light that falls on them, their conversions, and their connector."""

from collections.abc import Callable
from typing import ClassVar

from .arguments import one_of, quantity
from .violations import ViolationLog

Lux = float | Callable[[int], float]
"""Steady, or a function of the time in nanoseconds."""

FULL_COUNT = 0xFFFF
FASTEST_BUS_HZ = 400_000
SAMPLE_NS = 500_000
"""Fine enough for mains flicker. Anything faster belongs in `glow`."""
_MEMORY_NS = 10_000_000_000


class LightSensor:
    """A target for `Board.attach_i2c`. It reports the mean light of its last whole conversion.

    `glow(t0_ns, t1_ns)` is more light, given as its mean between two times: the panel's own, say. Both it and
    a `lux` function are asked about the past, up to two conversions back, whenever the sensor is addressed.
    """

    ADDRESSES: ClassVar[tuple[int, ...]]
    RULES: ClassVar[dict[str, str]] = {
        "bus_clock": "SCL is above 400 kHz",
        "undefined": "A command, register or setting that the sensor does not have",
    }
    FAULTS: ClassVar[dict[str, str]] = {
        "unplugged": "SDA and SCL are parted: no answer, but it goes on measuring",
        "power_loss": "No answer, and it comes back asleep with a count of 0",
    }

    def __init__(
        self, lux: Lux = 100, address: int | None = None, glow: Callable[[int, int], float] | None = None
    ) -> None:
        self.address = self.ADDRESSES[0] if address is None else address
        if self.address not in self.ADDRESSES:
            raise ValueError(f"address must be {' or '.join(map(hex, self.ADDRESSES))}, not {address!r}")
        self.glow = glow
        self.faults: set[str] = set()
        self._log = ViolationLog()
        self.violations = self._log.kept
        self._light: list[tuple[int, Lux]] = []
        self._selected = False
        self._position = 0  # Bytes since the START
        self._power_up()
        self.set_lux(0, lux)

    @property
    def measuring(self) -> bool:
        """As of the last time that it was addressed."""
        return self._from_ns is not None

    def set_lux(self, t_ns: int, lux: Lux) -> None:
        """The light from this time on, which may be in the future. It replaces any later change."""
        source = lux if callable(lux) else quantity("lux", lux, zero=True)
        self._light = [*(step for step in self._light if step[0] < t_ns), (t_ns, source)]

    def inject(self, t_ns: int, fault: str) -> None:
        one_of("fault", fault, self.FAULTS)
        self.faults.add(fault)
        self._selected = False
        if fault == "power_loss":
            self._power_up()

    def remove(self, t_ns: int, fault: str) -> None:
        one_of("fault", fault, self.FAULTS)
        self.faults.discard(fault)

    def bus_start(self, t_ns: int, address: int, read: bool, clock_hz: float) -> bool:
        self._selected = address == self.address and not self.faults
        self._position = 0
        if self._selected:
            if clock_hz > FASTEST_BUS_HZ * 1.001:
                self._log.report(t_ns, "bus_clock", f"{clock_hz / 1000:.1f} kHz")
            self._convert(t_ns)
        return self._selected

    def bus_write(self, t_ns: int, byte: int) -> bool:
        self._position += 1
        return self._selected and self._take(t_ns, self._position - 1, byte)

    def bus_read(self, t_ns: int) -> int:
        self._position += 1
        word = self._word() if self._selected else b""
        return word[self._position - 1] if self._position <= len(word) else 0xFF

    def bus_stop(self, t_ns: int) -> None:
        self._selected = False

    def _power_up(self) -> None:
        self._count = 0
        self._from_ns: int | None = None  # When the conversion under way began

    def _convert(self, t_ns: int) -> None:
        """Keep the count of the last conversion to have ended by now."""
        length_ns = self._conversion_ns()
        if self._from_ns is None or t_ns < self._from_ns + length_ns:
            return
        done = (t_ns - self._from_ns) // length_ns if self._repeats() else 1
        end_ns = self._from_ns + done * length_ns
        self._count = min(self._counts(self._mean_lux(end_ns - length_ns, end_ns)), FULL_COUNT)
        self._from_ns = end_ns if self._repeats() else None
        while len(self._light) > 1 and self._light[1][0] < t_ns - _MEMORY_NS:
            del self._light[0]

    def _mean_lux(self, t0_ns: int, t1_ns: int) -> float:
        total = 0.0
        ends = [*(t_ns for t_ns, _ in self._light[1:]), t1_ns]
        for (from_ns, source), until_ns in zip(self._light, ends, strict=True):
            start_ns = max(from_ns, t0_ns)
            if (length_ns := min(until_ns, t1_ns) - start_ns) > 0:
                total += length_ns * _mean(source, start_ns, length_ns)
        return total / (t1_ns - t0_ns) + (self.glow(t0_ns, t1_ns) if self.glow else 0)

    def _repeats(self) -> bool:
        return True

    def _conversion_ns(self) -> int:
        raise NotImplementedError

    def _counts(self, lux: float) -> int:
        """At the present settings, before the counter's limit."""
        raise NotImplementedError

    def _take(self, t_ns: int, position: int, byte: int) -> bool:
        """A written byte, counted from 0. Returns the acknowledge."""
        raise NotImplementedError

    def _word(self) -> bytes:
        """What a read returns."""
        raise NotImplementedError


def _mean(source: Lux, start_ns: int, length_ns: int) -> float:
    if not callable(source):
        return source
    count = -(-length_ns // SAMPLE_NS)
    times = (start_ns + (2 * n + 1) * length_ns // (2 * count) for n in range(count))
    return sum(max(source(t_ns), 0) for t_ns in times) / count
