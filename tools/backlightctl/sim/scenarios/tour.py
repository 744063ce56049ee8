"""What `backlightctl demo` asks of each chip, and what came of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from backlightctl.errors import UserError
from backlightctl.sim.scenarios import readout, script, signals
from backlightctl.sim.scenarios.display import Display
from backlightctl.waveforms import Signal

FADES = ("fade 100 250", "off 250")
_SOFT_START_MS = 40


class Step(NamedTuple):
    line: str
    why: str = ""
    settle_ms: float = 12


class Part(NamedTuple):
    options: dict[str, Any]
    about: str
    steps: list[Step]

    @property
    def name(self) -> str:
        return str(self.options["chip"]).upper()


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
    """Each chip starts dark, fades to 100 and back for the picture, and then takes its steps."""
    deep = runtime == "micropython"
    light = Step("set 100", "", _SOFT_START_MS)
    return [
        Part(
            {"chip": "anx6934", "riset_ohm": 61_450} | ({"min_hz": 100} if deep else {}),
            "20 mA" + ", min_hz 100 for the deepest floor" * deep,
            [
                light,
                Step("fade 50 100", "looks half as bright"),
                Step("set 2", "pulses are spread out" * deep),
                Step("set 0.0001", "the floor", 25),
            ],
        ),
        Part(
            {"chip": "ap3064", "riset_ohm": 10_000},
            "120 mA",
            [Step("set 60mA", "by current", _SOFT_START_MS), Step("set 0.0001", "the chip's 1 % floor")],
        ),
        Part(
            {"chip": "ax7701", "rset_ohm": 240_000, "bank_ohm": [46_700, 93_400, 187_000]},
            "20 mA, with a resistor bank",
            [
                light,
                Step("set 50", "the bank cuts the current"),
                Step("set 10", "then the duty falls"),
            ],
        ),
        Part(
            {"chip": "ax7701a", "rset_ohm": 24_000, "leds": 3},
            "20 mA, three LEDs and no bank",
            [Step("set 50", "duty alone", _SOFT_START_MS)],
        ),
        Part(
            {"chip": "cxa3834am", "rfb_ohm": 5, "dc_dim_ms": 10},
            "200 mA, with DC_DIM wired",
            [
                Step("set 1", "DC_DIM cuts the current"),
                Step("set 100", "", 80),
                Step("strobe 2 120", "2 ms flashes on BLINK", 20),
                Step("strobe off"),
                Step("fault over_voltage", "the chip latches off", 120),
                Step("mend", "the firmware retries", 600),
            ],
        ),
        Part(
            {"chip": "apw8739", "current_ma": 120},
            "120 mA, over SMBus",
            [
                Step("set 60", "", _SOFT_START_MS),
                Step("power off", "brown-out: registers lost", 300),
                Step("power on", "the firmware restores them", 400),
            ],
        ),
    ]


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


def _take(display: Display, line: str, then_ms: float) -> None:
    reply = script.obey(display, line)
    if not reply.startswith("ok"):
        raise UserError(f"{display.first.plan.chip}: the firmware answered {line!r} with {reply!r}")
    script.wait(display, None)
    display.run(then_ms)
