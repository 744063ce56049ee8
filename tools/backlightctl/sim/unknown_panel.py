"""A panel whose converter the configuration says nothing of, for trying `tune` with no board."""

from backlightctl.errors import UserError
from backlightctl.sim.board import AnalogBoard
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios.controls import Controls

FULL_LUX = 1000  # Against a screen of about 300 cd/m2
NOISE = 0.02
ANY_PULSES = {"pwm_hz": 50_000, "min_hz": 50, "min_pulse_us": 0}
"""The model's limits would otherwise be the very options that are being looked for."""


def unknown_panel(
    board: AnalogBoard, plan: Plan, dead_us: float = 3, steady_us: float = 12, seed: int = 0
) -> Panel:
    """The sensor of an `ambient` input lies against it, in the dark."""
    if plan.chip != "pwm":
        raise UserError(f'an unknown panel needs "chip": "pwm", not {plan.chip}')
    panel = Panel(board, plan, record=False, dead_us=dead_us, steady_us=steady_us, **ANY_PULSES)
    controls = Controls(board, panel, record=False)
    if controls.sensor:
        controls.light_room(0)
        controls.sensor.glow = panel.glow(FULL_LUX, NOISE, seed)
    return panel
