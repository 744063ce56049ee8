"""What the LEDs do, as their model saw it."""

import itertools
import json
from dataclasses import dataclass

from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios.display import MS, Display

WINDOW_MS = 50
"""Two periods of the slowest light that any chip allows."""

_PAUSE_NS = 1 * MS
_INDENT = " " * 10


@dataclass(frozen=True)
class Reading:
    mean_ma: float
    """Per lit string."""
    peak_ma: float
    share: float
    """The mean, of full scale."""
    pulse_hz: float | None
    strings: int
    state: str

    def __str__(self) -> str:
        if not self.mean_ma:
            return "dark"
        strings = f"{self.strings} string{'s' * (self.strings != 1)}"
        return f"{self.mean_ma:.4g} mA ({100 * self.share:.3g} %) in {strings}, {self.shape}"

    @property
    def shape(self) -> str:
        if not self.pulse_hz:
            return "no pulses" if self.mean_ma else ""
        rate = f"{self.pulse_hz / 1000:.3g} kHz" if self.pulse_hz > 999.5 else f"{self.pulse_hz:.3g} Hz"
        return f"{self.peak_ma:.3g} mA at {rate}"


def read(panel: Panel) -> Reading:
    """Over the last WINDOW_MS, in whole pulse periods, or whole frames of a strobe."""
    model, end_ns = panel.model, panel.catch_up()
    start_ns = end_ns - WINDOW_MS * MS
    steps = model.trace(start_ns, end_ns)
    dark = [(t0, t1) for (t0, ma), (t1, _) in itertools.pairwise(steps) if not ma]
    pauses = [(t0, t1) for t0, t1 in dark if t1 - t0 > _PAUSE_NS]
    rises = [t1 for _, t1 in (pauses if len(pauses) > 1 else dark)]
    hz = None
    if len(rises) > 1:
        start_ns, end_ns = rises[0], rises[-1]
        hz = (len(rises) - 1) * 1e9 / (end_ns - start_ns)
    mean_ma = model.mean_ma(start_ns, end_ns) if model.strings_lit else 0
    peak_ma = model.peak_ma(start_ns, end_ns)
    return Reading(mean_ma, peak_ma, mean_ma / model.full_scale_ma, hz, model.strings_lit, model.state)


def describe(display: Display, panel: Panel) -> str:
    """The LEDs; then, where there is something to say, the chip's state and what the firmware reports.

    Each input's reading follows on a line of its own.
    """
    reading, status = read(panel), display.status(panel)
    parts = [str(reading)]
    if status and status["fading"]:
        parts.append("fading")
    if reading.state != "on":
        parts.append(f"chip: {reading.state}")
    if panel.model.faults:
        parts.append(f"injected: {', '.join(sorted(panel.model.faults))}")
    if status is None:
        parts.append("firmware: could not open it")
    elif status["fault"] or panel.model.faults:
        parts.append(f"firmware: {status['fault'] or 'sees no fault'}")
    if status and status.get("strobe"):
        parts.append(f"strobe: {status['strobe']['state']}")
    lines = ["; ".join(parts)]
    for kind, found in ((status or {}).get("inputs") or {}).items():
        shown = [f"{key} {json.dumps(value)}" for key, value in found.items() if value is not None]
        lines.append(f"{_INDENT}{kind}: {', '.join(shown) or 'no reading'}")
    return "\n".join(lines)
