"""Value change dumps for PulseView, sigrok-cli and GTKWave.

libsigrok 0.5 turns every tick into a sample, skips real variables and reads z as 0. So the tick is as long
as the pins allow, and the analogue signals are for GTKWave and later versions of sigrok.
"""

import heapq
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from vcd.writer import VCDWriter

from backlightctl.waveforms import Signal
from backlightctl.waveforms.smbus import BusEvent, smbus_lines
from backlightctl.waveforms.steps import Steps, window

__all__ = ["BusEvent", "smbus_lines", "write_vcd"]

TIMESCALES = {1: "1 ns", 10: "10 ns", 100: "100 ns", 1000: "1 us"}
TICKS_PER_PULSE = 1000


def write_vcd(
    path: Path | str,
    pins: Mapping[str, Signal],
    analogue: Mapping[str, Signal],
    t0_ns: int,
    t1_ns: int,
    tick_ns: int | None = None,
) -> int:
    """Write the window, with t0_ns as time 0, and return the tick in ns.

    In a name, each run of anything but letters and digits becomes an underscore. Left to itself, the tick is
    the longest that keeps every pulse's width to 0.1 %, but at least 10 ns.
    """
    names = [re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_") for name in (*pins, *analogue)]
    if len(set(names)) < len(names) or not all(names):
        raise ValueError(f"signals need distinct names, not {names}")
    if tick_ns is not None and tick_ns not in TIMESCALES:
        raise ValueError(f"tick_ns must be one of {list(TIMESCALES)}, not {tick_ns}")
    digital = [window(signal, t0_ns, t1_ns) for signal in pins.values()]
    real = [window(signal, t0_ns, t1_ns) for signal in analogue.values()]
    tick = tick_ns or next((t for t in (1000, 100) if all(_fits(steps, t) for steps in digital)), 10)

    with open(path, "w", encoding="ascii") as file:
        writer = VCDWriter(file, timescale=TIMESCALES[tick], date="", version="backlightctl")
        variables = [writer.register_var("backlight", name, "wire", 1) for name in names[: len(pins)]]
        variables += [writer.register_var("backlight", name, "real") for name in names[len(pins) :]]
        streams = [_changes(i, steps, tick, i < len(pins)) for i, steps in enumerate(digital + real)]
        last = 0
        for last, index, value in heapq.merge(*streams, key=lambda change: change[0]):
            writer.change(variables[index], last, value)
        writer.close(max(last + 1, round((t1_ns - t0_ns) / tick)))
    return tick


def _fits(steps: Steps, tick: int) -> bool:
    widths = np.diff(steps.times[1:-1])
    return bool(((widths % tick == 0) | (widths >= tick * TICKS_PER_PULSE)).all())


def _changes(index: int, steps: Steps, tick: int, digital: bool) -> Iterator[tuple[int, int, str | float]]:
    ticks = np.floor(steps.times[:-1] / tick + 0.5).astype(np.int64)
    if not digital:
        values = np.nan_to_num(steps.values).tolist()
    else:
        # A pulse shorter than a tick is stretched to one. Lost, it would join two periods into one.
        order = np.arange(len(ticks))
        ticks = np.maximum.accumulate(ticks - order) + order
        values = np.where(np.isnan(steps.values), "z", np.where(steps.values > 0, "1", "0")).tolist()
    return ((t, index, value) for t, value in zip(ticks.tolist(), values, strict=True))
