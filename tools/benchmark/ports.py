"""Fades on the other ports: CircuitPython on the emulated Pico, and the STM32 on the emulated Black Pill."""

import itertools

from backlightctl.build import payload
from backlightctl.sim.board import Level
from backlightctl.sim.emulators.pico import EmulatedPico
from support.emulators.blackpill import EmulatedBlackPill

from .ours import Rows
from .probe import MS


def stm32() -> Rows:
    files = payload.build("micropython", "blackpill", ["anx6934"])
    board = EmulatedBlackPill(files | {"backlight.json": b'{"chip": "anx6934"}'})
    board.boot()
    for where, start, end in ("", 20, 100), (", lengthening the period", 0.01, 9):
        board.exec(f"bl.set({start})\nbl.fade({end}, 300)")
        before = board.interrupt_cost("TIM11")
        board.run(250)
        instructions = board.interrupt_cost("TIM11").instructions - before.instructions
        yield f"STM32 callback{where}", f"{instructions / 250:.0f} instructions a millisecond"


def circuitpython() -> Rows:
    board = EmulatedPico(
        payload.build("circuitpython", "pico", ["anx6934"]) | {"code.py": b""}, "circuitpython"
    )
    edges: list[tuple[int, Level]] = []
    board.watch("GP2", lambda t_ns, level: edges.append((t_ns, level)))
    board.boot(20_000)
    board.exec("import time\nfrom backlight import Backlight\nbl = Backlight('anx6934', min_hz=3000)", 60_000)
    board.exec("bl.set(0.01)")

    def pulses(since_ns: int) -> list[tuple[int, int]]:
        pairs = itertools.pairwise(edges)
        return [(start, end - start) for (start, high), (end, _) in pairs if high and start >= since_ns]

    board.run(2)
    (first_ns, width), (next_ns, _) = pulses(0)[-2:]
    yield "CircuitPython's lowest duty, with min_hz=3000", f"{100 * width / (next_ns - first_ns):.3f} %"

    board.exec("bl.set(20)")
    timed = "began = time.monotonic_ns()\nbl.fade(100, 2000)\nprint(time.monotonic_ns() - began)"
    yield "CircuitPython, fade(100, 2000) returns after", f"{int(board.exec(timed)) / MS:.0f} ms"
    start_ns = board.now_ns
    board.exec("time.sleep(0.4)")
    changes = [next(group)[0] for _, group in itertools.groupby(pulses(start_ns), lambda pulse: pulse[1])]
    still_ns = max(later - earlier for earlier, later in itertools.pairwise([*changes, board.now_ns]))
    yield "CircuitPython, that fade's longest step through time.sleep", f"{still_ns / MS:.1f} ms"


SECTIONS = [circuitpython, stm32]
