"""Chooses the part of a trace to enlarge: a strobe, or else a write on the bus, or else a few pulses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from backlightctl.waveforms.steps import Floats, Steps

PULSES = 6
_BURST_PULSES = 40
_SLOWEST_STROBE_NS = 25e6
_EFFECT_NS = 200_000
"""A write's effect on the light is taken over this long, which is less than the next write takes."""


class Zoom(NamedTuple):
    """Its times are ns into the trace."""

    start: int
    end: int
    subject: str = ""
    averaged: bool = False
    """Whether it holds too many pulses to draw each."""


class _Transfer(NamedTuple):
    start: float
    end: float
    data: list[int]
    """With the address byte, which comes again after a repeated start."""
    reads: bool


def choose(pins: Mapping[str, Steps], currents: Sequence[Steps], span: int, strobed: bool = False) -> Zoom:
    """A pin is known by its role, which is a word of its name: "blink", "sda" or "scl".

    `strobed` says that the currents end in flashes. No pin tells those from slow dimming.
    """

    def named(role: str) -> list[Steps]:
        return [steps for name, steps in pins.items() if role in name.split()[-2:]]

    buses = zip(named("sda"), named("scl"), strict=False)
    transfers = [each for sda, scl in buses for each in _transfers(sda, scl)]
    writes = [each for each in transfers if not each.reads and len(each.data) > 2]
    zoom = (
        _strobe(named("blink"))
        or _strobe(currents if strobed else [])
        or _most_telling(writes, currents)
        or _pulses(currents)
        or _most_telling(transfers, currents)
        or _pulses(list(pins.values()))
        or Zoom(span * 9 // 20, span * 11 // 20 + 1)
    )
    return zoom._replace(start=max(0, zoom.start), end=min(span, zoom.end))


def _strobe(blinks: Sequence[Steps]) -> Zoom | None:
    """Two of its last flashes, by when a lock to VSYNC has settled."""
    rises = _busiest(blinks)
    periods = np.diff(rises)
    # Rises that are further apart are the light being switched on.
    flashes = np.flatnonzero((periods[:-1] < _SLOWEST_STROBE_NS) & (periods[1:] < _SLOWEST_STROBE_NS))
    if not len(flashes):
        return None
    first = flashes[-2:][0]
    period = periods[first]
    return Zoom(int(rises[first] - period / 4), int(rises[first] + period * 7 / 4), "two flashes", True)


def _most_telling(transfers: Sequence[_Transfer], currents: Sequence[Steps]) -> Zoom | None:
    """The transfer that moves the light most, and of equals the longest and then the last."""
    if not transfers:
        return None
    ends = np.array([each.end for each in transfers])
    moves = np.zeros(len(ends))
    for times, values in currents:
        area = np.append(0, np.cumsum(np.nan_to_num(values) * np.diff(times)))
        before, at, after = (np.interp(ends + shift * _EFFECT_NS, times, area) for shift in (-1, 0, 1))
        moves += np.abs(after - 2 * at + before) / _EFFECT_NS
    best = transfers[
        max(range(len(ends)), key=lambda n: (round(float(moves[n]), 3), len(transfers[n].data), n))
    ]
    address, *data = best.data
    if best.reads:
        subject = f"a read from 0x{address >> 1:02X}"
    elif data:
        subject = (
            f"writing {bytes(data[:4]).hex(' ').upper()}{' ...' * bool(data[4:])} to 0x{address >> 1:02X}"
        )
    else:
        subject = f"a call to 0x{address >> 1:02X}"
    length = best.end - best.start
    return Zoom(int(best.start - length / 12), int(best.end + length / 6), subject)


def _transfers(sda: Steps, scl: Steps) -> Iterator[_Transfer]:
    """From each start condition to its stop."""

    def level(steps: Steps, times: Floats) -> Floats:
        return steps.values[np.searchsorted(steps.times, times, side="right") - 1]

    clocks, changes = scl.rises(), sda.times[1:-1]
    bits = level(sda, clocks) > 0
    starts: list[float] = []
    conditions = changes[level(scl, changes) > 0]
    for time, stops in zip(conditions, level(sda, conditions) > 0, strict=True):
        if not stops:
            starts.append(time)
        elif starts:
            cuts = np.searchsorted(clocks, [*starts, time])
            parts = [bits[first:last] for first, last in pairwise(cuts)]
            data = [np.packbits(part[: len(part) // 9 * 9].reshape(-1, 9)[:, :8]).tolist() for part in parts]
            if all(data):
                yield _Transfer(
                    starts[0], time, [byte for part in data for byte in part], data[-1][0] % 2 == 1
                )
            starts = []


def _pulses(signals: Sequence[Steps]) -> Zoom | None:
    """A few from the middle of the busiest signal, or the whole of a short burst."""
    rises = _busiest(signals)
    if len(rises) <= PULSES:
        return None
    periods, middle = np.diff(rises), (len(rises) - PULSES) // 2
    period = float(np.median(periods[middle : middle + PULSES]))
    gaps = np.flatnonzero(periods > 20 * period)
    first, last = gaps[gaps < middle].max(initial=-1) + 1, gaps[gaps >= middle].min(initial=len(periods))
    if last - first <= _BURST_PULSES:
        return Zoom(int(rises[first] - 2 * period), math.ceil(rises[last] + 2 * period))
    first = min(middle, last - PULSES)
    return Zoom(int(rises[first] - period / 4), math.ceil(rises[first + PULSES] - period / 4))


def _busiest(signals: Sequence[Steps]) -> Floats:
    """The times of its rises."""
    return max((steps.rises() for steps in signals), key=len, default=np.empty(0))
