"""From a configuration to its diagram's blocks, wires and notes."""

from dataclasses import replace

from backlightctl.chips import CHIPS
from backlightctl.chips.circuits import Hookup
from backlightctl.chips.netlist import GROUND, SUPPLY, Block, Diagram, Pull
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import model_for
from backlightctl.wiring import boards, inputs

_NOTES = [
    "The resistors on the LED driver's inputs keep the panel dark while the microcontroller is in reset.",
    "The driver's own supply and LED wiring are not shown. They can reach tens or hundreds of volts, "
    "and no GPIO may meet more than 3.3 V.",
]


def make_diagram(board: str, plans: list[Plan]) -> Diagram:
    diagram = Diagram(board, [], [], list(_NOTES))
    for number, plan in enumerate(plans, 1):
        chip, sources = _chip(plan), _sources(plan)
        name = plan.options.get("name") or (f"backlight {number}" if plans[1:] else "")
        chip.subtitle = name
        for block in sources if plans[1:] else []:
            block.subtitle = f"{block.subtitle}, for {name}".removeprefix(", ")
        diagram.chips.append(chip)
        diagram.inputs += sources
    _share_buses(diagram)
    return diagram


def _chip(plan: Plan) -> Block:
    model = model_for(plan)
    gpios = {role: pin for role, pin in plan.pins.items() if role != "vsync"}
    hookup = Hookup(plan.chip.upper(), gpios, plan.options, model.PINOUT, model.pulled_up)
    return CHIPS[plan.chip].circuit(hookup)


def _sources(plan: Plan) -> list[Block]:
    blocks = [
        circuit(plan.inputs[kind], plan.input_options.get(kind) or plan.options["inputs"][kind])
        for kind, circuit in inputs.CIRCUITS.items()
        if plan.inputs.get(kind)
    ]
    return blocks + ([inputs.vsync(plan.pins["vsync"])] if "vsync" in plan.pins else [])


def _share_buses(diagram: Diagram) -> None:
    """A bus that serves several blocks has one pair of pull-ups."""
    seen, shared = set(), []
    for block in diagram.chips + diagram.inputs:
        for index, wire in enumerate(block.wires):
            if wire.source in (None, GROUND, SUPPLY):
                continue
            if wire.source in seen:
                parts = tuple(part for part in wire.parts if not isinstance(part, Pull))
                block.wires[index] = replace(wire, parts=parts)
                shared.append(boards.pin(diagram.board, wire.source).name)
            seen.add(wire.source)
    if shared:
        diagram.notes.append(f"{' and '.join(dict.fromkeys(shared))} are a shared bus, drawn at each device.")
