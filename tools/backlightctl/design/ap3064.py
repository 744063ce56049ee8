"""AP3064: every part in section 2 of its application note."""

import math

from backlightctl.design import boost, parts, preferred
from backlightctl.design.report import Report, needs, not_both
from backlightctl.design.units import show, tidy

SUMMARY = "RISET, RT, OVP divider, inductor, RCS, losses and capacitors."
EXAMPLE = "--current 180mA --vin 24V --vout 42V --ovp 60V --frequency 430k"
HELP = {"frequency": "Of the boost. Default: 500kHz."}

CHANNELS = 4
SET_V = 1200
CURRENT_A = (0.020, 0.220)
OSCILLATOR_OHM_HZ = 52e9  # 52 / RT in MHz, with RT in kilohms; the note prints megohms
FREQUENCY_HZ = (100e3, 1e6)
DEFAULT_HZ = 500e3  # what the note's compensation parts suit
OVP_V, LATCH_V, START_V = 2.0, 3.2, 0.1
CHANNEL_V = 65
SHORTED_STRING_V = 7.3
SENSE_V = 0.54
VCC_V = 5


def design(
    stage: boost.Stage,
    *,
    current: float | None = None,
    riset: float | None = None,
    strings: int | None = None,
    channels: int | None = None,
    frequency: float | None = None,
    rt: float | None = None,
    ovp: float | None = None,
    ovp_top: float | None = None,
    ovp_bottom: float | None = None,
    rcs: float | None = None,
    diode_vf: float | None = None,
    rds_on: float | None = None,
    gate_charge: float | None = None,
    rise: float | None = None,
    fall: float | None = None,
    cc: float = 0.22e-6,
    series: str = "E96",
) -> Report:
    switch = {"diode_vf": diode_vf, "rds_on": rds_on, "gate_charge": gate_charge, "rise": rise, "fall": fall}
    needs("--vin and --vout", stage.vin and stage.vout, rcs=rcs, **switch)
    report = Report("ap3064", series)
    stage.must_step_up(stage.vin)
    iout = _current(report, current, riset, strings, channels)
    hz = _oscillator(report, frequency, rt)
    if stage.vin:
        report.at_least("VIN", stage.vin, "V", 4, "the chip stays in under-voltage lockout")
        if stage.vin < 5.5:
            report.notes.append("Below 5.5 V, connect VCC to VIN.")
    if stage.vout:
        report.at_most("The output", stage.vout, "V", CHANNEL_V, "the CH pins are rated no higher")
        if ovp is None and not (ovp_top and ovp_bottom):
            ovp = max(2 * OVP_V, min(stage.highest_output * 1.2, CHANNEL_V))
    if divider := parts.ovp_divider(report, ("ROV1", "ROV2"), OVP_V, ovp, ovp_top, ovp_bottom):
        _protection(report, stage, divider)

    if point := boost.inductor(report, stage, iout, hz):
        peak = boost.ratings(report, point, stage, boost.Spread(), report["ovp"], mosfet=True)
        report.add("rating_gate", "MOSFET gate to source", VCC_V, "V")
        report.notes.append(
            "The application note gives no tolerances, so the ratings are for a typical chip."
        )
        boost.sinks(
            report, stage, iout, boost.SINK_V, SHORTED_STRING_V, "the string would latch off as shorted"
        )
        boost.sense_resistor(report, point, SENSE_V, peak, rcs)
        _losses(report, point, stage.inputs[-1], **switch)
        boost.output_capacitor(report, stage, point.iout * point.duty / hz, point.peak, recommended=44e-6)
    report.section = "Capacitors"
    report.add("cin", "CIN, electrolytic", 22e-6, "F")
    report.add("cv", "CV on VCC, X5R or X7R", 2.2e-6, "F")
    report.section = "Compensation"
    report.add("rc", "RC, a starting value", 1e3, "ohm")
    report.add("cc", "CC", cc, "F")
    report.add("soft_start", "Soft start, per volt on COMP", cc / 13e-6, "s")
    return report


