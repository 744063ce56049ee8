"""A signal as arrays, and its mean over whole pulse periods."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlightctl.waveforms import Signal

Floats = NDArray[np.float64]

SLOWEST_DIMMING_NS = 21e6  # 48 Hz
SAME_TRAIN_RATIO = 8


class Steps(NamedTuple):
    """`values[i]` holds from `times[i]` to `times[i + 1]`. Times are ns into the window; NaN floats."""

    times: Floats
    values: Floats

    def merged(self) -> "Steps":
        """Without the steps that last no time or change nothing."""
        lasting = np.diff(self.times) > 0
        starts, values = self.times[:-1][lasting], self.values[lasting]
        same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
        changes = np.append(True, ~same)
        return Steps(np.append(starts[changes], self.times[-1]), values[changes])

    def rises(self) -> Floats:
        """When each pulse starts."""
        lit = self.values > 0
        return self.times[1:-1][lit[1:] & ~lit[:-1]]


def window(signal: Signal, t0_ns: int, t1_ns: int) -> Steps:
    """The signal from t0_ns up to t1_ns."""
    if t1_ns <= t0_ns:
        raise ValueError(f"the window must end after it starts, not run from {t0_ns} to {t1_ns} ns")
    first = bisect_right(signal, t0_ns, key=lambda step: step[0])
    inside = signal[first : bisect_left(signal, t1_ns, key=lambda step: step[0])]
    times = np.array([t0_ns, *(step[0] for step in inside), t1_ns], dtype=np.int64) - t0_ns
    if (np.diff(times) < 0).any():
        raise ValueError("the signal's steps are not in time order")
    values = np.array([signal[first - 1][1] if first else None, *(step[1] for step in inside)], dtype=float)
    return Steps(times.astype(float), values).merged()


def _dense(periods: Floats, longest_ns: float) -> NDArray[np.bool_]:
    """The periods that are this short, and those that a run of like periods joins to them."""
    if not len(periods):
        return np.zeros(0, dtype=bool)
    longer, shorter = np.maximum(periods[1:], periods[:-1]), np.minimum(periods[1:], periods[:-1])
    trains = np.append(0, np.cumsum((longer > SAME_TRAIN_RATIO * shorter) | (longer > SLOWEST_DIMMING_NS)))
    return np.isin(trains, trains[periods <= longest_ns])


def running_mean(
    steps: Steps, longest_period_ns: float, stretch_ns: float
) -> tuple[Steps, NDArray[np.bool_]]:
    """Replace pulses that repeat within `longest_period_ns` by their mean, and say which steps are means.

    Each mean runs from one pulse's start to another's, about `stretch_ns` later, so it cannot alias.
    A train that thins out gradually stays a mean: as full-height pulses, its dim end would look brightest.
    """
    rises = steps.rises()
    periods = np.diff(rises)
    dense = np.diff(np.concatenate(([0], _dense(periods, longest_period_ns), [0])).astype(int))
    cuts, spans = [steps.times[[0, -1]]], []
    for first, last in zip(np.flatnonzero(dense == 1), np.flatnonzero(dense == -1), strict=True):
        train = rises[first : last + 1]
        _, picks = np.unique((train - train[0]) // stretch_ns, return_index=True)
        # One more period at each end takes in the first gap and the last pulse.
        start, end = train[0] - periods[first], train[-1] + periods[last - 1]
        cuts.append(np.append(train[picks], (start, end)))
        spans.append((start, end))
    outer = np.array(spans).reshape(-1, 2)

    def in_train(times: Floats) -> NDArray[np.bool_]:
        return np.searchsorted(outer[:, 0], times) > np.searchsorted(outer[:, 1], times)

    times = np.unique(np.concatenate([*cuts, steps.times[~in_train(steps.times)]]).clip(0, steps.times[-1]))
    middles = (times[:-1] + times[1:]) / 2
    averaged = in_train(middles)
    area = np.append(0, np.cumsum(np.nan_to_num(steps.values) * np.diff(steps.times)))
    means = np.diff(np.interp(times, steps.times, area)) / np.diff(times)
    # A period that the window cuts short takes the mean of the whole ones beside it.
    if len(outer) and len(means) > 1 and outer[0, 0] < 0:
        means[0] = means[1]
    if len(outer) and outer[-1, 1] > times[-1] and rises[-1] > times[-2]:
        whole = np.diff(np.interp([times[-2], rises[-1]], steps.times, area))[0]
        means[-1] = whole / (rises[-1] - times[-2])
    elif len(outer) and len(means) > 1 and outer[-1, 1] > times[-1]:
        means[-1] = means[-2]
    held = steps.values[np.searchsorted(steps.times, middles) - 1]
    return Steps(times, np.where(averaged, means, held)), averaged
