"""The APW8739's registers, raw or field by field. Both ways obey the options and the datasheet."""

from micropython import const

from backlight.chips.apw8739 import (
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
    Apw8739,
)
from backlight.options.checks import choice, number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade

_FLAG = (False, True)
_PIN_LAG_MS = const(16)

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


def _check(driver: Apw8739, register: int, value: int, fade: Fade | None) -> None:
    if register == IDENTITY:
        raise ValueError("register 0x06 is read-only")
    number("value", value, 0, 255)
    if value & ~_WRITABLE[register]:
        raise ValueError(f"register 0x{register:02x} has only the bits 0x{_WRITABLE[register]:02x}")
    if register == DIMMING:
        if bool(value & BY_REGISTER) == driver.by_pin or not (value & 3 or driver.by_pin):
            raise ValueError("that needs another control option: make a new Backlight")
    elif register == BOOST:
        number("ovp_v", OVP_V[value >> 5], 35, OVP_V[driver.most_ovp])
    elif register != FAULTS:
        if fade or not driver.lit:
            raise ValueError("the current and the duty can be written only while lit and not fading")
        wanted = bytearray(driver.wanted)
        wanted[register] = value
        code = wanted[CURRENT] and max(wanted[CURRENT], LEAST_CODE)
        if code > driver.full_code:
            raise ValueError(f"{code * STEP_MA:.4g} mA is over current_ma, {driver.full_ma:.4g}")
        duty = driver.pin_duty if driver.by_pin else wanted[DUTY] / 255
        if 0 < code * STEP_MA * duty < LEAST_MA:
            raise ValueError("that is under the chip's least mean current, 2 mA")


def reg(driver: Apw8739, register: int, value: int | None, fade: Fade | None) -> int:
    """What is written stays through brown-outs and `off`, but for the level, which the next command sets."""
    register = choice("register", number("register", register, 0, 6), (0, 1, 2, 3, 4, 6))
    if value is not None:
        if type(value) is not int:
            raise ValueError(f"value must be a whole number from 0 to 255, not {value!r}")
        _check(driver, register, value, fade)
    wanted = driver.wanted
    try:
        if driver.lit:
            driver.watch()
        else:
            # With EN low the chip may neither answer nor remember.
            wanted[CURRENT] = 0
            driver.power_up()
        if value is None:
            pass
        elif register in (CURRENT, DUTY):
            if driver.by_pin:
                # A new duty takes a period to reach the pin, and the chip follows up to two later.
                driver.port.sleep_ms(_PIN_LAG_MS)
            old = wanted[CURRENT], wanted[DUTY]
            driver.by_hand = True
            wanted[register] = value
            driver.move(*old)
        else:
            if register == FAULTS:
                driver.transfer(register, value & ~FAULT_FLAG)
                value &= ~(FAULT_FLAG | FAULT_CLEAR)
            wanted[register] = driver.transfer(register, value)
        return driver.transfer(register)
    finally:
        if not driver.lit:
            driver.enable(0)


def field(driver: Apw8739, name: str, value: Any, fade: Fade | None) -> Any:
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
        byte = driver.wanted[register] & ~(mask << shift) | code << shift
    code = reg(driver, register, byte, fade) >> shift & mask
    if register == CURRENT:
        code = code and max(code, LEAST_CODE)
    return meaning[code] if isinstance(meaning, tuple) else code * meaning
