"""Pictures of a trace, of the demo's fades and of a flicker report. Currents are in mA."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from backlightctl.waveforms import Signal
from backlightctl.waveforms.flicker import TOP_HZ, Component, low_risk_limit, no_effect_limit, verdict
from backlightctl.waveforms.steps import SLOWEST_DIMMING_NS, Steps, running_mean, window

PIN, LED, MARK = "#1f5fa8", "#c96a00", "#555555"
VISIBLE_PULSES = 100
"""Pulses closer than this many to a panel are drawn as their mean."""
POINTS = 300
FEWEST_POINTS, PULSES_PER_POINT = 50, 10
ZOOM_PULSES, BURST_PULSES = 6, 40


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
) -> None:
    """One row for each signal: the whole run with its marks, and beside it the real pulses of `zoom`.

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
    bus = [steps for name, steps in zip(pins, whole, strict=False) if name in buses]
    start, end = zoom or (t0_ns + t for t in _busy_part(whole[first_current:], whole[: len(pins)], bus, span))
    heights = [0.62] * len(pins) + [0.9] * len(levels) + [1.7] * len(currents)
    figure = _figure(12, 1.7 + sum(heights))
    figure.suptitle(title, fontweight="bold", parse_math=False)
    grid = figure.subplots(
        len(signals), 2, sharex="col", squeeze=False, height_ratios=heights, width_ratios=(3, 1)
    )
    scale, time_unit = _time_unit(span)
    zoom_scale, zoom_unit = _time_unit(end - start)
    for row, ((name, signal), steps, (left, right)) in enumerate(zip(signals, whole, grid, strict=True)):
        colour = PIN if row < first_current else LED
        means, averaged = _means(steps, 0 if name in buses else span / VISIBLE_PULSES)
        _draw(left, means, scale, colour, averaged)
        if averaged.any():
            _shade(left, means.times / scale, averaged, facecolor=colour, alpha=0.08)
        close = window(signal, start, end)
        _draw(right, close, zoom_scale, colour)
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
    grid[0, 1].set_title("Zoom", fontsize=10)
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
    figure = _figure(4 * columns, 0.3 + 2.5 * rows)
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


def flicker_picture(path: Path | str, title: str, levels: Mapping[float, Sequence[Component]]) -> None:
    """The components at each brightness in percent, against the two lines of IEEE 1789."""
    figure = _figure(9, 5.5)
    axes = figure.add_subplot(xscale="log", yscale="log")
    points = np.array([(c.hz, c.percent, level) for level, found in levels.items() for c in found]).reshape(
        -1, 3
    )
    left, bottom, top = min(10, 0.8 * points[:, 0].min(initial=100)), 0.01, 400
    hz = np.array([left, 89.999, 90, 1250, 1250.001, 3000, 3000.001, 1.3 * TOP_HZ])
    safe, low = ([min(top, limit(f)) for f in hz] for limit in (no_effect_limit, low_risk_limit))
    axes.fill_between(hz, bottom, safe, facecolor="#e1f2e3", label="No effect")
    axes.fill_between(hz, safe, low, facecolor="#fdf1c9", label="Low risk")
    axes.fill_between(hz, low, top, facecolor="#f9dedb", label="Above low risk")
    axes.plot(hz, safe, color="#2a7d3f", linewidth=1)
    axes.plot(hz, low, color="#b3372b", linewidth=1)
    dots = axes.scatter(
        points[:, 0], points[:, 1], c=points[:, 2], s=14, norm=PowerNorm(0.4, 0, 100), zorder=3
    )
    figure.colorbar(dots, label="Brightness (%)", ticks=(0, 1, 5, 10, 25, 50, 100))
    result = verdict(c for found in levels.values() for c in found)
    if worst := result.worst:
        level = next(level for level, found in levels.items() if worst in found)
        ring = f"Worst, at {level:g} % brightness"
        axes.scatter(
            worst.hz, worst.percent, s=130, facecolor="none", edgecolor="black", zorder=4, label=ring
        )
    axes.set(
        xlim=(left, hz[-1]), ylim=(bottom, top), xlabel="Frequency (Hz)", ylabel="Modulation (% of the mean)"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set_title(f"{title}\nIEEE 1789: {result}", parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path)


def _figure(width: float, height: float) -> Figure:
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
    letter = width / 115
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


def _busy_part(currents: list[Steps], pins: list[Steps], bus: list[Steps], span: int) -> tuple[int, int]:
    """A few pulses from the middle of the LED current, or else the bus's first bytes, or the busiest pin."""
    clock = max((steps.rises() for steps in bus), key=len, default=np.empty(0))[:BURST_PULSES]
    for group in (currents, pins):
        if group is pins and len(clock) > ZOOM_PULSES:
            period = float(np.median(np.diff(clock)))
            return max(0, int(clock[0] - 3 * period)), min(span, int(clock[0] + BURST_PULSES * period))
        rises = max((steps.rises() for steps in group), key=len, default=np.empty(0))
        if len(rises) <= ZOOM_PULSES:
            continue
        periods, middle = np.diff(rises), (len(rises) - ZOOM_PULSES) // 2
        period = float(np.median(periods[middle : middle + ZOOM_PULSES]))
        gaps = np.flatnonzero(periods > 20 * period)
        first, last = gaps[gaps < middle].max(initial=-1) + 1, gaps[gaps >= middle].min(initial=len(periods))
        if last - first <= BURST_PULSES:
            start, end = rises[first] - 2 * period, rises[last] + 2 * period
        else:
            first = min(middle, last - ZOOM_PULSES)
            start, end = rises[first] - period / 4, rises[first + ZOOM_PULSES] - period / 4
        return max(0, int(start)), min(span, math.ceil(end))
    return span * 9 // 20, span * 11 // 20 + 1
