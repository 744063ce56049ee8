"""CXA3834AM: Rfb, the DC_DIM filter, the OVP divider, the PROTECT timer and the 100 kHz boost."""

import math

from backlightctl.design import boost, parts, preferred
from backlightctl.design.report import Report, needs, not_both
from backlightctl.design.units import tidy
from backlightctl.errors import UserError

SUMMARY = "Rfb, DC_DIM filter, OVP divider, PROTECT timer and the boost's parts."
EXAMPLE = "--current 200mA --filter-time 10ms --vin 150V --vout 300V"

FEEDBACK_GAIN = 10 / 33
DC_DIM_V = (0.3, 3.3)
PULL_DOWN_MIN_OHM, PULL_DOWN_OHM, PULL_DOWN_MAX_OHM = 700e3, 990e3, 1300e3
GPIO_V, FILTER_HZ = 3.3, 25e3  # how the firmware drives the filter
FILTER_S = (0.001, 0.200)  # the time constants that the firmware takes
OVP_MIN_V, OVP_V, OVP_MAX_V = 3.1, 3.2, 3.3
OVP_PULL_UP_MAX_A = 0.2e-6
TIMER_S_PER_F = 3.0 / 10e-6
SWITCH_HZ, MAX_DUTY = 100e3, 0.9
SENSE_MIN_V, SENSE_MAX_V = 0.9, 1.1
VCC_V = (10, 18)
SPREAD = boost.Spread(current=1.02, hz=0.95)
SLOPE_A = 50e-6  # at the greatest duty


def design(
    stage: boost.Stage,
    *,
    current: float | None = None,
    rfb: float | None = None,
    dc_dim: float | None = None,
    filter_time: float | None = None,
    filter_r: float | None = None,
    filter_c: float | None = None,
    ovp: float | None = None,
    ovp_top: float | None = None,
    ovp_bottom: float | None = None,
    timer: float | None = None,
    cp: float | None = None,
    rcs: float | None = None,
    vcc: float | None = None,
    series: str = "E96",
) -> Report:
    needs("--vin and --vout", stage.vin and stage.vout, rcs=rcs)
    stage.must_step_up(stage.vin_max or stage.vin)  # There is no sink to limit the current.
    report = Report("cxa3834am", series)
    filtered = bool(filter_time or filter_r or filter_c)
    if filtered and dc_dim:
        raise UserError("--dc-dim is a fixed voltage: leave it out when a filter drives the pin")
    volts = _filter(report, filter_time, filter_r or 10e3, filter_c) if filtered else dc_dim or DC_DIM_V[1]
    report.within("DC_DIM at full scale", volts, "V", *DC_DIM_V, refused=filtered)

    report.section = "LED current"
    current = parts.set_current(report, "rfb", volts * FEEDBACK_GAIN, current, rfb)
    report.add("feedback", "FB voltage", volts * FEEDBACK_GAIN, "V")
    report.add(
        "current_min", "Current with DC_DIM at 0.3 V", DC_DIM_V[0] * FEEDBACK_GAIN / report["rfb"], "A"
    )
    report.add("current_trip", "LED over-current trips at", 2.0 / report["rfb"], "A")
    report.add("rfb_power", "Loss in RFB", current**2 * report["rfb"], "W")
    if not filtered:
        report.notes.append(f"Hold DC_DIM at {volts:g} V. Left open, it gives no light.")
        if volts != DC_DIM_V[1]:
            del report.options["rfb_ohm"]
            report.notes.append("rfb_ohm stays out of the configuration: the firmware reckons with 3.3 V.")
    if vcc:
        report.within("Vcc", vcc, "V", *VCC_V)

    if stage.vout and ovp is None and not (ovp_top and ovp_bottom):
        ovp = max(2 * OVP_V, stage.vout * 1.15)
    if divider := parts.ovp_divider(report, ("Rovp1", "Rovp2"), OVP_V, ovp, ovp_top, ovp_bottom):
        shift = OVP_PULL_UP_MAX_A * divider.top
        lowest = report.add("ovp_min", "Trips no lower than", OVP_MIN_V * divider.gain - shift, "V")
        report.add("ovp_max", "Trips no higher than", OVP_MAX_V * divider.gain, "V")
        why = "use a smaller Rovp2"
        report.at_most("The OVP error from the pin's pull-up", shift / report["ovp"], "%", 0.01, why)
        if stage.vout:
            report.at_least("The lowest OVP", lowest, "V", stage.vout, "it would latch in normal use")
    _timer(report, timer, cp)
    if point := boost.inductor(report, stage, current, SWITCH_HZ):
        report.at_most("The switch duty", point.duty, "%", MAX_DUTY, "the output cannot be reached")
        boost.ratings(report, point, stage, SPREAD, report["ovp_max"], mosfet=True)
        report.add("rating_dimming", "Dimming MOSFET drain to source", report["rating_output"], "V")
        report.add("rating_gate", "Both MOSFETs, gate to source", vcc or VCC_V[1], "V")
        rcs = boost.sense_resistor(report, point, SENSE_MIN_V, report["peak_max"], rcs)
        report.add("limit_max", "Highest limit, which start-up can reach", SENSE_MAX_V / rcs, "A")
        _slope(report, point, rcs)
        boost.output_capacitor(report, stage, point.iout * point.duty / point.hz, point.peak)
        report.notes.append(
            "The datasheet sizes no L, COUT, RCS or Rslope: these follow the usual boost equations."
        )
    return report


