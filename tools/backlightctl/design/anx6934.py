"""ANX6934: RISET, the OVP divider, and the load on its built-in 1 MHz boost."""

from backlightctl.design import boost, parts
from backlightctl.design.report import Report

SUMMARY = "RISET, OVP divider, inductor and output capacitor."
EXAMPLE = "--current 20mA --vin 9V-19V --vout 30V"

SET_V = 1229
CURRENT_A = (0.003, 0.060)
OVP_MIN_V, OVP_V, OVP_MAX_V = 1.198, 1.229, 1.260
SWITCH_HZ = 1e6
SWITCH_V = 40
SWITCH_OHM = 0.45
HEADROOM_V = 1
SHORTED_STRING_MIN_V = 7.2
LEAST_DUTY = 0.07
SPREAD = boost.Spread(current=1.03, hz=0.8)


def current_limit(vin: float) -> float:
    """The least switch limit: 2.3 A from 3.3 V up, falling to half at 2.6 V."""
    return 2.3 * min(1, max(0.5, 0.5 + 0.5 * (vin - 2.6) / 0.7))


def design(
    stage: boost.Stage,
    *,
    current: float | None = None,
    riset: float | None = None,
    strings: int = 8,
    ovp: float | None = None,
    ovp_top: float | None = None,
    ovp_bottom: float | None = None,
    ambient: float = 25,
    series: str = "E96",
) -> Report:
    report = Report("anx6934", series)
    current = parts.set_current(report, "riset", SET_V, current, riset, CURRENT_A[0])
    report.add("current_max", "With the chip's 3 % tolerance", current * SPREAD.current, "A")
    report.within("The current per string", current, "A", *CURRENT_A, refused=True)
    report.within("The number of strings", strings, "", 1, 8)
    for vin in stage.inputs:
        report.within("VIN", vin, "V", 2.7, 24)
    if stage.vin and stage.vin <= 4.5:
        report.at_most("The current per string", current, "A", 0.030, "more needs VIN above 4.5 V")
    if stage.vout:
        report.at_most("The output", stage.vout, "V", SWITCH_V, "the switch and CH pins are rated no higher")
        if ovp is None and not (ovp_top and ovp_bottom):
            ovp = max(
                2 * OVP_V, min(max(stage.vout + 4, stage.highest_output * 1.05), SWITCH_V * OVP_V / OVP_MAX_V)
            )

    divider = parts.ovp_divider(report, ("R2", "R1"), OVP_V, ovp, ovp_top, ovp_bottom)
    if divider:
        lowest = report.add("ovp_min", "Trips no lower than", OVP_MIN_V * divider.gain, "V")
        highest = report.add("ovp_max", "Trips no higher than", OVP_MAX_V * divider.gain, "V")
        report.at_most(
            "The highest OVP", highest, "V", SWITCH_V, "the switch and CH pins are rated no higher"
        )
        if stage.vout:
            report.at_least(
                "The lowest OVP", lowest, "V", stage.highest_output, "it would trip in normal use"
            )
            on_sink = highest - stage.vout + HEADROOM_V
            why = "with one string open at power-up, the others could latch off as shorted"
            report.at_most("A CH pin at OVP", on_sink, "V", SHORTED_STRING_MIN_V, why)

    iout = current * strings
    switch_watts = 0.0
    if point := boost.inductor(report, stage, iout, SWITCH_HZ):
        limit = report.add("limit", "Least switch current limit", current_limit(point.vin), "A")
        boost.ratings(report, point, stage, SPREAD, report["ovp_max"], mosfet=False)
        why = "8 ms at the limit latches the chip off"
        report.at_most("The peak current", report["peak_max"], "A", limit, why)
        report.at_most("The switch duty", point.duty, "%", 0.94, "the output cannot be reached")
        if stage.inputs[-1] > point.vout * (1 - LEAST_DUTY):
            report.notes.append("Near --vout the converter skips pulses, and the sinks hold the current.")
        boost.output_capacitor(report, stage, point.iout * point.duty / point.hz, point.peak)
        switch_watts = point.rms_on**2 * SWITCH_OHM
        report.notes.append(
            "The datasheet sizes no inductor or capacitor: these follow the usual boost equations."
        )
    watts = None
    if stage.vin and stage.vout:
        then = "the string could stay off, as shorted, until power is cycled"
        at_highest = boost.sinks(report, stage, iout, HEADROOM_V, SHORTED_STRING_MIN_V, then)
        watts = max(at_highest, iout * HEADROOM_V + switch_watts)
    parts.heat(report, ambient, 43, watts)
    report.notes.append("Use a 0.1 % resistor for RISET, and ground the unused channels.")
    return report
