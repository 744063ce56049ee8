"""Pictures of a trace and of the demo's fades. Currents are in mA."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from backlightctl.waveforms import Signal
from backlightctl.waveforms.steps import SLOWEST_DIMMING_NS, Steps, running_mean, window
from backlightctl.waveforms.zoom import Zoom, choose

PIN, LED, MARK = "#1f5fa8", "#c96a00", "#555555"
VISIBLE_PULSES = 100
"""Pulses closer than this many to a panel are drawn as their mean."""
POINTS = 300
FEWEST_POINTS, PULSES_PER_POINT = 50, 10


def trace_picture(
    path: Path | str,
    title: str,
    pins: Mapping[str, Signal],
    currents: Mapping[str, Signal],
    t0_ns: int,
    t1_ns: int,
    marks: Sequence[tuple[int, str]] = (),
    zoom: tuple[int, int] | None = None,
    unit: str = "mA",
    buses: Collection[str] = (),
    levels: Mapping[str, Signal] | None = None,
    strobed: bool = False,
) -> None:
    """One row for each signal: the whole run with its marks, and beside it `zoom`, or what matters most.

    The pins named in `buses` carry data, so they are never drawn as a mean. `levels` are analogue inputs,
    each with its unit as the last word of its name.
    """
    levels = levels or {}
    signals = [*pins.items(), *levels.items(), *currents.items()]
    first_current = len(pins) + len(levels)
    if not signals:
        raise ValueError("there is no signal to draw")
    whole = [window(signal, t0_ns, t1_ns) for _, signal in signals]
    span = t1_ns - t0_ns
    if zoom:
        chosen = Zoom(zoom[0] - t0_ns, zoom[1] - t0_ns)
    else:
        chosen = choose(dict(zip(pins, whole, strict=False)), whole[first_current:], span, strobed)
    start, end = t0_ns + chosen.start, t0_ns + chosen.end
    heights = [0.62] * len(pins) + [0.9] * len(levels) + [1.7] * len(currents)
    figure = new_figure(12, 1.7 + sum(heights))
    figure.suptitle(title, fontweight="bold", parse_math=False)
    grid = figure.subplots(
        len(signals), 2, sharex="col", squeeze=False, height_ratios=heights, width_ratios=(7, 3)
    )
    scale, time_unit = _time_unit(span)
    zoom_scale, zoom_unit = _time_unit(end - start)
    for row, ((name, signal), steps, (left, right)) in enumerate(zip(signals, whole, grid, strict=True)):
        colour = PIN if row < first_current else LED
        dense = name not in buses
        means = _draw_row(left, steps, scale, colour, dense)
        close = _draw_row(right, window(signal, start, end), zoom_scale, colour, dense and chosen.averaged)
        left.axvspan(
            (start - t0_ns) / scale, (end - t0_ns) / scale, facecolor="#2a9d5530", edgecolor="#2a9d55"
        )
        for axes, shown in ((left, means), (right, close)):
            if row < len(pins):
                axes.set(ylim=(-0.12, 1.12), yticks=(0, 1))
            else:
                _from_zero(axes, shown)
        words = name.rsplit(" ", 1) if name in levels else (name, unit)
        label = name if row < len(pins) else "{}\n({})".format(*words)
        left.set_ylabel(label, rotation=0, ha="right", va="center", parse_math=False)
    key = "Tinted: dense pulses, drawn as duty or mean. Green: the zoom."
    if any(np.isnan(steps.values).any() for steps in whole):
        key += " Hatched: floating."
    grid[-1, 0].set(xlim=(0, span / scale), xlabel=f"Time ({time_unit})\n{key}")
    since = f"{(start - t0_ns) / scale:.5g} {time_unit}"
    grid[-1, 1].set(xlim=(0, (end - start) / zoom_scale), xlabel=f"Time ({zoom_unit}) from {since}")
    grid[0, 1].set_title(f"Zoom: {chosen.subject}" if chosen.subject else "Zoom", fontsize=10)
    _mark(list(grid[:, 0]), [((t - t0_ns) / scale, text) for t, text in marks if t0_ns <= t <= t1_ns])
    figure.savefig(path)


def fades_picture(
    path: Path | str, currents: Mapping[str, Signal], t1_ns: int | None = None, title: str = ""
) -> None:
    """A panel of mean current for each signal, from its first step to `t1_ns` or else its last step."""
    if not currents:
        raise ValueError("there is no signal to draw")
    columns = min(len(currents), 2 if len(currents) == 4 else 3)
    rows = math.ceil(len(currents) / columns)
    figure = new_figure(4 * columns, 0.3 + 2.5 * rows)
    figure.suptitle(title, fontweight="bold", parse_math=False)
    for index, (name, signal) in enumerate(currents.items(), 1):
        start, last = (signal[0][0], signal[-1][0]) if signal else (0, 0)
        span = max(1, (last if t1_ns is None else t1_ns) - start)
        means, averaged = _means(window(signal, start, start + span), SLOWEST_DIMMING_NS)
        axes = figure.add_subplot(rows, columns, index)
        scale, unit = _time_unit(span)
        _draw(axes, Steps(means.times, np.nan_to_num(means.values)), scale, LED, averaged)
        _from_zero(axes, means)
        axes.set(xlabel=f"Time ({unit})", ylabel="Mean current (mA)", xlim=(0, span / scale))
        axes.set_title(name, parse_math=False)
    figure.savefig(path)


def new_figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def _means(steps: Steps, longest_period_ns: float) -> tuple[Steps, np.ndarray]:
    """A mean of only one or two pulses would jump where their spacing changes, though the light does not."""
    span, periods = steps.times[-1], np.diff(steps.rises())
    several = PULSES_PER_POINT * float(np.median(periods)) if len(periods) else 0
    return running_mean(steps, longest_period_ns, min(max(several, span / POINTS), span / FEWEST_POINTS))


def _time_unit(span_ns: float) -> tuple[float, str]:
    return (1e9, "s") if span_ns >= 2e9 else (1e6, "ms") if span_ns >= 2e6 else (1e3, "\N{MICRO SIGN}s")


def _draw_row(axes: Axes, steps: Steps, scale: float, colour: str, average: bool) -> Steps:
    """Returns what was drawn. If `average`, that is the mean of pulses that are too dense to see."""
    means, averaged = _means(steps, steps.times[-1] / VISIBLE_PULSES * average)
    _draw(axes, means, scale, colour, averaged)
    if averaged.any():
        _shade(axes, means.times / scale, averaged, facecolor=colour, alpha=0.08)
    return means


def _draw(axes: Axes, steps: Steps, scale: float, colour: str, averaged: np.ndarray | None = None) -> None:
    times, values = np.repeat(steps.times / scale, 2)[1:-1], np.repeat(steps.values, 2)
    if averaged is not None:
        # Join neighbouring means middle to middle. Stairs would show steps that the light does not have.
        middles = (times[::2] + times[1::2]) / 2
        joined = np.flatnonzero(averaged[:-1] & averaged[1:])
        times[2 * joined + 1], times[2 * joined + 2] = middles[joined], middles[joined + 1]
    axes.plot(times, values, color=colour, linewidth=1.2)
    axes.fill_between(times, values, facecolor=colour, alpha=0.22)
    floating = np.isnan(steps.values)
    if floating.any():
        _shade(axes, steps.times / scale, floating, facecolor="none", edgecolor="#aaaaaa", hatch="////")
    axes.spines[["top", "right"]].set_visible(False)


def _shade(axes: Axes, times: np.ndarray, where: np.ndarray, **style: Any) -> None:
    ends = times[np.flatnonzero(np.diff(where, prepend=False, append=False))].reshape(-1, 2)
    bars = [(start, end - start) for start, end in ends]
    axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0, **style)


def _from_zero(axes: Axes, steps: Steps) -> None:
    top = float(np.nan_to_num(steps.values).max()) or 1
    axes.set_ylim(-0.04 * top, 1.08 * top)
    axes.grid(axis="y", alpha=0.3)


def _mark(column: list[Axes], marks: list[tuple[float, str]]) -> None:
    """A line through every row for each mark, and its text in the lowest lane where it fits."""
    width = column[0].get_xlim()[1]
    letter = width / 105
    lanes: list[float] = []
    for at, text in sorted(marks, key=lambda mark: mark[0]):
        text = text if len(text) <= 30 else text[:27] + "..."
        start = min(at, width - len(text) * letter)
        lane = next((i for i, taken in enumerate(lanes) if taken <= start), len(lanes))
        for axes in column:
            axes.axvline(at, color=MARK, linewidth=0.7, linestyle=":")
        if lane < 5:  # more would squeeze out the signals
            lanes[lane : lane + 1] = [start + (len(text) + 1) * letter]
            column[0].annotate(
                text,
                (start, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, 4 + 11 * lane),
                textcoords="offset points",
                family="monospace",
                fontsize=8,
                parse_math=False,
            )
