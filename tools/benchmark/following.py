"""What `follow` and `pot` cost while their signal rests, and how soon the enable is obeyed."""

import functools
import json
from typing import Any

from backlightctl.build import payload
from backlightctl.sim.controls.scaler import Pwm
from backlightctl.sim.controls.voltage import Voltage
from support.emulators.blackpill import EmulatedBlackPill
from support.emulators.blackpill.clock import CPU_HZ

from .ours import Rows
from .probe import MS, Probe, load

_REST_MS = 800  # The longest cycle in their polls.


def _cost(probe: Probe, inputs: dict[str, Any]) -> str:
    board = probe.board
    board.exec(f"bl = Backlight('anx6934', inputs={inputs})\ntime.sleep_ms(200)")
    sleep = f"time.sleep_ms({_REST_MS})"
    start, end = probe.marked(sleep, "heap = gc.mem_alloc()", "heap = gc.mem_alloc() - heap")
    return f"{load(start, end):.2f} %, and {board.exec('print(heap)').strip()} B of garbage in {_REST_MS} ms"


def _enable_delay(probe: Probe) -> str:
    """From its fall, in a long call, to the fall of the chip's EN."""
    board = probe.board
    edges: list[int] = []
    board.watch("GP3", lambda t_ns, _: edges.append(t_ns))
    fall_ns = board.now_ns + 8 * MS
    board.call_at(fall_ns, functools.partial(board.drive, "GP16", 0))
    board.block(15)
    return f"{(edges[1] - fall_ns) / MS:.2f} ms"


def _on_an_stm32() -> str:
    config = {"chip": "anx6934", "inputs": {"follow": {"en": "B13"}}}
    files = payload.build("micropython", "blackpill", ["anx6934"], ["follow"])
    board = EmulatedBlackPill(files | {"backlight.json": json.dumps(config).encode()})
    board.drive("B13", 1)
    board.boot()
    before = board.interrupt_cost("TIM10").instructions
    board.run(200)
    per_s = 5 * (board.interrupt_cost("TIM10").instructions - before)
    return f"{per_s / 1000:.0f} instructions a millisecond, {100 * per_s / CPU_HZ:.2f} % at one a cycle"


def following() -> Rows:
    files = payload.build("micropython", "pico", ["anx6934"], ["follow", "pot"])
    probe = Probe({path: data for path, data in files.items() if path.startswith("lib/")})
    board = probe.board
    board.exec("from backlight import Backlight")
    board.drive("GP16", 1)
    Voltage(board, "GP26", 0.5)
    yield "CPU at rest, with pot", _cost(probe, {"pot": {"pin": 26}})
    yield "CPU at rest, following a DC level", _cost(probe, {"follow": {"adj": 26, "en": 16}})
    pwm = Pwm(board, "GP17", record=False)
    for hz in 200, 25_000:
        pwm.play(0.5, hz, jitter=0.002)
        yield f"CPU at rest, following {hz:,} Hz", _cost(probe, {"follow": {"pwm": 17, "en": 16}})
    yield "From the enable's fall to dark, in a long call", _enable_delay(probe)
    yield "STM32, watching an enable", _on_an_stm32()
