"""A display's record, as named signals for pictures and VCD files."""

import dataclasses
import heapq
from collections.abc import Iterator, Sequence

from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios.display import Display
from backlightctl.waveforms import Signal
from backlightctl.waveforms.smbus import BusEvent, smbus_lines

# The shim reports each part of a transfer as it ends, this many clocks after it began.
_CLOCKS = {"start": 10, "write": 9, "read": 9, "stop": 1}


def pins(display: Display) -> dict[str, Signal]:
    """Every logic wire, named as in "pwm GP2", after the backlight's name if there are several."""
    found: dict[str, Signal] = {}
    for name, panel in display.panels.items():
        panel.catch_up()
        found |= {_prefix(display, name) + wire: edges for wire, edges in display.controls[name].pins.items()}
        bus = dict(zip(("sda", "scl"), smbus_lines(_from_their_starts(panel.bus)), strict=True))
        for role, pin in panel.plan.pins.items():
            signal: Signal = list(panel.edges[role]) if role in panel.edges else display.inputs.get(pin, [])
            if role == "vsync":
                signal = list(display.vsyncs[pin].edges)
            elif role in bus:
                signal = _open_drain([display.releases[pin], bus[role], display.inputs[pin]])
            found[f"{_prefix(display, name)}{role} {pin}"] = signal
    return found


def levels(display: Display) -> dict[str, Signal]:
    """The analogue inputs. Each name ends with its unit."""
    return {
        _prefix(display, name) + source: steps
        for name, controls in display.controls.items()
        for source, steps in controls.levels().items()
    }


def currents(display: Display, t0_ns: int) -> dict[str, Signal]:
    """The current in each lit string, in mA."""
    return {f"{_prefix(display, name)}LED": current(panel, t0_ns) for name, panel in display.panels.items()}


def current(panel: Panel, t0_ns: int) -> Signal:
    """From then until now. Its last step marks the end."""
    now_ns = panel.catch_up()
    steps = panel.model.trace(t0_ns, now_ns)
    return [*steps, (now_ns, steps[-1][1])]


def _prefix(display: Display, name: str) -> str:
    return "" if len(display.panels) == 1 else f"{name} "


def _from_their_starts(events: Sequence[BusEvent]) -> Iterator[BusEvent]:
    hz = 100e3
    for event in events:
        hz = event.clock_hz or hz
        yield dataclasses.replace(event, t_ns=event.t_ns - round(_CLOCKS[event.kind] * 1e9 / hz))


def _open_drain(drivers: list[Signal]) -> Signal:
    """A line with a pull-up: low while anything pulls it low."""
    low = [False] * len(drivers)
    line: Signal = []
    steps = ([(t_ns, index, level == 0) for t_ns, level in signal] for index, signal in enumerate(drivers))
    for t_ns, index, pulls in heapq.merge(*steps, key=lambda step: step[0]):
        low[index] = pulls
        line.append((t_ns, int(not any(low))))
    return line
