"""The APW8739's registers, raw or field by field. Both ways obey the options and the datasheet."""

from micropython import const

from backlight.chips.apw8739_registers import (
    BOOST,
    BOOST_KHZ,
    BY_REGISTER,
    CURRENT,
    DIMMING,
    DUTY,
    FAULT_CLEAR,
    FAULT_FLAG,
    FAULTS,
    IDENTITY,
    LEAST_CODE,
    LEAST_MA,
    LIMIT_A,
    MODES,
    OVP_V,
    STEP_MA,
)
from backlight.options.checks import choice, number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.apw8739 import Apw8739
    from backlight.chips.driver import Waits

_FLAG = (False, True)

# Table 12: the register, the lowest bit, the mask, and each code's meaning or the size of a step.
_FIELDS: dict[str, tuple[int, int, int, Any]] = {
    "mode": (DIMMING, 0, 3, MODES + ("mixed",)),
    "control": (DIMMING, 2, 1, ("pin", "smbus")),
    "ocp_fault": (DIMMING, 4, 1, _FLAG),
    "ovp_reset": (DIMMING, 7, 1, _FLAG),
    "boost_khz": (BOOST, 0, 15, (200, 200) + BOOST_KHZ + (900,) * 6),
    "limit_a": (BOOST, 4, 1, LIMIT_A),
    "ovp_v": (BOOST, 5, 3, OVP_V),
    "led_ma": (CURRENT, 0, 255, STEP_MA),
    "fault_flag": (FAULTS, 0, 1, _FLAG),
    "short_latch": (FAULTS, 1, 1, _FLAG),
    "short_protection": (FAULTS, 2, 1, (True, False)),
    "fault_clear": (FAULTS, 3, 1, _FLAG),
    "fault_function": (FAULTS, 7, 1, _FLAG),
    "duty_percent": (DUTY, 0, 255, 100 / 255),
    "vendor_id": (IDENTITY, 4, 7, tuple(range(8))),
    "current_is_zero": (IDENTITY, 7, 1, _FLAG),
}
_WRITABLE = (0x97, 0x7F, 0xFF, 0x8F, 0xFF)


def _check(backlight: Any, register: int, value: int) -> float | None:
    """Returns what the driver's `raw` will be."""
    driver: Apw8739 = backlight.driver
    if register == IDENTITY:
        raise ValueError("register 0x06 is read-only")
    if type(value) is not int or not 0 <= value <= 255:
        raise ValueError(f"value must be a whole number from 0 to 255, not {value!r}")
    if value & ~_WRITABLE[register]:
        raise ValueError(f"register 0x{register:02x} has only the bits 0x{_WRITABLE[register]:02x}")
    codes = bytearray(driver.registers.wanted)
    if register == DIMMING:
        if (value ^ codes[DIMMING]) & BY_REGISTER or value & 7 == BY_REGISTER:  # Note 8
            raise ValueError("that needs another control option: make a new Backlight")
    elif register == BOOST:
        number("ovp_v", OVP_V[value >> 5], 35, driver.ovp_v)
        number("limit_a", LIMIT_A[value >> 4 & 1], 2.2, driver.limit_a)
    elif register != FAULTS:
        if backlight.fading or not driver.lit:
            raise ValueError("the current and the duty can be written only while lit and not fading")
        codes[register] = value
        if codes[CURRENT] > driver.full_code:
            raise ValueError(f"{codes[CURRENT] * STEP_MA:.4g} mA is over current_ma, {driver.full_ma:.4g}")
        light = driver.light_of(codes, driver.dimmer.duty)
        if light > driver.ceiling * 1.000001:
            raise ValueError(f"{light:.4g} of full scale is over max_output, {driver.ceiling:.4g}")
        cap = driver.curve.light(backlight.controller.intent.lowest_cap())
        if light > cap * 1.000001:
            raise ValueError(f"{light:.4g} of full scale is over the cap that is in force, {cap:.4g}")
        if 0 < light * driver.full_ma < LEAST_MA:
            raise ValueError("that is under the chip's least mean current, 2 mA")
        least = driver.options["min_output"]
        if 0 < light < least * 0.999:
            raise ValueError(f"{light:.4g} of full scale is under min_output, {least:.4g}")
        return light
    return driver.raw


def _transfer(driver: Apw8739, register: int, value: int | None, raw: float | None, read: list[int]) -> Waits:
    """If this fails while the light is off, the driver shuts the chip down again."""
    registers = driver.registers
    if not driver.lit:
        yield from driver.start_chip(0)  # With EN low the chip may neither answer nor remember.
    elif driver.check():
        registers.send()
    yield 1
    if value is None:
        pass
    elif register in (CURRENT, DUTY):
        driver.raw, registers.wanted[register] = raw, value
        yield from driver.dimmer.show()
    else:
        # These are written even if unchanged, since a bit may act each time that it is set.
        flag, clear = (FAULT_FLAG, FAULT_CLEAR) if register == FAULTS else (0, 0)
        registers.write(register, value & ~flag)
        registers.wanted[register] = value & ~(flag | clear)
        registers.send()
    read.append(registers.read(register))
    if not driver.lit:
        driver.outputs.enable(False)


def reg(backlight: Any, register: int, value: int | None) -> int:
    """What is written stays through brown-outs and `off`, but for the level, which the next command sets."""
    register = choice("register", number("register", register, 0, 6), (0, 1, 2, 3, 4, 6))
    controller, driver = backlight.controller, backlight.driver
    raw = None if value is None else _check(backlight, register, value)
    read: list[int] = []
    controller.run_errand(_transfer(driver, register, value, raw, read))
    if not read:
        raise OSError("apw8739: the light was switched off in mid-transfer")
    return read[0]


def field(backlight: Any, name: str, value: Any) -> Any:
    register, shift, mask, meaning = _FIELDS[choice("field", name, tuple(sorted(_FIELDS)))]
    byte = None
    if value is not None:
        if register == IDENTITY or name == "fault_flag":
            raise ValueError(f"{name} is read-only")
        if register == DUTY:
            code = round(number(name, value, 0, 100) / meaning)
        elif register == CURRENT:
            code = 0 if value == 0 else max(int(number(name, value, 22.58, 180) / meaning + 1e-4), LEAST_CODE)
        elif name == "boost_khz":
            code = choice(name, value, BOOST_KHZ) // 100
        else:
            code = meaning.index(choice(name, value, meaning[:3] if name == "mode" else meaning))
        byte = backlight.driver.registers.wanted[register] & ~(mask << shift) | code << shift
    code = reg(backlight, register, byte) >> shift & mask
    if register == CURRENT:
        code = code and max(code, LEAST_CODE)
    return meaning[code] if isinstance(meaning, tuple) else code * meaning
