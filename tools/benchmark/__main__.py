"""python -m benchmark FOLDER [IMAGE], where FOLDER holds the peers and IMAGE has the library frozen in."""

import sys
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track
from rich.table import Table

from backlightctl.sim.emulators.images import ImageMissing

from . import bus_inputs, chips, following, host, ours, peers, ports, rules, soft_reset, strobing, switches


def _cell(figure: float, unit: str, our_figure: float | None) -> str:
    text = f"{figure:,.0f} {unit}" if figure >= 100 or unit == "B" else f"{figure:.3g} {unit}"
    return text.strip() + (f" ({figure / our_figure:.3g}x)" if our_figure else "")


def _collect(section: Callable[[], ours.Rows]) -> list[tuple[str, str]]:
    return list(section())


def main(folder: Path, frozen: Path | None = None) -> None:
    with ProcessPoolExecutor() as pool:
        columns = [pool.submit(peers.measure, index, folder) for index in range(len(peers.CONTENDERS))]
        names = [contender.name for contender in peers.CONTENDERS]
        if frozen:
            columns.insert(1, pool.submit(peers.measure, 0, folder, frozen))
            names.insert(1, "frozen")
        parts: list[Callable[[], ours.Rows]] = [
            *([partial(ours.start_up, frozen)] if frozen else []),
            *ours.SECTIONS,
            chips.every_chip,
            *ports.SECTIONS,
            *soft_reset.SECTIONS,
            following.following,
            bus_inputs.at_rest,
            switches.switches,
            rules.at_rest,
            strobing.strobing,
            host.command_cost,
        ]
        sections = [pool.submit(_collect, section) for section in parts]
        jobs: list[Future[Any]] = [*columns, *sections]
        for job in track(jobs, "Emulating", console=Console(stderr=True), transient=True):
            job.result()

    title = "900 ms of a one-second fade on the emulated Pico (in brackets: times backlight's figure)"
    beside = Table("", *names, title=title)
    for row, (name, unit) in enumerate(peers.ROWS):
        first, *others = (column.result()[row] for column in columns)
        beside.add_row(name, _cell(first, unit, None), *[_cell(figure, unit, first) for figure in others])
    alone = Table("What", "Figure", title="backlight alone (ANX6934 on the emulated Pico, unless named)")
    for section in sections:
        for cells in section.result():
            alone.add_row(*cells)
    Console(width=120).print(beside, alone, "Emulated, with no flash cache misses. Nothing ran on hardware.")


if __name__ == "__main__":
    try:
        main(*map(Path, sys.argv[1:3]))
    except ImageMissing as missing:
        sys.exit(str(missing))
