"""Sums that several chips share: the current-set resistor, the OVP divider and the package's heat."""

from typing import NamedTuple

from backlightctl.design import preferred
from backlightctl.design.report import Report, not_both
from backlightctl.design.units import show
from backlightctl.errors import UserError

BOTTOM_OHM = (10e3, 15e3)
"""Where the divider's lower resistor is sought: stiff against pin currents, and light on the output."""


def set_current(
    report: Report, name: str, volts: float, current: float | None, ohms: float | None, least: float = 0
) -> float:
    """Add the resistor `name` of I = volts / R, chosen or given, and return the current that it gives."""
    not_both(**{"current": current, name: ohms})
    ideal = None
    if ohms is None:
        if current is None:
            raise UserError(f"give --current (like 20mA) or the fitted --{name}")
        ideal, ohms = volts / current, preferred.current_setter(volts, current, report.series, least)
    report.options[f"{name}_ohm"] = report.add(name, name.upper(), ohms, "ohm", ideal)
    return report.add("current", "Current per string", volts / ohms, "A", current)


class Divider(NamedTuple):
    top: float
    bottom: float

    @property
    def gain(self) -> float:
        return 1 + self.top / self.bottom


def ovp_divider(
    report: Report,
    names: tuple[str, str],
    threshold: float,
    ovp: float | None,
    top: float | None,
    bottom: float | None,
) -> Divider | None:
    """Add the pair that trips closest to `ovp` without passing it. `top` and `bottom` are fitted parts."""
    report.section = "Over-voltage protection"
    if top is not None and bottom is not None:
        if ovp is not None:
            raise UserError("give --ovp or both of --ovp-top and --ovp-bottom, not all three")
        divider = Divider(top, bottom)
    elif ovp is None:
        if top is not None or bottom is not None:
            raise UserError("one divider resistor needs the other, or --ovp")
        return None
    elif ovp <= threshold:
        raise UserError(f"--ovp must be above the pin's threshold of {show(threshold, 'V')}")
    elif top is not None:
        divider = Divider(top, preferred.at_least(top / (ovp / threshold - 1), report.series))
    else:
        bottoms = [bottom] if bottom else preferred.between(*BOTTOM_OHM, report.series)
        pairs = [Divider(preferred.at_most(b * (ovp / threshold - 1), report.series), b) for b in bottoms]
        divider = max(pairs, key=lambda pair: pair.gain)
    report.add("ovp_top", f"{names[0]}, output to pin", divider.top, "ohm")
    report.add("ovp_bottom", f"{names[1]}, pin to ground", divider.bottom, "ohm")
    report.add("ovp", "Trips at", threshold * divider.gain, "V", ovp)
    return divider


def heat(report: Report, ambient: float, theta: float, watts: float | None) -> None:
    """Add what a package of `theta` C/W may dissipate at a 125 C junction, and check `watts`."""
    if not -273 <= ambient < 125:
        raise UserError(f"--ambient: {ambient:g} is not between -273 and 125 degrees Celsius")
    report.section = "Heat"
    report.within("The ambient temperature", ambient, "degC", -40, 85)
    allowed = (125 - max(ambient, 25)) / theta
    report.add("power_allowed", f"Package limit at {ambient:g} degC", allowed, "W")
    if watts is not None:
        report.add("power", "Sinks and switch conduction", watts, "W")
        report.at_most("The chip's dissipation", watts, "W", allowed, "the junction would pass 125 degC")
