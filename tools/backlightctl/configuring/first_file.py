"""The commented backlight.json that `init` writes."""

import json
from collections.abc import Collection, Mapping

from backlightctl.build import payload
from backlightctl.chips import CHIPS
from backlightctl.configuring import free_pins, schema
from backlightctl.sim import dry_run
from backlightctl.wiring import boards

_GIVEN = {"current_ma": "The most that one string may carry"}
# What a new user most often has to set. Each is offered as a comment, if the chip has it.
_OFFERED = {
    "pwm_hz": "The dimming frequency",
    "invert": "true if a low PWM pin lights the panel",
    "en_invert": "true if a low EN pin lights the panel",
    "full_ma": "Your panel's full current, so that levels can be in mA",
    **dict.fromkeys(
        ("riset_ohm", "rset_ohm", "rfb_ohm"), "Your current-set resistor, so that levels can be in mA"
    ),
    "max_output": "The most light, as a fraction of full scale",
}


def text(board: str, runtime: str, chip: str, inputs: Collection[str], typed: Mapping[str, str]) -> str:
    """`typed` has the options that the chip cannot do without, as the user gave them."""
    with dry_run.loader(board, runtime) as load:
        options = {key: load("options.typed").typed(key, value) for key, value in typed.items()}
        setup = load("options.setup").Setup(chip, options)
        wired = free_pins.wire(load, setup, inputs)

    def pins(numbers: Mapping[str, int]) -> str:
        labels = {role: setup.board.label(number) for role, number in numbers.items()}
        return json.dumps({role: _printed(board, label) for role, label in labels.items()})

    lines = [
        "// After a change, run `backlightctl check` on this file. `backlightctl wiring` draws it.",
        f'"$schema": "./{schema.PATH.name}",',
        f'"board": "{board}",',
        f'"chip": "{chip}",',
        f'"pins": {pins(setup.pins)},',
        *(f'"{key}": {json.dumps(value)},  // {_GIVEN[key]}' for key, value in options.items()),
    ]
    if wired:
        lines.append('"inputs": {')
        for count, (kind, each) in enumerate(wired.items(), 1):
            comma = "," * (count < len(wired))
            lines += [f"  // {free_pins.INPUTS[kind].about}", f'  "{kind}": {pins(each.pins)}{comma}']
        lines.append("},")
    lines += ["", "// To set one of these, remove the // before it."]
    values = setup.in_force | CHIPS[chip].typical
    for key, about in _OFFERED.items():
        if values.get(key) is not None:
            lines.append(f'// "{key}": {json.dumps(values[key])},  // {about}')
    leading = [kind for kind, each in wired.items() if each.leads]
    if leading:
        lines += ["", f"// At power-up the level comes from {' or '.join(leading)}, so the panel can light."]
    else:
        lines += ["", '// Dark at power-up. Once the panel works, "last" brings back its last level.']
    lines.append('"restore": "off"')
    return "\n".join(["{", *(f"  {line}".rstrip() for line in lines), "}", ""])


def _printed(board: str, label: str) -> str:
    """The name on the board itself. The firmware's label for an STM32's pin starts with a P."""
    return boards.pin(board, label if payload.FAMILIES[board] == "rp2" else label[1:]).name
