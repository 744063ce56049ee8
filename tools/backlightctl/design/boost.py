"""The boost converter that four of the chips use, by the usual equations for continuous conduction."""

import math
from dataclasses import dataclass, replace

from backlightctl.design import preferred
from backlightctl.design.report import Report, needs, not_both
from backlightctl.design.units import show
from backlightctl.errors import UserError

EFFICIENCY = 0.9
RIPPLE_SHARE = 0.4
"""The inductor is chosen so that its ripple is at most this share of the input current."""
OUTPUT_RIPPLE_SHARE = 0.002
"""The default ripple over output voltage, where a datasheet recommends no capacitor."""
LIMIT_MARGIN = 1.2
"""A sense resistor is chosen so that the current limit is this far above the peak."""
DIODE_V = 1
SINK_V = 1
"""What `--vout` allows for a string's current sink."""


@dataclass(frozen=True)
class Stage:
    """What the user says of the power stage. Anything may be missing. `vin` is the lowest input."""

    vin: float | None = None
    vout: float | None = None
    efficiency: float | None = None
    inductor: float | None = None
    cout: float | None = None
    ripple: float | None = None
    esr: float | None = None
    vin_max: float | None = None

    def __post_init__(self) -> None:
        rest = {name: value for name, value in vars(self).items() if name not in ("vin", "vin_max", "vout")}
        needs("--vin and --vout", self.vin and self.vout, **rest)
        not_both(cout=self.cout, ripple=self.ripple)

    @property
    def inputs(self) -> list[float]:
        """The ends of the input's range: none, one or two."""
        return sorted({volts for volts in (self.vin, self.vin_max) if volts})

    @property
    def highest_output(self) -> float:
        """An input above the strings' need comes straight through the diode."""
        return max([self.vout or 0, *self.inputs])

    def must_step_up(self, vin: float | None) -> None:
        if vin and self.vout and self.vout <= vin:
            raise UserError(f"--vout must be above --vin ({show(vin, 'V')}): a boost cannot step down")


@dataclass(frozen=True)
class Spread:
    """A chip's worst case over its typical: the most LED current, and the slowest oscillator."""

    current: float = 1
    hz: float = 1


@dataclass(frozen=True)
class Boost:
    """One operating point, in continuous conduction."""

    vin: float
    vout: float
    iout: float
    hz: float
    efficiency: float
    henry: float

    @property
    def duty(self) -> float:
        return (self.vout - self.vin) / self.vout

    @property
    def iin(self) -> float:
        return self.vout * self.iout / (self.efficiency * self.vin)

    @property
    def swing(self) -> float:
        """The inductor's ripple current, peak to peak."""
        return self.vin * self.duty / (self.henry * self.hz)

    @property
    def peak(self) -> float:
        return self.iin + self.swing / 2

    @property
    def least_ccm_henry(self) -> float:
        ratio = self.vin / self.vout
        return ratio**2 * (self.vout - self.vin) / (self.iout * self.hz) * self.efficiency / 2

    @property
    def rms_on(self) -> float:
        """Through the switch."""
        return math.sqrt(self.duty * (self.iin**2 + self.swing**2 / 12))

    @property
    def rms_off(self) -> float:
        """Through the diode."""
        return math.sqrt((1 - self.duty) * (self.iin**2 + self.swing**2 / 12))


def inductor(report: Report, stage: Stage, iout: float, hz: float, least: float = 0) -> Boost | None:
    """Add the inductor, of more than `least` if it is ours to choose, and its currents."""
    if stage.vin is None or stage.vout is None:
        report.notes.append("Give --vin and --vout to size the inductor and the capacitors.")
        return None
    if stage.vout <= stage.vin:
        report.notes.append(
            "The converter never switches at this input, so no inductor or capacitor is sized."
        )
        return None
    report.section = "Inductor" if len(stage.inputs) == 1 else f"Inductor, at {show(stage.vin, 'V')}"
    boost = Boost(stage.vin, stage.vout, iout, hz, stage.efficiency or EFFICIENCY, henry=1)
    ideal = max(boost.least_ccm_henry * 2 / RIPPLE_SHARE, least * 1.001)
    boost = replace(boost, henry=stage.inductor or preferred.at_least(ideal, preferred.REACTIVE))
    report.add("inductor", "L", boost.henry, "H", None if stage.inductor else ideal)
    report.add("inductor_ccm", "Least L for continuous conduction", boost.least_ccm_henry, "H")
    report.add("duty", "Switch duty", boost.duty, "%")
    report.add("iout", "Output current", iout, "A")
    report.add("iin", f"Input current at {show(boost.efficiency, '%')} efficiency", boost.iin, "A")
    report.add("swing", "Ripple current", boost.swing, "A")
    report.add("peak", "Peak current", boost.peak, "A")
    if boost.henry < boost.least_ccm_henry:
        report.notes.append("Conduction is discontinuous, so the duty and the peak current are upper bounds.")
    if len(stage.inputs) > 1:
        top = replace(boost, vin=min(stage.inputs[-1], stage.vout))
        report.add("duty_min", f"Switch duty at {show(stage.inputs[-1], 'V')}", top.duty, "%")
        widest = replace(boost, vin=min(max(stage.vout / 2, stage.vin), top.vin))
        report.add("swing_max", "Greatest ripple current in the range", widest.swing, "A")
    return boost


