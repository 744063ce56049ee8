"""A simulated board on the end of a cable, and faults to put in it."""

import re

from backlightctl.sim.shim.pads import Pad

from .cable import Cable


def plug(make_rig, monkeypatch, target, config, **parts):
    """It serves the console, since the simulator has no raw REPL."""
    rig = make_rig(target, config | {"console": True}, parts=parts)
    rig.cable = Cable(monkeypatch, rig.board)
    return rig


def short(rig, role, level):
    """The pad reads this level whatever drives it. The chip's model goes on seeing what is driven."""

    class Shorted(Pad):
        __slots__ = ()

        def read(self):
            return level

    rig.board.port.pads[rig.panel.plan.pins[role]].__class__ = Shorted


def halve_the_clock(rig):
    """As a wrong divider would: PWM and PIO slow down, while `machine.freq()` and the ticks do not."""
    port = rig.board.port
    for each in port.chip.pwm.slices:
        each.counter.set_source(port.cpu_hz // 2)
    for block in port.chip.pio:
        block.set_clock(port.cpu_hz // 2)


def table(printed):
    """A self-test's verdicts by step and check. A step that comes twice keeps its last."""
    rows = re.findall(r"^  (off|floor|middle|fade|full) +(.{17}).*?(ok|FAILED|not measured)$", printed, re.M)
    return {(step, check.strip()): verdict for step, check, verdict in rows}
