"""The circuit between the board and each chip. The table of chips names one of these for each."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from backlightctl.chips.netlist import (
    GROUND,
    SUPPLY,
    Block,
    Buffer,
    Capacitor,
    Mosfet,
    Part,
    Pin,
    Pull,
    Rail,
    Series,
    Tag,
    Wire,
)

_PROTECTING = Series(1000)
_DC_DIM_INPUT_OHM = 990_000
_USUAL_FILTER_OHM, _USUAL_FILTER_MS = 10_000, 10


@dataclass(frozen=True)
class Hookup:
    """One chip, as its configuration wires it."""

    title: str
    gpios: Mapping[str, str]
    options: Mapping[str, Any]
    pinout: Mapping[str, tuple[str, int | None]]
    active_low: Collection[str]

    def pin(self, role: str) -> Pin:
        return Pin(*self.pinout.get(role, (role.upper(), None)))

    def driven(self, role: str, *more: Part) -> Wire:
        """An input of the chip, with the resistor that keeps it dark in reset."""
        pull = Pull(SUPPLY if role in self.active_low else GROUND)
        return Wire(self.gpios[role], self.pin(role), (pull, *more))

    def tied(self, role: str, to: str) -> Wire:
        """An input that goes to another of the chip's own pins."""
        other = self.pin(to)
        return Wire(None, self.pin(role), (Tag(f"to {other.name} (pin {other.number})"),))

    def block(self, wires: list[Wire], *notes: str) -> Block:
        return Block(self.title, [*wires, Wire(GROUND, self.pin("gnd"))], list(notes))


Circuit = Callable[[Hookup], Block]


def plain(chip: Hookup) -> Block:
    return chip.block([chip.driven(role) for role in chip.gpios])


def any_panel(chip: Hookup) -> Block:
    block = plain(chip)
    block.title = "Panel or driver"
    block.wires = [
        replace(wire, pin=Pin(f"{wire.pin.name} (active low)")) if Pull(SUPPLY) in wire.parts else wire
        for wire in block.wires
    ]
    if chip.active_low:
        block.notes.append(
            "An active-low input needs its pull-up, as a pin in reset floats or is pulled down. "
            "The pull-up needs the 3.3 V, so power the microcontroller before the panel."
        )
    return block


def buffered(chip: Hookup) -> Block:
    """For a chip that may need 5 V logic. The second resistor holds it dark while the buffer is unpowered."""
    return chip.block(
        [chip.driven(role, Buffer("74AHCT125"), Pull(GROUND)) for role in chip.gpios],
        "The application note drives EN with 5 V, and gives no threshold and no pin numbers. "
        "Power the 74AHCT125 from 5 V and ground its OE pins, or leave it out if your part takes 3.3 V.",
    )


def charge_pump(chip: Hookup) -> Block:
    wires = [chip.driven("en")]
    for role in "ctrl0", "ctrl1":
        if role not in chip.gpios:
            wires.append(chip.tied(role, "vin"))
        elif chip.gpios[role] == wires[-1].source:
            wires.append(Wire(None, chip.pin(role), joined=True))
        else:
            wires.append(chip.driven(role))
    bank = chip.options.get("bank_ohm")
    if not bank:
        return chip.block(wires + [chip.driven(role) for role in ("s1", "s2", "s3") if role in chip.gpios])
    for number, ohm in enumerate(bank, 1):
        switch = chip.driven(f"s{number}", Mosfet(), Series(ohm, f"R{number}"))
        wires.append(replace(switch, pin=chip.pin("iset"), joined=number > 1))
    fixed = Series(chip.options["rset_ohm"], "R4")
    wires.append(Wire(None, chip.pin("iset"), (Rail(GROUND), fixed), joined=True))
    return chip.block(wires, "ISET takes 30 pF at most, so use small NMOS switches and short tracks.")


def strobing(chip: Hookup) -> Block:
    wires = [chip.driven("en", _PROTECTING), chip.driven("pwm", _PROTECTING)]
    notes = ["The 1 k\N{OHM SIGN} resistors protect its inputs if the 3.3 V comes before Vcc."]
    if "blink" in chip.gpios:
        wires.append(chip.driven("blink", _PROTECTING))
    elif chip.options.get("tied"):
        wires.append(Wire(None, chip.pin("blink"), joined=True))
    else:
        wires.append(chip.tied("blink", "vref"))
    if "dc_dim" in chip.gpios:
        ohm = chip.options.get("dc_dim_ohm") or _USUAL_FILTER_OHM
        seconds = (chip.options.get("dc_dim_ms") or _USUAL_FILTER_MS) / 1000
        farad = seconds * (1 / ohm + 1 / _DC_DIM_INPUT_OHM)
        wires.append(chip.driven("dc_dim", Series(ohm), Capacitor(float(f"{farad:.2g}"))))
        if not chip.options.get("dc_dim_ohm"):
            notes.append("Give the resistor of DC_DIM's filter as dc_dim_ohm, since it lowers the current.")
    else:
        wires.append(Wire(None, chip.pin("dc_dim"), (Rail(SUPPLY), _PROTECTING)))
    if "err" in chip.gpios:
        wires.append(Wire(chip.gpios["err"], chip.pin("err"), (Pull(SUPPLY),)))
        notes.append("A reused board may pull xBL_ERR up to Vcc, 10-18 V. Remove that resistor first.")
    return chip.block(wires, *notes)


def smbus(chip: Hookup) -> Block:
    wires = [chip.driven("en")]
    wires.append(chip.driven("pwm") if "pwm" in chip.gpios else Wire(None, chip.pin("pwm"), joined=True))
    wires += [Wire(chip.gpios[role], chip.pin(role), (Pull(SUPPLY),)) for role in ("sda", "scl")]
    wires.append(Wire(None, chip.pin("fault"), (Tag("never to a GPIO", forbids=True),)))
    return chip.block(wires, "FAULT swings up to VIN, as much as 24 V.")