def _filter(report: Report, seconds: float | None, ohms: float, farads: float | None) -> float:
    """Add the RC filter as the pin's pull-down loads it, and return DC_DIM at 100 % duty."""
    not_both(filter_time=seconds, filter_c=farads)
    report.section = "DC_DIM filter"
    source_ohm = ohms * PULL_DOWN_OHM / (ohms + PULL_DOWN_OHM)
    ideal = None
    if farads is None:
        seconds = seconds or 0.010
        ideal = seconds / source_ohm
        farads = preferred.nearest(ideal, preferred.REACTIVE, *(limit / source_ohm for limit in FILTER_S))
    report.options["dc_dim_ohm"] = report.add("filter_r", "R, GPIO to pin", ohms, "ohm")
    report.add("filter_c", "C, pin to ground", farads, "F", ideal)
    tau = report.add("filter_time", "Time constant with the pull-down", source_ohm * farads, "s", seconds)
    report.options["dc_dim_ms"] = tidy(tau * 1e3, 4)
    report.within("The filter's time constant", tau, "s", *FILTER_S, refused=True)
    low, volts, high = (
        GPIO_V * r / (r + ohms) for r in (PULL_DOWN_MIN_OHM, PULL_DOWN_OHM, PULL_DOWN_MAX_OHM)
    )
    report.add("dc_dim", "DC_DIM at full scale", volts, "V")
    spread = report.add("dc_dim_spread", "Its spread between chips", (high - low) / volts, "%")
    report.add(
        "dc_dim_ripple", "Greatest ripple at 25 kHz", volts * math.tanh(1 / (4 * FILTER_HZ * tau)), "V"
    )
    report.add("filter_settling", "Settles to 1 % in", tau * math.log(100), "s")
    report.at_most("DC_DIM's spread between chips", spread, "%", 0.05, "use a smaller --filter-r")
    report.at_most("The GPIO's current into the filter", GPIO_V / ohms, "A", 0.004, "use a larger --filter-r")
    return volts


def _timer(report: Report, seconds: float | None, farads: float | None) -> None:
    not_both(timer=seconds, cp=farads)
    report.section = "PROTECT timer"
    ideal = None
    if farads is None:
        if seconds is None:
            report.notes.append("Give --timer to size the PROTECT capacitor.")
            return
        ideal = seconds / TIMER_S_PER_F
        farads = preferred.at_most(ideal, preferred.REACTIVE)  # a fault lasts no longer than was asked
    report.add("cp", "Cp", farads, "F", ideal)
    report.add("timer", "Latches after", farads * TIMER_S_PER_F, "s", seconds)
    report.add("timer_min", "No sooner than", farads * 2.9 / 12e-6, "s")
    report.add("timer_max", "No later than", farads * 3.1 / 8e-6, "s")
    report.add("timer_reset", "Discharges fully in", farads * 3.0 / 1e-6, "s")


def _slope(report: Report, point: boost.Boost, rcs: float) -> None:
    """From half duty up, add a ramp of half the inductor's down-slope. Then find where COMP settles."""
    amps_per_s = SLOPE_A * SWITCH_HZ / MAX_DUTY
    ohms = 0.0
    if point.duty >= 0.5:
        ideal = (point.vout - point.vin) / point.henry * rcs / 2 / amps_per_s
        ohms = report.add("rslope", "Rslope", preferred.at_least(ideal, report.series), "ohm", ideal)
    sensed = point.peak * rcs + ohms * amps_per_s * point.duty / SWITCH_HZ
    comp = report.add("comp", "COMP voltage", sensed * 5 / 3 + 0.8, "V")
    report.at_most("COMP", comp, "V", 2.8, "xBL_ERR would report an open MOSFET")
