"""What each chip costs the emulated Pico's processor, at rest and in a fade."""

from typing import Any

from backlightctl.sim import dry_run
from backlightctl.sim.panel import Panel
from backlightctl.waveforms.smbus import BusEvent

from .ours import Rows
from .probe import Probe, library, load

_BANK = {"chip": "ax7701", "rset_ohm": 120_000, "bank_ohm": [33_000, 68_000, 150_000]}
_DC_DIM = {"chip": "cxa3834am", "dc_dim_ms": 10}
_SMBUS = {"chip": "apw8739", "current_ma": 120}

_UP, _DOWN = (1, 100), (100, 1)
_CASES: dict[str, tuple[dict[str, Any], list[tuple[int, int]]]] = {
    "AP3064": ({"chip": "ap3064"}, [_UP]),
    "AX7701": ({"chip": "ax7701"}, [_UP]),
    "AX7701 with a bank": (_BANK, [_UP, _DOWN]),
    "CXA3834AM": ({"chip": "cxa3834am"}, [_UP]),
    "CXA3834AM with dc_dim": (_DC_DIM, [_UP, _DOWN, (1, 15)]),  # The last is all on DC_DIM.
    "APW8739 over SMBus": (_SMBUS, [_UP, _DOWN]),
    "APW8739 on its pin": (_SMBUS | {"control": "pin"}, [_UP]),
}


def _wire_percent(events: list[BusEvent], t0_ns: int, t1_ns: int) -> float:
    """A byte takes nine clocks, and a START or a STOP one."""
    clocks = {"start": 10, "write": 9, "read": 9, "stop": 1}
    hz = next(event.clock_hz for event in reversed(events) if event.clock_hz)
    return (
        1e11
        * sum(clocks[event.kind] for event in events if t0_ns <= event.t_ns < t1_ns)
        / hz
        / (t1_ns - t0_ns)
    )


def _cpu(probe: Probe, panel: Panel, ms: int, before: str = "") -> str:
    start, end = probe.marked(f"time.sleep_ms({ms})", before)
    wire = f", of which {_wire_percent(panel.bus, start.t_ns, end.t_ns):.2f} on the bus" if panel.bus else ""
    return f"{load(start, end):.2f} %{wire}"


def rows(name: str) -> Rows:
    options, fades = _CASES[name]
    probe = Probe(library())
    panel = Panel(probe.board, dry_run.plan(options), record=options["chip"] == "apw8739")
    probe.board.exec(f"from backlight import Backlight\nbl = Backlight(**{options})\nbl.set(1)")
    yield f"CPU, {name}, at rest", _cpu(probe, panel, 1000)
    for start, end in fades:
        fade = f"bl.set({start})\ngc.collect()\nbl.fade({end}, 1000)"
        yield f"CPU, {name}, fading from {start} to {end}", _cpu(probe, panel, 900, fade)


def every_chip() -> Rows:
    for name in _CASES:
        yield from rows(name)
