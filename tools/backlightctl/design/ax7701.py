"""AX7701 and AX7701A: RSET or the switched bank, the flying capacitors and the dimming limit."""

import math
from itertools import product

from backlightctl.design import parts, preferred
from backlightctl.design.report import Report, not_both
from backlightctl.design.units import show
from backlightctl.errors import UserError

SUMMARY = "RSET or its switched bank, flying capacitors and the dimming limit."
EXAMPLE = "--current 20mA --bank --vin 3.3V-4.2V"

SET_V = 480
CURRENT_A = (0.002, 0.030)
LEAST_STEP_A = SET_V / 6e6
"""A bank's resistor may be 10 Mohm at most, and rounding to E6 can add half as much again."""
SHORTEST_LIGHT_S = 100e-6
FLYING_F = {"ax7701": 0.1e-6, "ax7701a": 0.47e-6}


def design(
    chip: str = "ax7701",
    *,
    current: float | None = None,
    rset: float | None = None,
    bank: bool = False,
    lowest: float | None = None,
    r1: float | None = None,
    r2: float | None = None,
    r3: float | None = None,
    leds: int = 4,
    pwm: float = 1000,
    vin: float | None = None,
    vin_max: float | None = None,
    ambient: float = 25,
    series: str = "E96",
) -> Report:
    report = Report(chip, series, options={"leds": leds, "pwm_hz": pwm})
    if r1 or r2 or r3:
        if not (r1 and r2 and r3 and rset) or current or lowest:
            raise UserError("a fitted bank takes all of --rset, --r1, --r2 and --r3, and no current")
        current = _bank(report, rset, [r1, r2, r3], [None] * 4, None)
    elif bank or lowest:
        current = _choose_bank(report, current, lowest, rset)
    else:
        current = parts.set_current(report, "rset", SET_V, current, rset, CURRENT_A[0])
        report.within("The current per LED", current, "A", *CURRENT_A, refused=True)
    report.add("current_max", "With the chip's 7.5 % tolerance", current * 1.075, "A")
    report.add("iout", "Output current", current * leds, "A")
    report.within("The number of LEDs", leds, "", 2, 4, refused=True)
    if vin:
        for volts in sorted({vin, vin_max or vin}):
            report.within("VIN", volts, "V", 2.5, 5.5)
        if 2.5 <= vin <= 2.7:
            report.warn("The LED current is specified only with VIN above 2.7 V")
        if vin <= 3.1:
            report.at_most("The current per LED", current, "A", 0.020, "more needs VIN above 3.1 V")

    report.section = f"Dimming at {show(pwm, 'Hz')}"
    report.within("The dimming frequency", pwm, "Hz", 200, 1000, refused=True)
    least = min(1, SHORTEST_LIGHT_S * pwm)
    report.add("ctrl_duty_max", "Greatest CTRL duty", 1 - least, "%")
    report.add("led_duty_min", "Least LED duty", least, "%")
    dimmest = SET_V / report["rset"] * least
    report.add("current_min", "Least mean current, no period left out", dimmest, "A")
    report.section = "Other parts"
    report.add("flying", "C1 and C2, low-ESR ceramic", FLYING_F[chip], "F")
    report.add("en_pull_down", "Pull-down on EN and each CTRL", 4.7e3, "ohm")
    parts.heat(report, ambient, 68, None)
    report.notes.append("Keep the capacitance on ISET, with any switches and the board, to 30 pF.")
    if leds < 4:
        report.notes.append("Connect the unused LED pins to VOUT.")
    return report


def _choose_bank(report: Report, current: float | None, lowest: float | None, r4: float | None) -> float:
    """Eight even steps from `lowest` to `current`: R1, R2 and R3 add four, two and one of them."""
    not_both(lowest=lowest, rset=r4)
    if current is None:
        raise UserError("a bank needs --current, the highest of its eight steps")
    ideals: list[float | None] = [None]
    if r4 is None:
        lowest = lowest or CURRENT_A[0]
        ideals = [SET_V / lowest]
        r4 = preferred.current_setter(SET_V, lowest, report.series, CURRENT_A[0])
    left = current - SET_V / r4
    least = SET_V / r4 + 7 * LEAST_STEP_A
    if current < least:
        raise UserError(
            f"--current must be above the bank's lowest step, {show(SET_V / r4, 'A')}. "
            f"For eight steps ask for at least {show(math.ceil(least * 1e5) / 1e5, 'A')}, or leave --bank out"
        )
    ohms = []
    # Shares of what is left, so that each resistor makes up for the last one's rounding.
    for share in (4 / 7, 2 / 3, 1):
        ideals.append(SET_V / (left * share))
        ohms.append(preferred.current_setter(SET_V, left * share, report.series))
        left -= SET_V / ohms[-1]
    return _bank(report, r4, ohms, ideals, current)


def _bank(
    report: Report, r4: float, ohms: list[float], ideals: list[float | None], asked: float | None
) -> float:
    report.options["rset_ohm"] = report.add("rset", "R4, always connected", r4, "ohm", ideals[0])
    report.options["bank_ohm"] = ohms
    for number, value in enumerate(ohms, 1):
        report.add(f"r{number}", f"R{number}, switched by S{number}", value, "ohm", ideals[number])
    for gates in product((0, 1), repeat=3):
        word = "".join(map(str, gates))
        siemens = 1 / r4 + sum(on / value for on, value in zip(gates, ohms, strict=True))
        step = report.add(f"step_{word}", f"Current with S1 S2 S3 = {word}", SET_V * siemens, "A")
        report.within(f"The current at step {word}", step, "A", *CURRENT_A, refused=True)
    return report.add("current", "Full-scale current", report["step_111"], "A", asked)
