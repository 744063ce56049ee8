"""The picture of a flicker report."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FuncFormatter

from backlightctl.waveforms.flicker import TOP_HZ, Component, Region, low_risk_limit, no_effect_limit, verdict
from backlightctl.waveforms.picture import MARK, new_figure


def flicker_picture(path: Path | str, title: str, levels: Mapping[float, Sequence[Component]]) -> None:
    """The components at each brightness in percent, against the two lines of IEEE 1789."""
    figure = new_figure(9, 5.5)
    axes = figure.add_subplot(xscale="log", yscale="log")
    points = np.array([(c.hz, c.percent, level) for level, found in levels.items() for c in found]).reshape(
        -1, 3
    )
    result = verdict(c for found in levels.values() for c in found)
    left, top = min(10, 0.8 * points[:, 0].min(initial=100)), 400
    bottom = min(0.01, result.worst.percent / 3) if result.worst else 0.01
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
    axes.set(
        xlim=(left, hz[-1]), ylim=(bottom, top), xlabel="Frequency (Hz)", ylabel="Modulation (% of the mean)"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if worst := result.worst:
        _mark_deciding(axes, worst, next(level for level, found in levels.items() if worst in found))
    axes.set_title(f"{title}\nIEEE 1789: {result}", parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path)


def _mark_deciding(axes: Axes, worst: Component, level: float) -> None:
    """A ring, and a note of the limit that the component passes or comes nearest to."""
    above = worst.region == Region.ABOVE
    limit = (low_risk_limit if above else no_effect_limit)(worst.hz)
    rule = f"{'Low risk' if above else 'No effect'} ends at {limit:.3g} % there"
    words = f"Decides the verdict:\n{worst}, at brightness {level:g}\n"
    words += rule if math.isfinite(limit) else "No limit applies over 3000 Hz"
    axes.scatter(worst.hz, worst.percent, s=170, facecolor="none", edgecolor="black", linewidth=1.5, zorder=4)
    x, y = axes.transLimits.transform(axes.transScale.transform((worst.hz, worst.percent)))
    axes.annotate(
        words,
        (worst.hz, worst.percent),
        xytext=(0.02, 0.9 if x < 0.5 and y < 0.3 else 0.09),  # In a corner that the limits do not cross
        textcoords="axes fraction",
        va="center",
        fontsize=9,
        bbox={"boxstyle": "round", "facecolor": "white", "edgecolor": MARK, "alpha": 0.92},
        arrowprops={"arrowstyle": "->", "shrinkB": 7, "color": MARK, "linestyle": ":"},
        zorder=5,
    )
