"""The circuit between the board and each kind of input."""

from collections.abc import Callable, Mapping
from typing import Any

from backlightctl.chips.netlist import (
    GROUND,
    SUPPLY,
    Block,
    Capacitor,
    Pin,
    Pull,
    Rail,
    Series,
    Tag,
    Wire,
)
from backlightctl.design.units import show

Gpios = Mapping[str, str]
Options = Mapping[str, Any]

_LOGIC_DIVIDER = (Pull(GROUND), Series(2700))
_LEVEL_DIVIDER = (Capacitor(100e-9), Pull(GROUND, 18_000), Series(10_000))
_GROUND = Wire(GROUND, Pin("GND"))
_LOGIC_NOTE = (
    "The divider brings a 5 V signal down to 3.2 V. Measure first, and for a 3.3 V signal put a wire in "
    "place of the 2.7 k\N{OHM SIGN}."
)


def _follow(gpios: Gpios, options: Options) -> Block:
    names = {"pwm": "PWM", "adj": "ADJ", "en": "BL_ON"}
    wires = [
        Wire(gpios[role], Pin(name), _LEVEL_DIVIDER if role == "adj" else _LOGIC_DIVIDER)
        for role, name in names.items()
        if role in gpios
    ]
    notes = ["Cut its own wires to the LED driver's inputs, since the microcontroller now drives those."]
    if gpios.keys() - {"adj"}:
        notes.append(_LOGIC_NOTE)
    if options.get("invert") or options.get("en_invert"):
        notes.append("An unplugged wire reads low, which on an inverted signal asks for light.")
    if "adj" in gpios:
        notes.append("ADJ's divider turns 5 V into 3.2 V, which is a range of [0, 0.97].")
    return Block("Scaler board", [*wires, _GROUND], notes)


def _switches(title: str, gpios: Gpios, names: Mapping[str, str]) -> Block:
    wires = [Wire(gpios[role], Pin(name)) for role, name in names.items() if role in gpios]
    return Block(title, [*wires, Wire(GROUND, Pin("Common"))], inside="switches")


def _encoder(gpios: Gpios, options: Options) -> Block:
    block = _switches("Rotary encoder", gpios, {"a": "A", "b": "B", "push": "Push"})
    block.notes.append("It needs no resistors. If it is a module with a + pin, give that 3.3 V, never 5 V.")
    return block


def _buttons(gpios: Gpios, options: Options) -> Block:
    return _switches("Buttons", gpios, {"up": "Up", "down": "Down", "power": "Power"})


def _pot(gpios: Gpios, options: Options) -> Block:
    wires = [Wire(SUPPLY, Pin("End")), Wire(gpios["pin"], Pin("Wiper")), Wire(GROUND, Pin("End"))]
    return Block("Potentiometer", wires, subtitle="10 k\N{OHM SIGN}, linear", inside="pot")


def _ambient(gpios: Gpios, options: Options) -> Block:
    sensor = str(options.get("sensor") or "bh1750").replace(" ", "").upper()
    wires = [Wire(SUPPLY, Pin("VCC"))]
    wires += [Wire(gpios[role], Pin(role.upper()), (Pull(SUPPLY),)) for role in ("sda", "scl")]
    if sensor == "BH1750":
        high = str(options.get("address")).replace(" ", "").lower().removesuffix(".0") in ("92", "0x5c")
        wires.append(Wire(None, Pin("ADDR"), (Rail(SUPPLY if high else GROUND),)))
    notes = ["Most sensor modules have the bus's pull-ups already."]
    return Block("Light sensor", [*wires, _GROUND], notes, sensor)


