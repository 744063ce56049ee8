"""What a soft reset does to the light, with the firmware installed as `flash` installs it."""

import itertools
import json
from typing import Any

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.pico import EmulatedPico
from backlightctl.sim.panel import Panel
from support.emulators.blackpill import EmulatedBlackPill

from .ours import Rows
from .probe import MS

_WINDOW_NS = 1_200_000  # Five whole pulses, at the lower of the levels here.
_TOLERANCE = 0.1


def _installed(board_name: str, options: dict[str, Any]) -> Panel:
    files = payload.build("micropython", board_name, [options["chip"]])
    files["backlight.json"] = json.dumps(options).encode()
    board = EmulatedPico(files) if board_name == "pico" else EmulatedBlackPill(files)
    panel = Panel(board, dry_run.plan(options, board_name))
    board.boot()
    return panel


def _reset(panel: Panel, code: str) -> int:
    """Run the code, then reset. Returns when that was asked for."""
    panel.board.exec(code)
    panel.board.run(50 if panel.bus else 2)
    start_ns = panel.board.now_ns
    panel.board.soft_reset()
    panel.board.run(3)
    return start_ns


def _disturbed(panel: Panel, start_ns: int) -> str:
    """To the end of the last window whose mean light is a tenth or more from the final one."""
    last_ns = panel.catch_up() - _WINDOW_NS
    final = panel.mean_ma(last_ns, last_ns + _WINDOW_NS)
    ends = [
        t_ns + _WINDOW_NS
        for t_ns in range(start_ns, last_ns, _WINDOW_NS // 4)
        if abs(panel.mean_ma(t_ns, t_ns + _WINDOW_NS) - final) >= _TOLERANCE * final
    ]
    return f"{(max(ends, default=start_ns) - start_ns) / MS:.1f} ms"


def _stuck(panel: Panel, start_ns: int) -> str:
    times = [start_ns, *(t_ns for t_ns, _ in panel.edges["pwm"] if t_ns > start_ns)]
    return f"{max(later - earlier for earlier, later in itertools.pairwise(times)) / MS:.1f} ms"


def soft_reset() -> Rows:
    for name, board_name in ("", "pico"), ("STM32: ", "blackpill"):
        panel = _installed(board_name, {"chip": "anx6934"})
        start_ns = _reset(panel, "bl.set(60)")
        yield name + "Soft reset: PWM stands still for", _stuck(panel, start_ns)
        yield name + "Soft reset: the light is disturbed for", _disturbed(panel, start_ns)
        if board_name == "pico":
            yield "The same, where periods are left out", _disturbed(panel, _reset(panel, "bl.set(1)"))
            start_ns = _reset(panel, "bl = type(bl).load()\nbl.set(60)")
            low_ns = next(t_ns for t_ns, level in panel.edges["en"] if t_ns > start_ns and not level)
            yield (
                "Soft reset of a program's own backlight: EN falls after",
                f"{(low_ns - start_ns) / MS:.1f} ms",
            )


def soft_reset_over_smbus() -> Rows:
    panel = _installed("pico", {"chip": "apw8739", "current_ma": 120})
    yield "Soft reset over SMBus: the light is disturbed for", _disturbed(panel, _reset(panel, "bl.set(60)"))


SECTIONS = [soft_reset, soft_reset_over_smbus]
