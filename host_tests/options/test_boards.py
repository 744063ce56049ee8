"""Each profile against its board's pins, as the shim has them from the port's own tables."""

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.shim import STM32_BOARDS
from support.firmware import bare_shim
from support.rig import WIRINGS


def profile(name):
    return bare_shim().eval(f"load('boards.{name}')")


@pytest.mark.parametrize("name", STM32_BOARDS)
def test_an_stm32_profile_claims_only_what_its_pins_can_do(name):
    ours, real = profile(name), STM32_BOARDS[name]
    pins = ours.PINS.split()
    assert {pin[1:] for pin in pins} <= set(real.pins)
    for pair in ours.PRINTED.split():
        printed, pin = pair.split("=")
        assert real.names[printed] == pin[1:]
    for pin, output in ours.TIMERS.items():
        assert pin in pins
        assert output in [tuple(each[:2]) for each in real.outputs[pin[1:]]]
        assert output[0] != 11  # That timer paces the fades.
    for pair, block in ours.I2C.items():
        assert tuple(pin[1:] for pin in pair.split("/")) == real.i2c[block]


@pytest.mark.parametrize("name", ["pico", "pico2", "generic"])
def test_an_rp2_profile_lists_true_i2c_pairs(name):
    ours = profile(name)
    for pair, block in ours.I2C.items():
        sda, scl = (int(pin[2:]) for pin in pair.split("/"))
        assert (sda % 4, scl % 4) == [(0, 1), (2, 3)][block]
        assert set(pair.split("/")) <= set(ours.PINS.split())


@pytest.mark.parametrize("name", payload.FAMILIES)
def test_every_default_wiring_is_accepted_and_is_the_documented_one(name):
    page = (payload.ROOT / "docs/reference/boards.md").read_text().splitlines()
    header = next(line for line in page if line.startswith("| Role"))
    column = [cell.strip() for cell in header.split("|")].index(
        "`pico`" if payload.FAMILIES[name] == "rp2" else f"`{name}`"
    )
    rows = {line.split("|")[1].strip(" `"): line.split("|") for line in page if line.startswith("| `")}
    wiring = profile(name).WIRING
    assert wiring == {role: rows[role][column].strip() for role in wiring}
    used = {role for options in WIRINGS.values() for role in dry_run.plan(options, name).pins}
    assert used == set(wiring)


@pytest.mark.parametrize(
    ("machine", "name"),
    [
        ("Raspberry Pi Pico W with RP2040", "pico"),
        ("Raspberry Pi Pico with rp2040", "pico"),
        ("Adafruit Feather RP2040 with RP2040", "generic"),
        ("Raspberry Pi Pico2 with RP2350", "pico2"),
        ("Raspberry Pi Pico 2 W with RP2350", "pico2"),
        ("Raspberry Pi Pico 2 with rp2350a", "pico2"),
        ("SparkFun Pro Micro RP2350 with RP2350", "generic"),
        ("Pimoroni Pico Plus 2 with rp2350b", "generic"),
        ("PYBv1.1 with STM32F405RG", "pyboard"),
        ("PyboardV1_1 with STM32F405RG", "pyboard"),
        ("WEACT_F411_BLACKPILL with STM32F411CE", "blackpill"),
        ("NUCLEO-F446RE with STM32F446xx", "nucleo"),
    ],
)
def test_detection(machine, name):
    assert dry_run.profile_for(machine) == name


@pytest.mark.parametrize(
    ("name", "spellings", "pin"),
    [
        ("pico", [10, "10", "GP10", "gp10", " GPIO10 "], "GP10"),
        ("pyboard", ["X2", "x2", "A1", "PA1", "PA01"], "A1"),
        ("nucleo", ["A2", "PA4"], "A4"),
    ],
)
def test_pin_names(name, spellings, pin):
    pwm = profile(name).WIRING["pwm"]
    for en in spellings:
        assert dry_run.plan({"chip": "anx6934", "pins": {"pwm": pwm, "en": en}}, name).pins["en"] == pin