def _current(
    report: Report, current: float | None, riset: float | None, strings: int | None, channels: int | None
) -> float:
    """Add RISET, with channels in parallel where one cannot carry a string. Returns the output current."""
    channels = channels or min(math.ceil(tidy((current or CURRENT_A[1]) / CURRENT_A[1])), CHANNELS)
    strings = strings or max(CHANNELS // channels, 1)
    current = parts.set_current(report, "riset", SET_V * channels, current, riset, CURRENT_A[0] * channels)
    if channels == 1:
        report.within("The current per string", current, "A", *CURRENT_A, refused=True)
        report.within("The number of strings", strings, "", 1, CHANNELS)
        return current * strings
    report.add("channels", "Channels joined for each string", channels, "")
    each = report.add("channel_current", "Current per channel", current / channels, "A")
    report.within("The current per channel", each, "A", *CURRENT_A, refused=True)
    why = f"{strings} strings of {show(current, 'A')} need more than one chip"
    report.at_most("The number of channels", strings * channels, "", CHANNELS, why)
    report.notes.append(f"The firmware counts mA for one channel: a string carries {channels} times that.")
    return current * strings


def _oscillator(report: Report, frequency: float | None, rt: float | None) -> float:
    not_both(frequency=frequency, rt=rt)
    report.section = "Oscillator"
    ideal = None
    if rt is None:
        frequency = frequency or DEFAULT_HZ
        ideal = OSCILLATOR_OHM_HZ / frequency
        rt = preferred.nearest(ideal, report.series, *(OSCILLATOR_OHM_HZ / hz for hz in FREQUENCY_HZ[::-1]))
    report.add("rt", "RT", rt, "ohm", ideal)
    hz = report.add("frequency", "Switching frequency", OSCILLATOR_OHM_HZ / rt, "Hz", frequency)
    report.within("The switching frequency", hz, "Hz", *FREQUENCY_HZ)
    return hz


def _protection(report: Report, stage: boost.Stage, divider: parts.Divider) -> None:
    # The note's text and its formula disagree on the hysteresis current.
    report.add("hysteresis_6ua", "Hysteresis by the formula's 6 uA", divider.top * 6e-6, "V")
    report.add("hysteresis_22ua", "Hysteresis by the text's 22 uA", divider.top * 22e-6, "V")
    report.add("ovp_latch", "Latches off at", LATCH_V * divider.gain, "V")
    report.at_most("OVP", report["ovp"], "V", CHANNEL_V, "the CH pins are rated no higher")
    if stage.vout:
        report.at_least("OVP", report["ovp"], "V", stage.highest_output, "it would trip in normal use")
    if stage.vin:
        why = "the chip takes that for a shorted output and does not start"
        report.at_least("The OVP pin at power-up", stage.vin / divider.gain, "V", START_V, why)


def _losses(
    report: Report,
    point: boost.Boost,
    vin_max: float,
    diode_vf: float | None,
    rds_on: float | None,
    gate_charge: float | None,
    rise: float | None,
    fall: float | None,
) -> None:
    report.section = "Diode and MOSFET"
    report.add("diode_rms", "Diode RMS current", point.rms_off, "A")
    if diode_vf:
        report.add("diode_power", "Diode loss", point.rms_off * diode_vf, "W")
    report.add("switch_rms", "MOSFET RMS current", point.rms_on, "A")
    losses = []
    if rds_on:
        losses.append(report.add("conduction_power", "Conduction loss", point.rms_on**2 * rds_on, "W"))
    edge = point.vout * point.hz / 6
    if rise:
        valley = max(0, point.iin - point.swing / 2)
        losses.append(report.add("turn_on_power", "Turn-on loss", valley * rise * edge, "W"))
    if fall:
        losses.append(report.add("turn_off_power", "Turn-off loss", point.peak * fall * edge, "W"))
    if gate_charge:
        amps, vcc = gate_charge * point.hz, min(VCC_V, vin_max)
        losses.append(report.add("gate_power", "Gate loss", amps * vcc, "W"))
        report.add("regulator_power", "VCC regulator loss", amps * (vin_max - vcc), "W")
        report.add("drive_power", "Gate and regulator loss, in the chip", amps * vin_max, "W")
    if len(losses) == 4:
        report.add("mosfet_power", "MOSFET loss with the gate's", sum(losses), "W")
    else:
        report.notes.append("Give --rds-on, --gate-charge, --rise and --fall for the MOSFET's whole loss.")
