"""Finds a panel's dead time and shortest steady pulse from a light sensor that lies against it.

Steady pulses give light in proportion to their width less the dead time. So the readings lie on a line that
meets zero at the dead time, and a width whose readings scatter, or fall short of the line, is not steady.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy

from backlightctl.device.trial import Trial
from backlightctl.errors import UserError

_READING_MS = 260  # The input takes one every 253 ms,
_SETTLE_MS = 2 * _READING_MS  # and it can be nearly that old as it arrives.
_READINGS = 8
_NOISE = 0.02
_MOST_SCATTER = 0.08
_LEAST_OF_THE_LINE = 0.75
_LEAST_STEPS = 6  # A reading of fewer of the sensor's steps cannot show that a light is steady.
_LEAST_LUX = 20
_BISECTIONS = 3
_MARGIN = 1.1
_STEP_LUX = {"bh1750": 1 / 1.2}
_FINEST_LUX = 0.1  # As the status rounds it


@dataclass(frozen=True)
class Fit:
    shortest_us: float
    dead_us: float
    too_dim: bool
    """Whether the search ended because the sensor could see no less."""


class Sensor:
    """`show` lights the panel with pulses of a width in microseconds."""

    def __init__(self, trial: Trial, kind: str | None, show: Callable[[float], None]) -> None:
        self._trial, self._show = trial, show
        self._step_lux = _STEP_LUX.get(kind or "", _FINEST_LUX)
        self._steady: dict[float, list[float]] = {}
        trial.command("off")
        dark = self._read(_READINGS)
        self._dark_lux = statistics.mean(dark)
        self._doubt_lux = max(self._step_lux, 3 * statistics.stdev(dark))

    def _read(self, count: int) -> list[float]:
        readings = []
        self._trial.wait(_SETTLE_MS - _READING_MS)
        for _ in range(count):
            self._trial.wait(_READING_MS)
            reading = self._trial.remote.status()["inputs"]["ambient"]
            if reading["fault"] or reading["lux"] is None:
                raise UserError(f"the light sensor failed: {reading['fault'] or 'no reading'}. Or use --ask")
            # A count is rounded down, so the light is half a step more on average.
            readings.append(reading["lux"] and reading["lux"] + self._step_lux / 2)
        return readings

    def _light_at(self, width_us: float, count: int) -> list[float]:
        self._show(width_us)
        return [lux - self._dark_lux for lux in self._read(count)]

    def sees_the_panel(self, width_us: float) -> bool:
        return statistics.mean(self._light_at(width_us, 2)) > max(_LEAST_LUX, 20 * self._doubt_lux)

    def _line(self) -> tuple[float, float]:
        """Lux for each microsecond, and the dead time. With one width, that is taken as 0."""
        widths, means = list(self._steady), [statistics.mean(each) for each in self._steady.values()]
        if not widths[1:]:
            return means[0] / widths[0], 0
        weights = [
            1 / math.hypot(_NOISE * mean / math.sqrt(len(readings)), self._doubt_lux / 3)
            for mean, readings in zip(means, self._steady.values(), strict=True)
        ]
        slope, offset = numpy.polyfit(widths, means, 1, w=weights)
        if slope <= 0:
            raise UserError("the light does not follow the pulses: try a lower frequency, with --hz")
        return float(slope), max(float(-offset / slope), 0)

    def _is_steady(self, width_us: float, count: int = _READINGS) -> bool:
        readings = self._light_at(width_us, count)
        mean = statistics.mean(readings)
        least_lux = _LEAST_STEPS / 2 * self._doubt_lux
        if len(self._steady) > 1:
            slope, dead_us = self._line()
            least_lux = max(least_lux, _LEAST_OF_THE_LINE * slope * (width_us - dead_us))
        if mean < least_lux or statistics.stdev(readings) > _MOST_SCATTER * mean + self._doubt_lux / 2:
            return False
        self._steady.setdefault(width_us, []).extend(readings)
        return True

    def fit(self, least_us: float, most_us: float) -> Fit:
        """Halves the light until it is unsteady, too dim to judge, or at `least_us`."""
        good_us = max(0.7 * most_us, least_us)
        if not (self._is_steady(most_us, 2 * _READINGS) and self._is_steady(good_us, 2 * _READINGS)):
            raise UserError(f"even {good_us:.3g} us is not steady: try a lower frequency, with --hz")
        bad_us, too_dim = None, False
        while bad_us is None and good_us > least_us and not too_dim:
            slope, dead_us = self._line()
            dimmest_us = dead_us + _LEAST_STEPS * self._doubt_lux / slope
            width_us = max((good_us + dead_us) / 2, least_us)
            too_dim = width_us < dimmest_us
            width_us = min(max(width_us, dimmest_us), good_us)
            good_us, bad_us = (width_us, None) if self._is_steady(width_us) else (good_us, width_us)
        for _ in range(_BISECTIONS if bad_us else 0):
            assert bad_us
            width_us = (good_us + bad_us) / 2
            good_us, bad_us = (width_us, bad_us) if self._is_steady(width_us) else (good_us, width_us)
        # The two ends of the line count most for where it meets zero.
        for width_us in good_us, most_us:
            self._steady[width_us] += self._light_at(width_us, 3 * _READINGS)
        shortest_us = min(good_us * _MARGIN, most_us) if bad_us else good_us
        return Fit(shortest_us, self._line()[1], too_dim and not bad_us)