def worst_peak(point: Boost, stage: Stage, spread: Spread, vout: float = 0) -> float:
    """The peak current of the worst chip, at the worse end of the input's range."""
    worst = replace(
        point, iout=point.iout * spread.current, hz=point.hz * spread.hz, vout=max(vout, point.vout)
    )
    return max(replace(worst, vin=vin).peak for vin in stage.inputs if vin < worst.vout)


def ratings(report: Report, point: Boost, stage: Stage, spread: Spread, ovp: float, mosfet: bool) -> float:
    """Add what the parts must stand when an open string drives the output to `ovp`, the highest trip.

    Returns the peak current then.
    """
    if spread != Spread():
        report.add("peak_max", "Peak current of the worst chip", worst_peak(point, stage, spread), "A")
    report.section = "Least ratings, before ringing and margin"
    peak, volts = worst_peak(point, stage, spread, ovp), max(ovp, stage.highest_output)
    report.add("peak_ovp", "Inductor saturation and diode peak", peak, "A")
    report.add("rating_output", "Diode and COUT", volts, "V")
    report.add("rating_input", "CIN", stage.inputs[-1], "V")
    if mosfet:
        report.add("rating_mosfet", "MOSFET drain to source, with the diode's drop", volts + DIODE_V, "V")
        report.add("rating_mosfet_peak", "MOSFET peak current", peak, "A")
    return peak


def sinks(report: Report, stage: Stage, iout: float, headroom: float, short_v: float, then: str) -> float:
    """Check the current sinks at the highest input, and return their loss. `then` happens over `short_v`."""
    if not (stage.vout and stage.inputs) or stage.inputs[-1] <= stage.vout:
        return iout * headroom
    report.section = f"Current sinks, at {show(stage.inputs[-1], 'V')}"
    volts = report.add("sink", "Across each sink", stage.inputs[-1] - stage.vout + SINK_V, "V")
    report.at_most("A sink at the highest input", volts, "V", short_v, then)
    report.notes.append(
        "The highest input is above --vout, so the sinks drop the difference. Strings whose voltage is lower "
        "than --vout allows for, as when warm, leave them more."
    )
    return report.add("sink_power", "Loss in the sinks", iout * volts, "W")


def sense_resistor(report: Report, boost: Boost, volts: float, peak: float, ohms: float | None) -> float:
    """Add the resistor across which the switch current reaches its limit at `volts`."""
    report.section = "Current sense"
    ideal = volts / (peak * LIMIT_MARGIN)
    series = report.series if report.series.upper() in ("E3", "E6", "E12") else "E24"
    rcs = report.add("rcs", "RCS", ohms or preferred.at_most(ideal, series), "ohm", None if ohms else ideal)
    report.add("rcs_max", "Greatest RCS", volts / peak, "ohm")
    limit = report.add("limit", "Current limit", volts / rcs, "A")
    report.add("rcs_power", "Loss in RCS", boost.rms_on**2 * rcs, "W")
    report.at_most("The peak current", peak, "A", limit, "RCS would limit it")
    return rcs


def output_capacitor(
    report: Report, stage: Stage, charge: float, esr_current: float, recommended: float = 0
) -> None:
    """Add the capacitor that gives up `charge` each cycle, and its ripple."""
    assert stage.vout is not None
    report.section = "Capacitors"
    from_esr = esr_current * (stage.esr or 0)
    if stage.ripple is not None and stage.ripple <= from_esr:
        raise UserError(f"--ripple cannot be met: --esr alone gives {show(from_esr, 'V')}")
    ideal = None
    if stage.ripple is not None:
        ideal = charge / (stage.ripple - from_esr)
    elif not stage.cout and not recommended:
        ideal = charge / (stage.vout * OUTPUT_RIPPLE_SHARE)
    chosen = max(recommended, preferred.at_least(ideal, preferred.REACTIVE) if ideal else 0)
    farads = report.add("cout", "COUT", stage.cout or chosen, "F", ideal)
    report.add("ripple_charge", "Output ripple from charge", charge / farads, "V")
    if stage.esr:
        report.add("ripple_esr", "Output ripple from ESR", from_esr, "V")
        report.add("ripple", "Output ripple in all", charge / farads + from_esr, "V")
