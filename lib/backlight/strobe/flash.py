"""What a strobe is asked to be, and whether a pin's limits allow it."""

from micropython import const

from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

STROBE_HZ = (48, 240)
SPARE = 0.0008
"""How far a rate may pass a limit, for two clocks that differ."""

# Why VSYNC is not followed
NO_VSYNC = "no vsync"
UNSTEADY = "variable refresh"
OUT_OF_RANGE = "rate out of range"

_LEAST_GAP_MS = 0.1
_FRAME_MS = 20.7  # What a pulse and its delay may fill of the longest frame.
KEYS = ("pulse_ms", "hz", "delay_ms", "keep_brightness")


class Flash:
    """With no `hz`, it follows VSYNC."""

    def __init__(self, pulse_ms: Any, hz: Any, delay_ms: Any, keep_brightness: bool) -> None:
        self.pulse_ms: float = pulse_ms
        self.hz: float | None = hz
        self.delay_ms: float = delay_ms
        self.keep_brightness = keep_brightness

    def check(self, chip: str, allowed_hz: tuple[float, float], shortest_ms: float) -> None:
        """Raise ValueError, with what would fit, unless a pin with these limits can play it."""
        low, high = rates(allowed_hz)
        if low > high:
            raise ValueError(f"this {chip} cannot strobe: its pulses must come at {low:.0f} Hz or faster")
        if self.hz is None:
            frame_ms = min(_FRAME_MS, 1000 / low - _LEAST_GAP_MS)
            number("pulse_ms", self.pulse_ms, shortest_ms, frame_ms)
            number("delay_ms", self.delay_ms, 0, frame_ms - self.pulse_ms)
            return
        number(f"hz, for this {chip},", self.hz, low, high)
        number("pulse_ms", self.pulse_ms, shortest_ms, 1000 / self.hz - _LEAST_GAP_MS)
        if self.delay_ms != 0:
            raise ValueError("delay_ms counts from VSYNC: leave hz out")

    def share(self, hz: float) -> float:
        """The part of the time that it is lit for at this rate."""
        return self.pulse_ms * hz / 1000

    def fastest_hz(self) -> float:
        """Of a VSYNC whose frames have room for it."""
        return 1000 / (self.pulse_ms + max(self.delay_ms + 0.02, _LEAST_GAP_MS))

    def options(self) -> dict[str, Any]:
        return dict(zip(KEYS, (self.pulse_ms, self.hz, self.delay_ms, self.keep_brightness)))


def rates(allowed_hz: tuple[float, float]) -> tuple[float, float]:
    """Those at which a pin with these limits can strobe."""
    return max(allowed_hz[0], STROBE_HZ[0]), min(allowed_hz[1], STROBE_HZ[1])


def fits(hz: float, allowed_hz: tuple[float, float]) -> bool:
    return allowed_hz[0] * (1 - SPARE / 2) <= hz <= allowed_hz[1] * (1 + SPARE / 2)
