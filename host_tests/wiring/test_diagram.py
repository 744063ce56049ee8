"""What a diagram joins to what. The pin numbers are the datasheets', and the Pico's pinout card's."""

import pytest

from backlightctl.chips import CHIPS, Chip
from backlightctl.chips.netlist import Capacitor, Mosfet, Pull, Rail, Series, Tag
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.models import MODELS, PARTS
from backlightctl.wiring import boards
from backlightctl.wiring.diagram import make_diagram

DOWN, UP = Pull("GND", 4700), Pull("3V3", 4700)


def plan(chip, roles, inputs=None, first=0, **options):
    """The roles are on GP0, GP1 and so on. An input's pins are those of its options that name one."""
    pins = {role: f"GP{number}" for number, role in enumerate(roles.split(), first)}
    wired = {
        kind: {role: pin for role, pin in section.items() if str(pin).startswith("GP")}
        for kind, section in (inputs or {}).items()
    }
    return Plan(chip, options | {"inputs": inputs}, pins, 0.01, None, wired)


def wires(block):
    return {wire.pin.name: wire for wire in block.wires}


def chip_of(*arguments, **options):
    return make_diagram("pico", [plan(*arguments, **options)]).chips[0]


def input_of(kind, **section):
    return make_diagram("pico", [plan("pwm", "pwm", {kind: section})]).inputs[0]


@pytest.mark.parametrize(
    ("chip", "roles", "pins", "ground"),
    [
        ("anx6934", "pwm en", [("PWM", 11), ("EN", 16)], ("AGND", 10)),
        ("ap3064", "pwm en", [("DIM", None), ("EN", None)], ("GND", None)),
        ("ax7701", "en ctrl0 ctrl1", [("EN", 1), ("CTRL0", 2), ("CTRL1", 3)], ("AGND", 4)),
        ("ax7701a", "en ctrl0 ctrl1", [("EN", 1), ("CTRL0", 2), ("CTRL1", 3)], ("AGND", 4)),
        (
            "cxa3834am",
            "en err blink pwm dc_dim",
            [("EN", 4), ("xBL_ERR", 5), ("BLINK", 6), ("PWM_DIM", 7), ("DC_DIM", 8)],
            ("GND", 12),
        ),
        ("apw8739", "pwm en scl sda", [("PWM", 9), ("EN", 10), ("SMBCLK", 14), ("SMBDAT", 15)], ("GND", 5)),
        ("pwm", "pwm en", [("PWM", None), ("EN", None)], ("GND", None)),
    ],
)
def test_each_gpio_reaches_its_pin_and_has_its_resistor(chip, roles, pins, ground):
    by_source = {wire.source: wire for wire in chip_of(chip, roles).wires}
    assert by_source["GND"].pin == ground
    for number, (role, pin) in enumerate(zip(roles.split(), pins, strict=True)):
        wire = by_source[f"GP{number}"]
        assert (wire.pin, wire.parts[0]) == (pin, UP if role in ("err", "sda", "scl") else DOWN)


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("en_invert", [False, True])
def test_an_active_low_input_is_pulled_up(invert, en_invert):
    block = chip_of("pwm", "pwm en", invert=invert, en_invert=en_invert)
    for wire, low in zip(block.wires, (invert, en_invert), strict=False):
        assert wire.parts == (UP if low else DOWN,)
        assert ("active low" in wire.pin.name) == low


def test_no_unwired_input_floats():
    plain = wires(chip_of("cxa3834am", "pwm en"))
    assert plain["BLINK"].parts == (Tag("to VREF (pin 11)"),)
    assert plain["DC_DIM"].parts[0] == Rail("3V3")
    assert wires(chip_of("ax7701", "en ctrl0"))["CTRL1"].parts == (Tag("to VIN (pin 7)"),)
    one_gpio = Plan("ax7701", {"leds": 2}, {"en": "GP3", "ctrl0": "GP6", "ctrl1": "GP6"}, 0.02, None)
    for block, pair in [
        (chip_of("cxa3834am", "pwm en", tied=True), ("PWM_DIM", "BLINK")),
        (chip_of("apw8739", "en sda scl"), ("EN", "PWM")),
        (make_diagram("pico", [one_gpio]).chips[0], ("CTRL0", "CTRL1")),
    ]:
        (index,) = [index for index, wire in enumerate(block.wires) if wire.joined]
        assert (block.wires[index - 1].pin.name, block.wires[index].pin.name) == pair


def test_fault_is_kept_off_the_board():
    fault = wires(chip_of("apw8739", "en sda scl"))["FAULT"]
    assert (fault.source, fault.pin.number, fault.parts[0].forbids) == (None, 6, True)


def test_the_filter_gives_the_time_constant_at_the_pin():
    # 330 k beside the pin's 990 k is 247.5 k, and 24.75 ms over that is 100 nF.
    block = chip_of("cxa3834am", "pwm en dc_dim", dc_dim_ohm=330_000, dc_dim_ms=24.75)
    assert wires(block)["DC_DIM"].parts[1:] == (Series(330_000), Capacitor(100e-9))


