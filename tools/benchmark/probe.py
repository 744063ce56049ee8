"""An emulated Pico with probes on its PWM pin, its compare register and its processor."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from backlightctl.build import payload
from backlightctl.sim.board import Level
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.emulators.pico.custom import CustomPico

MS = 1_000_000
CYCLE_NS = 8
_HEAP_BLOCK_BYTES = 16

# The code under test raises and lowers GP22 around what is to be measured.
_PRELUDE = "import gc, time, machine\nmark = machine.Pin(22, machine.Pin.OUT, value=0)\nheap = 0"


class Reading(NamedTuple):
    t_ns: int
    cycles: int
    updates: int


def library() -> payload.Files:
    """What is installed for a Pico, without the start-up scripts."""
    return {
        path: data for path, data in payload.build("micropython", "pico").items() if path.startswith("lib/")
    }


def pico(files: Mapping[str, bytes], image: Path | None = None) -> EmulatedPico:
    """Without an image, it has the official MicroPython."""
    return CustomPico(image, files) if image else EmulatedPico(files)


def largest_block(board: EmulatedPico) -> int:
    """The most bytes that one allocation can have, after a collection."""
    report = board.exec("import gc, micropython\ngc.collect()\nmicropython.mem_info()")
    return _HEAP_BLOCK_BYTES * int(re.findall(r"max free sz: (\d+)", report)[0])


class Probe:
    """The signal under test is on GP2."""

    def __init__(self, files: Mapping[str, bytes], image: Path | None = None) -> None:
        self.board = board = pico(files, image)
        self._edges: list[tuple[int, Level]] = []
        self._marks: list[Reading] = []
        board.watch("GP2", lambda t_ns, level: self._edges.append((t_ns, level)))
        board.watch("GP22", self._on_mark)
        board.boot()
        board.exec(_PRELUDE)

    def _on_mark(self, t_ns: int, _: Level) -> None:
        self._marks.append(Reading(t_ns, self.board.busy_cycles, self.board.compare_writes))

    def marked(self, code: str, before: str = "", after: str = "") -> tuple[Reading, Reading]:
        """Run code, and return the readings at its start and end."""
        self.board.exec(f"{before}\nmark(1)\n{code}\nmark(0)\n{after}")
        return self._marks[-2], self._marks[-1]

    def heap(self) -> int:
        """The bytes in use after a collection."""
        return int(self.board.exec("gc.collect()\nprint(gc.mem_alloc())"))

    def cpu_percent(self, ms: int, before: str = "") -> float:
        """With the board asleep but for its background work."""
        start, end = self.marked(f"time.sleep_ms({ms})", before)
        return load(start, end)

    def pulses(self, t0_ns: int, t1_ns: int) -> list[tuple[int, int]]:
        """(start, width) of each pulse that starts between these times."""
        pairs = itertools.pairwise(self._edges)
        return [(start, end - start) for (start, high), (end, _) in pairs if high and t0_ns <= start < t1_ns]


def load(start: Reading, end: Reading) -> float:
    """The percent of the processor's cycles that it was awake for."""
    return 100 * (end.cycles - start.cycles) * CYCLE_NS / (end.t_ns - start.t_ns)
