"""The figures that concern this firmware alone. Each function yields (what, figure)."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.panel import Panel

from .probe import CYCLE_NS, MS, Probe, largest_block, library, pico

Rows = Iterator[tuple[str, str]]

_ANX6934 = {"backlight.json": b'{"chip": "anx6934"}'}


def _lit() -> Probe:
    probe = Probe(library())
    probe.board.exec("from backlight import Backlight\nbl = Backlight('anx6934')\nbl.fade(50, 10)\nbl.wait()")
    return probe


def _slowest_set_ms(probe: Probe, before: str, percent: float, widths_ns: range) -> float:
    """From the call to the first pulse of the new level, at twelve phases."""
    slowest = 0
    for phase in range(12):
        start, _ = probe.marked(f"bl.set({percent})", f"{before}\ntime.sleep_us({11_000 + 877 * phase})")
        probe.board.run(3)
        pulses = probe.pulses(start.t_ns, probe.board.now_ns)
        slowest = max(slowest, next(t_ns for t_ns, width in pulses if width in widths_ns) - start.t_ns)
    return slowest / MS


def one_backlight() -> Rows:
    probe = _lit()
    yield "CPU at rest", f"{probe.cpu_percent(900):.3f} %"
    wide, narrow = range(20_000, 40_000), range(600)
    cases = [("bl.set(20)", 90.0, wide), ("bl.set(1); bl.fade(0.01, 1000)", 90, wide)]
    cases += [("bl.set(50); bl.fade(90, 1000)", 0.01, narrow)]
    slowest = [_slowest_set_ms(probe, *case) for case in cases]
    yield "set() to the pin, at rest", f"{slowest[0]:.2f} ms"
    yield "set() to the pin, in mid-fade", f"{max(slowest[1:]):.2f} ms"
    held = []
    for ms in 1000, 3_600_000:
        probe.board.exec(f"bl.set(1)\nbl.fade(100, {ms})")
        held.append(probe.heap())
    yield "Heap of a one-hour fade, less a one-second fade's", f"{held[1] - held[0]} B"


def several_backlights() -> Rows:
    probe = _lit()
    probe.board.exec("all = [bl] + [Backlight('anx6934', pins={'pwm': n, 'en': n + 1}) for n in (4, 6, 8)]")
    for count in 1, 2, 4:
        fades = f"for each in all[:{count}]: each.set(1); each.fade(100, 1000)"
        yield f"CPU with {count} fading", f"{probe.cpu_percent(500, fades):.2f} %"


def kernels() -> Rows:
    """The difference between a block of 1100 periods and one of 100, so that the call does not count."""
    probe = Probe(payload.build("micropython") | {"boot.py": b"", "main.py": b""})
    probe.board.exec("from array import array")
    for core in "plain", "thumb", "viper":
        probe.board.exec(f"from backlight import dimming_{core} as {core}")
    probe.board.exec("widths = array('H', range(1100))")
    render = payload.short_names()["render"]
    for core, name in ("thumb", "Thumb"), ("viper", "viper"), ("plain", "bytecode"):
        spans = []
        for count in 100, 1100:
            state = f"state = array('i', (1000 << 14, 5000, 0, 63, {count}, 0))"
            start, end = probe.marked(f"{core}.{render}(state, widths)", state)
            spans.append(end.t_ns - start.t_ns)
        yield f"Kernel, {name}", f"{(spans[1] - spans[0]) / CYCLE_NS / 1000:.1f} cycles a sample"


def start_up(frozen: Path | None = None) -> Rows:
    """`frozen` is an image that has the library built in."""
    files = (
        payload.scripts("micropython", "pico")
        if frozen
        else payload.build("micropython", "pico", ["anx6934"])
    )
    board, bare = pico(files | _ANX6934, frozen), pico({}, frozen)
    rises: list[int] = []
    board.watch("GP2", lambda t_ns, level: rises.append(t_ns) if level else None)
    board.boot()
    bare.boot()
    firmware = "the full firmware" + (", frozen" if frozen else "")
    yield f"Reset to light, with {firmware}", f"{rises[0] / MS:.0f} ms"
    yield f"Heap held by {firmware}", f"{_heap(board) - _heap(bare)} B"
    yield f"Largest free block beside {firmware}", f"{largest_block(board)} B"


def _heap(board: EmulatedPico) -> int:
    return int(board.exec("import gc\ngc.collect()\nprint(gc.mem_alloc())"))


def shim() -> Rows:
    options = json.loads(_ANX6934["backlight.json"])
    with dry_run.shim("pico", "micropython", _ANX6934) as board:
        Panel(board, dry_run.plan(options))
        board.boot()
        board.exec("bl.set(0.01)\nbl.fade(100, 5000)")
        began = time.process_time()
        board.run(5000)
        yield (
            "The shim, fading at 25 kHz with its model",
            f"{5 / (time.process_time() - began):.1f} x real time",
        )


SECTIONS = [one_backlight, start_up, kernels, several_backlights, shim]