def test_the_bank_switches_each_resistor_onto_iset():
    block = chip_of("ax7701", "s1 s2 s3 en ctrl0 ctrl1", rset_ohm=240e3, bank_ohm=[47e3, 93e3, 187e3])
    assert [
        (wire.source, wire.parts[-2:], wire.joined) for wire in block.wires if wire.pin == ("ISET", 5)
    ] == [
        ("GP0", (Mosfet(), Series(47e3, "R1")), False),
        ("GP1", (Mosfet(), Series(93e3, "R2")), True),
        ("GP2", (Mosfet(), Series(187e3, "R3")), True),
        (None, (Rail("GND"), Series(240e3, "R4")), True),
    ]


@pytest.mark.parametrize(("role", "most_ohm"), [("pwm", 8200), ("en", 8200), ("adj", 20_000)])
def test_five_volts_are_divided_to_a_safe_high(role, most_ohm):
    *_, lower, upper = input_of("follow", **{role: "GP26"}).wires[0].parts
    assert (lower.to, type(upper)) == ("GND", Series)
    assert 3 < 5 * lower.ohm / (lower.ohm + upper.ohm) < 3.3
    assert lower.ohm <= most_ohm


def test_ddc_crosses_a_level_shifter_to_hdmi():
    block = input_of("ddc", sda="GP4", scl="GP5")
    assert [
        (wire.source, *pins, wire.pin.number) for wire, pins in zip(block.wires, block.shifter, strict=True)
    ] == [
        ("3V3", "LV", "HV", 18),
        ("GP4", "LV1", "HV1", 16),
        ("GP5", "LV2", "HV2", 15),
        ("GND", "GND", "GND", 17),
    ]


@pytest.mark.parametrize(("typed", "warns"), [(None, False), (False, False), (True, True)])
def test_an_inverted_source_gets_a_warning(typed, warns):
    assert any("unplugged" in note for note in input_of("follow", en="GP16", en_invert=typed).notes) == warns


@pytest.mark.parametrize(("address", "rail"), [(None, "GND"), (0x23, "GND"), (0x5C, "3V3"), ("0x5C", "3V3")])
def test_the_sensors_address_pin(address, rail):
    block = input_of("ambient", sda="GP4", scl="GP5", address=address)
    assert wires(block)["ADDR"].parts == (Rail(rail),)


def test_a_shared_bus_has_one_pair_of_pull_ups():
    sensor = {"ambient": {"sda": "GP0", "scl": "GP1", "sensor": "veml7700"}}
    diagram = make_diagram("pico", [plan("apw8739", "sda scl en", sensor)])
    on_sda = [
        wire for block in diagram.chips + diagram.inputs for wire in block.wires if wire.source == "GP0"
    ]
    assert [wire.parts for wire in on_sda] == [(UP,), ()]
    assert "GP0 and GP1 are a shared bus" in diagram.notes[-1]


def test_several_backlights_are_told_apart():
    knob = {"encoder": {"a": "GP20", "b": "GP21"}}
    diagram = make_diagram("pico", [plan("pwm", "pwm", name="top"), plan("pwm", "pwm", knob, first=2)])
    subtitles = [block.subtitle for block in diagram.chips + diagram.inputs]
    assert subtitles == ["top", "backlight 2", "for backlight 2"]


def test_a_new_chip_needs_no_circuit_of_its_own(monkeypatch):
    model = type("New", (MODELS["ap3064"],), {"PINOUT": {"en": ("SHDN", 4)}})
    for table, entry in (CHIPS, Chip("new.New", {})), (MODELS, model), (PARTS, ()):
        monkeypatch.setitem(table, "new", entry)
    block = chip_of("new", "pwm en")
    assert [(wire.pin, wire.parts) for wire in block.wires[:2]] == [
        (("PWM", None), (DOWN,)),
        (("SHDN", 4), (DOWN,)),
    ]


@pytest.mark.parametrize(
    ("board", "pin", "printed"),
    [
        ("pico", "GP0", ("GP0", 1)),
        ("pico", "GP15", ("GP15", 20)),
        ("pico", "GP22", ("GP22", 29)),
        ("pico2", "GP28", ("GP28", 34)),
        ("pico2", "3V3", ("3V3", 36)),
        ("generic", "GP24", ("GP24", None)),
        ("pyboard", "C6", ("Y1", "PC6")),
        ("blackpill", "A8", ("A8", None)),
        ("nucleo", "A4", ("A2", "PA4")),
        ("nucleo", "A15", ("PA15", None)),
    ],
)
def test_pins_are_named_as_the_board_prints_them(board, pin, printed):
    assert boards.pin(board, pin) == printed


def test_the_nearest_ground():
    assert [boards.ground("pico", pin) for pin in ("GP2", "GP16", "GP26")] == [
        ("GND", 3),
        ("GND", 23),
        ("AGND", 33),
    ]
