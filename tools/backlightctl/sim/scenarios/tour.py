"""What `backlightctl demo` asks of each chip, and what came of it."""

from dataclasses import dataclass
from typing import NamedTuple

from backlightctl.chips import CHIPS
from backlightctl.chips.demos import Part, Step, Typical
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.scenarios import readout, script, signals
from backlightctl.sim.scenarios.comparison import Comparison, compare
from backlightctl.sim.scenarios.display import SETTLE_MS, Display
from backlightctl.waveforms import Signal

FADES = ("fade 100 250", "off 250")

_SCALER_PERCENTS = (80, 30, 5)
_SCALER_PINS = {"blackpill": "PB3", "pyboard": "X1", "nucleo": "PA0"}


class Row(NamedTuple):
    step: Step
    reading: readout.Reading
    fault: str | None
    """As the firmware reports it."""


@dataclass(frozen=True)
class Outcome:
    rows: list[Row]
    fades: Signal
    violations: list[str]


def parts(runtime: str) -> list[Part]:
    found = []
    for name, chip in CHIPS.items():
        if chip.demo:
            options = {"chip": name, **chip.typical}
            found.append(chip.demo(Typical(options, dry_run.plan(options).full_ma or 0, runtime)))
    return found


def play(part: Part, board: str, runtime: str) -> Outcome:
    with Display.of(part.options | {"restore": "off"}, board, runtime) as display:
        panel, start_ns = display.first, display.now_ns
        display.run(20)
        for line in FADES:
            _take(display, line, 30)
        fades = signals.current(panel, start_ns)
        rows = []
        for step in part.steps:
            _take(display, step.line, step.settle_ms + readout.WINDOW_MS)
            status = display.status(panel)
            rows.append(Row(step, readout.read(panel), status["fault"] if status else None))
        _take(display, "off", 0)
        return Outcome(rows, fades, panel.violations)


def follow(board: str, runtime: str) -> tuple[list[Comparison], list[str]]:
    """An ANX6934 behind a scaler's 200 Hz, at a few duties; and the violations that its model saw."""
    options = {
        "chip": "anx6934",
        **CHIPS["anx6934"].typical,
        "inputs": {"follow": {"pwm": _SCALER_PINS.get(board, 17)}},
    }
    rows = []
    with Display.of(options, board, runtime) as display:
        for percent in _SCALER_PERCENTS:
            _take(display, f"scaler {percent} 200", SETTLE_MS)
            rows.append(compare(display, "1"))
        _take(display, "off", 0)
        return [row for row in rows if row], display.first.violations


def _take(display: Display, line: str, then_ms: float) -> None:
    reply = script.obey(display, line)
    if not reply.startswith("ok"):
        raise UserError(f"{display.first.plan.chip}: the firmware answered {line!r} with {reply!r}")
    script.wait(display, None)
    display.run(then_ms)
