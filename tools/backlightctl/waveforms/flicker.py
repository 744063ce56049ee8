"""A light's frequency components, judged one by one against the recommended practice of IEEE 1789."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from backlightctl.waveforms import Signal, spectrum
from backlightctl.waveforms.steps import Steps, window

TOP_HZ = 3300
LEAST_PERCENT = 0.001
"""Weaker components are left out. This is the no-effect limit at 0.1 Hz."""


class Region(IntEnum):
    """In order of risk, so that `max` gives the worst."""

    NO_EFFECT = 0
    LOW_RISK = 1
    ABOVE = 2

    def __str__(self) -> str:
        return ("no effect", "low risk", "above low risk")[self]


def no_effect_limit(hz: float) -> float:
    """The modulation in percent that a component must stay under to have no observable effect."""
    return 0.01 * hz if hz < 90 else 0.0333 * hz if hz <= 3000 else math.inf


def low_risk_limit(hz: float) -> float:
    """The modulation in percent that a component must stay under to be of low risk."""
    return 0.025 * hz if hz < 90 else 0.08 * hz if hz <= 1250 else math.inf


@dataclass(frozen=True)
class Component:
    hz: float
    percent: float
    """Amplitude over the light's mean. Narrow pulses approach 200."""

    @property
    def region(self) -> Region:
        if self.percent < no_effect_limit(self.hz):
            return Region.NO_EFFECT
        return Region.LOW_RISK if self.percent < low_risk_limit(self.hz) else Region.ABOVE

    @property
    def share(self) -> float:
        """Modulation over the no-effect limit: under 1 has no effect."""
        return self.percent / no_effect_limit(self.hz)

    def __str__(self) -> str:
        return f"{self.percent:.3g} % at {self.hz:.5g} Hz"


@dataclass(frozen=True)
class Verdict:
    region: Region
    worst: Component | None
    """In the worst region, the one highest against the no-effect limit. None if there is no component."""

    def __str__(self) -> str:
        return f"{self.region} ({self.worst or f'nothing under {TOP_HZ} Hz'})"


def components(signal: Signal, t0_ns: int, t1_ns: int) -> list[Component]:
    """The light's components up to TOP_HZ, lowest first. Floating counts as dark, and darkness has none.

    The result is exact where the window holds two periods of the light. Otherwise it is good to about 3 %
    for components 2.5 cycles per window apart or more, and anything slower than two cycles counts as two.
    """
    times, values = window(signal, t0_ns, t1_ns)
    values = np.nan_to_num(values)
    if values.min() < 0:
        raise ValueError("light cannot be negative")
    frequencies, amplitudes, mean = spectrum.lines(Steps(times, values).merged(), TOP_HZ)
    if mean <= 0:
        return []
    found = zip(frequencies.round(3).tolist(), (100 * amplitudes / mean).tolist(), strict=True)
    return [Component(hz, percent) for hz, percent in found if percent >= LEAST_PERCENT]


def verdict(found: Iterable[Component]) -> Verdict:
    worst = max(found, key=lambda one: (one.region, one.share, one.percent), default=None)
    return Verdict(worst.region if worst else Region.NO_EFFECT, worst)
