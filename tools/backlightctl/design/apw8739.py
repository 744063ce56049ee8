"""APW8739: its register settings, the inductor and the capacitors."""

import math

from backlightctl.design import boost, parts
from backlightctl.design.report import Report
from backlightctl.design.units import show, tidy
from backlightctl.errors import UserError

SUMMARY = "Register settings, inductor and capacitors."
EXAMPLE = "--current 120mA --vin 19V --vout 45V"
HELP = {
    "frequency": "Of the boost. Default: 400kHz.",
    "ovp": "35, 50, 60 or 65. Default: the lowest that fits.",
}

CURRENT_A = (0.02258, 0.180)
STEP_A = 0.180 / 255
OVP_V = (35, 50, 60, 65)  # by code, Table 7
OVP_MARGIN = 1.05
LIMIT_A = (2.2, 3.3)  # by code, Table 6
LEAST_LIMIT_SHARE = 2.8 / 3.3
SLOPE_A_PER_S = 1.68e6
SWITCH_OHM = 0.5
HEADROOM_V = 0.5
SHORTED_STRING_V = 5.6
SPREAD = boost.Spread(current=1.03, hz=0.9)


def design(
    stage: boost.Stage,
    *,
    current: float | None = None,
    strings: int = 4,
    frequency: float = 400e3,
    ovp: float | None = None,
    limit: float | None = None,
    ambient: float = 25,
) -> Report:
    if current is None:
        raise UserError("give --current, like 120mA")
    for name, value, choices, unit in (("--ovp", ovp, OVP_V, "V"), ("--limit", limit, LIMIT_A, "A")):
        if value is not None and value not in choices:
            raise UserError(f"{name} must be one of {', '.join(show(choice, unit) for choice in choices)}")
    stage.must_step_up(stage.vin)
    report = Report("apw8739")
    report.within("The current per string", current, "A", *CURRENT_A, refused=True)
    report.within("The number of strings", strings, "", 1, 4)
    code = min(0xFF, max(0x20, math.floor(tidy(current / STEP_A))))
    report.add("register_02", "Register 02h", code, "hex")
    given = report.add("current", "Current per string", code * STEP_A, "A", current)
    for vin in stage.inputs:
        report.within("VIN", vin, "V", 6, 24)

    report.section = "Boost settings"
    report.within("The switching frequency", frequency, "Hz", 200e3, 900e3, refused=True)
    hundreds = min(9, max(2, round(frequency / 100e3)))
    hz = report.add("frequency", "Switching frequency", hundreds * 100e3, "Hz", frequency)
    if ovp is None:
        ovp = next((v for v in OVP_V if stage.vout and v >= stage.vout * OVP_MARGIN), OVP_V[-1])
    report.add("ovp", "OVP", ovp, "V")
    if stage.vout and stage.vout >= ovp:
        report.warn(
            f"The output is {show(stage.vout, 'V')}, not under OVP at {ovp:g} V: the chip would latch"
        )

    least = (stage.vout - stage.vin) / SLOPE_A_PER_S if stage.vin and stage.vout else 0
    watts = None
    if point := boost.inductor(report, stage, given * strings, hz, least):
        report.add("inductor_slope", "Least L for the chip's slope limit", least, "H")
        report.at_least("The inductor", point.henry, "H", least, "its current would fall too steeply")
        report.at_most("The switch duty", point.duty, "%", 0.9, "the output cannot be reached")
        worst = boost.ratings(report, point, stage, SPREAD, ovp, mosfet=False)
        report.notes.append(
            "The datasheet gives OVP no tolerance, so the voltage ratings are for a typical chip."
        )
        limit = limit or next((a for a in LIMIT_A if worst <= a * LEAST_LIMIT_SHARE), LIMIT_A[-1])
        why = f"the {limit} A limit may act that low"
        report.at_most("The peak current", report["peak_max"], "A", limit * LEAST_LIMIT_SHARE, why)
        # This datasheet counts the efficiency in the charge term and leaves it out of the ESR term.
        charge = point.duty * point.iout / (point.efficiency * hz)
        boost.output_capacitor(report, stage, charge, point.iout / (1 - point.duty) + point.swing / 2, 47e-6)
        then = "the string would be switched off as shorted"
        at_highest = boost.sinks(report, stage, point.iout, HEADROOM_V, SHORTED_STRING_V, then)
        watts = max(at_highest, point.iout * HEADROOM_V + point.rms_on**2 * SWITCH_OHM)
    limit = limit or LIMIT_A[-1]
    report.section = "Boost settings"
    report.add("limit", "Switch current limit", limit, "A")
    report.add(
        "register_01", "Register 01h", OVP_V.index(ovp) << 5 | LIMIT_A.index(limit) << 4 | hundreds, "hex"
    )
    report.section = "Capacitors"
    report.add("cin", "CIN, two 10 uF ceramics", 20e-6, "F")
    report.add("cvdc", "On VDC, X5R or X7R", 1e-6, "F")
    parts.heat(report, ambient, 28.8, watts)
    report.options = {
        "current_ma": tidy(current * 1e3),
        "boost_khz": hundreds * 100,
        "ovp_v": ovp,
        "limit_a": limit,
    }
    return report
