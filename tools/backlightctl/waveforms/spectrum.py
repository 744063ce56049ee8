"""The Fourier components of a piecewise-constant signal, worked from its edges with no sampling.

A signal that repeats at least twice in the window gets its exact Fourier series. Any other is tapered with
a Hann window, and the peaks of its spectrum stand for the components.
"""

import numpy as np
from numpy.typing import NDArray

from backlightctl.waveforms.steps import Floats, Steps

JITTER_NS = 2
"""Edges are rounded to a nanosecond, so equal periods can differ by this much."""
TAYLOR_TERMS = 14
PERIOD_TRIES = 64
POINTS_PER_BIN = 4


def lines(steps: Steps, top_hz: float) -> tuple[Floats, Floats, float]:
    """Frequencies up to `top_hz`, their amplitudes and the mean. `steps` must be merged and never float."""
    if len(steps.values) == 1:
        return np.empty(0), np.empty(0), float(steps.values[0])
    count = edges_per_period(steps)
    return _series(steps, count, top_hz) if count else _tapered(steps, top_hz)


def edges_per_period(steps: Steps) -> int | None:
    """The fewest edges after which the whole window repeats, if it holds two periods."""
    edges, values, end = steps.times[1:-1], steps.values, steps.times[-1]
    widths, slack = np.diff(edges), np.abs(values).max() * 1e-7
    counts = np.arange(1, len(edges))
    counts = counts[edges[counts] - edges[0] <= end / 2 + JITTER_NS]
    periods = edges[counts] - edges[0]
    # The stretches before the first edge and after the last must not hide a missing edge.
    counts = counts[
        (edges[counts - 1] - periods <= JITTER_NS) & (edges[-counts] + periods >= end - JITTER_NS)
    ]
    counts = counts[
        (np.abs(values[counts] - values[0]) <= slack) & (np.abs(values[-1 - counts] - values[-1]) <= slack)
    ]

    def differ(a: int | NDArray[np.intp], b: NDArray[np.intp]) -> NDArray[np.bool_]:
        unlike = (np.abs(widths[a] - widths[b]) > JITTER_NS) | (np.abs(values[a + 1] - values[b + 1]) > slack)
        return np.asarray(unlike)

    for _ in range(PERIOD_TRIES):
        if not len(counts):
            break
        count, counts = int(counts[0]), counts[1:]
        starts = np.arange(len(widths) - count)
        wrong = np.flatnonzero(differ(starts, starts + count))
        if not len(wrong) and np.ptp(edges[count:] - edges[:-count]) <= JITTER_NS:
            return count
        # The two steps that spoilt this candidate rule out most of the others too.
        for step in (int(wrong[0]), int(wrong[0]) + count) if len(wrong) else ():
            for direction in (1, -1):
                others = step + direction * counts
                outside = (others < 0) | (others >= len(widths))
                counts = counts[outside | ~differ(step, others.clip(0, len(widths) - 1))]
    return None


def _coefficients(turns: Floats, jumps: Floats, top: int) -> NDArray[np.complex128]:
    """Fourier coefficients 1 to `top` of a signal of period 1 that jumps by `jumps` at `turns`.

    Coefficient k is sum(jump * exp(-2 pi i k turn)) / (2 pi i k). Each turn is split into a grid point and a
    remainder, and the remainder's exponential into its Taylor series, which makes every term one FFT.
    The series is cut where it is under 1e-12 of a jump.
    """
    size = 1 << (4 * top).bit_length()
    nearest = np.rint(turns * size)
    remainders, slots = turns * size - nearest, nearest.astype(np.intp) % size
    angles = -2j * np.pi * np.arange(1, top + 1)
    total, factor = np.zeros(top, dtype=complex), np.ones(top, dtype=complex)
    for term in range(1, TAYLOR_TERMS + 1):
        total += factor * np.fft.rfft(np.bincount(slots, jumps, size))[1 : top + 1]
        jumps, factor = jumps * remainders, factor * angles / (size * term)
    return np.asarray(total / -angles)


def _series(steps: Steps, count: int, top_hz: float) -> tuple[Floats, Floats, float]:
    repeats = (len(steps.times) - 3) // count
    used = repeats * count
    edges = steps.times[1 : used + 2] - steps.times[1]
    mean = float(np.sum(steps.values[1 : used + 1] * np.diff(edges)) / edges[-1])
    period = edges[-1] / repeats
    top = int(top_hz * period / 1e9)
    found = _coefficients(edges[:-1] / period, np.diff(steps.values)[:used], top) / repeats
    return np.arange(1, top + 1) * 1e9 / period, 2 * np.abs(found), mean


def _tapered(steps: Steps, top_hz: float) -> tuple[Floats, Floats, float]:
    span, fine = steps.times[-1], POINTS_PER_BIN
    turns = steps.times / span
    mean = float(np.sum(steps.values * np.diff(turns - np.sin(2 * np.pi * turns) / (2 * np.pi))))
    swing = steps.values - mean
    bins = int(top_hz * span / 1e9) + 3
    # Padding the window with zeros to `fine` times its length gives that many points to a bin.
    positive = fine * _coefficients(turns / fine, np.diff(swing, prepend=0, append=0), fine * (bins + 1))
    plain = np.concatenate((positive[:fine][::-1].conj(), [np.sum(swing * np.diff(turns))], positive))
    heights = np.abs(2 * plain[fine:-fine] - plain[: -2 * fine] - plain[2 * fine :])

    # At whole bins a Hann window's leakage falls steadily, so side lobes make no peaks there.
    whole = heights[::fine]
    peaks = fine * (1 + np.flatnonzero((whole[1:-1] > whole[:-2]) & (whole[1:-1] >= whole[2:])))
    near = peaks[:, None] + np.arange(1 - fine, fine)
    peaks = np.unique(near[np.arange(len(peaks)), heights[near].argmax(axis=1)])
    before, at, after = heights[peaks - 1], heights[peaks], heights[peaks + 1]
    bend = before - 2 * at + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend < 0).clip(-0.5, 0.5)
    # The window cannot tell slower changes apart, so they count as two cycles.
    hz = np.maximum(2, (peaks + shift) / fine) * 1e9 / span
    return hz[hz <= top_hz], (at - (before - after) * shift / 4)[hz <= top_hz], mean