def _ddc(gpios: Gpios, options: Options) -> Block:
    wires = [
        Wire(SUPPLY, Pin("+5 V", 18)),
        Wire(gpios["sda"], Pin("SDA", 16)),
        Wire(gpios["scl"], Pin("SCL", 15)),
        Wire(GROUND, Pin("GND", 17)),
    ]
    notes = [
        "DDC runs at 5 V, so it needs a BSS138 level shifter, with pull-ups on both sides as modules have. "
        "Leave the monitor's own wires in place. +5 V, SDA, SCL and GND are pins 14, 7, 6 and 15 on DVI, "
        "and 9, 12, 15 and 10 on VGA."
    ]
    shifter = [("LV", "HV"), ("LV1", "HV1"), ("LV2", "HV2"), ("GND", "GND")]
    return Block("Video connector", wires, notes, "HDMI", shifter=shifter)


def _thermal(gpios: Gpios, options: Options) -> Block:
    divider = (Capacitor(100e-9), Pull(SUPPLY, options["series_ohm"]))
    wires = [Wire(gpios["ntc"], Pin("Lead"), divider), Wire(GROUND, Pin("Lead"))]
    ohms = show(options["ntc_ohm"], "ohm").replace("ohm", "\N{OHM SIGN}")
    notes = ["Fix it beside the LEDs, insulated from their wiring. It does not replace a thermal fuse."]
    return Block("NTC thermistor", wires, notes, f"{ohms}, B = {options['beta']:g} K")


def _idle(gpios: Gpios, options: Options) -> Block:
    rest = Pull(SUPPLY if options.get("invert") else GROUND)
    wires = [Wire(gpios["wake"], Pin("Output"), (rest,)), _GROUND]
    return Block("Motion or touch", wires, ["Its output must be at 3.3 V, whatever its own supply is."])


def _night(gpios: Gpios, options: Options) -> Block:
    collector, emitter = Pin("Collector", 4), Pin("Emitter", 3)
    if options.get("invert"):
        wires = [Wire(SUPPLY, collector), Wire(gpios["pin"], emitter, (Capacitor(100e-9), Pull(GROUND)))]
    else:
        wires = [Wire(gpios["pin"], collector, (Capacitor(100e-9), Pull(SUPPLY))), Wire(GROUND, emitter)]
    wires += [
        Wire(None, Pin("Anode", 1), (Tag("lamps, 12 V"), Series(2200, "0.5 W"))),
        Wire(None, Pin("Cathode", 2), (Tag("the car's ground"),)),
    ]
    notes = [
        "Never join a lamp wire to the board. Fit a 1N4148 across pins 1 and 2, with its band at pin 1, "
        "against reverse spikes, and fuse the wire where you tap it. A plain switch takes the place of "
        "pins 3 and 4."
    ]
    return Block("Optocoupler", wires, notes, "PC817")


def _smbus(gpios: Gpios, options: Options) -> Block:
    wires = [
        Wire(gpios["sda"], Pin("SDA", 3)),
        Wire(gpios["scl"], Pin("SCL", 5)),
        Wire(GROUND, Pin("GND", 9)),
    ]
    notes = [
        "The numbers are a Raspberry Pi's, which has the pull-ups. Another computer's bus must be at 3.3 V."
    ]
    return Block("Computer's I2C", wires, notes)


def _uart(gpios: Gpios, options: Options) -> Block:
    wires = [Wire(gpios["tx"], Pin("RXD", 10)), Wire(gpios["rx"], Pin("TXD", 8)), Wire(GROUND, Pin("GND", 6))]
    notes = ["The numbers are a Raspberry Pi's. An adapter must use 3.3 V levels, never 5 V or RS-232."]
    return Block("Computer's UART", wires, notes)


def vsync(gpio: str) -> Block:
    wires = [Wire(gpio, Pin("VSYNC"), (Pull(GROUND),)), _GROUND]
    return Block("Display timing", wires, ["VSYNC is only for a strobe or sync, and must be at 3.3 V."])


CIRCUITS: dict[str, Callable[[Gpios, Options], Block]] = {
    "follow": _follow,
    "encoder": _encoder,
    "buttons": _buttons,
    "pot": _pot,
    "ambient": _ambient,
    "thermal": _thermal,
    "idle": _idle,
    "night": _night,
    "ddc": _ddc,
    "smbus": _smbus,
    "uart": _uart,
}
