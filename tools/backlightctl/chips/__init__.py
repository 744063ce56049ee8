"""What the host knows of each chip. A new chip is one line of CHIPS, and everything else is derived."""

from dataclasses import dataclass
from typing import Any

from backlightctl.chips import circuits, demos, remedies


@dataclass(frozen=True)
class Chip:
    model: str
    """Its model in sim/models, as "module.Class"."""
    typical: dict[str, Any]
    """The options of a typical board, for `sim --chip` and the plain demo."""
    design: str | None = None
    """Its calculator's module in design/, if it has one."""
    demo: demos.Demo | None = demos.plain
    advice: remedies.Remedies = remedies.faster
    circuit: circuits.Circuit = circuits.plain


CHIPS = {
    "anx6934": Chip("anx6934.Anx6934", {"riset_ohm": 61_450}, "anx6934", demos.deep_floor),
    "ap3064": Chip("ap3064.Ap3064", {"riset_ohm": 10_000}, "ap3064", circuit=circuits.buffered),
    "ax7701": Chip(
        "ax7701.Ax7701", {"rset_ohm": 24_000}, "ax7701", demos.bank, remedies.bank, circuits.charge_pump
    ),
    "ax7701a": Chip(
        "ax7701.Ax7701a",
        {"rset_ohm": 24_000},
        "ax7701",
        demos.three_leds,
        remedies.bank,
        circuits.charge_pump,
    ),
    "cxa3834am": Chip(
        "cxa3834am.Cxa3834am", {"rfb_ohm": 5}, "cxa3834am", demos.strobe, remedies.untied, circuits.strobing
    ),
    "apw8739": Chip(
        "apw8739.Apw8739", {"current_ma": 120}, "apw8739", demos.brown_out, remedies.dc_mode, circuits.smbus
    ),
    "pwm": Chip("pwm.Pwm", {"full_ma": 100}, advice=remedies.slowest_clear, circuit=circuits.any_panel),
}
