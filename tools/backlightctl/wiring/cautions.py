"""What `check` warns of, in a configuration that the firmware accepts."""

import math

from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import model_for
from backlightctl.wiring import boards

_HIGH_FLOOR = 0.09


def cautions(board: str, plan: Plan) -> list[str]:
    model = model_for(plan)
    found = [
        f"{role} is active low, so fit a 4.7 k pull-up from {boards.pin(board, plan.pins[role]).name} "
        "to 3.3 V. Without it the panel can light while the board is in reset"
        for role in model.pulled_up
    ]
    hz = model.pulse_hz(plan.floor)
    return found + _high_floor(plan) + (_flicker(hz, plan.floor) if hz else [])


def _high_floor(plan: Plan) -> list[str]:
    """The cautious default pulse is much of a fast period."""
    if plan.chip != "pwm" or plan.options.get("min_pulse_us") is not None:
        return []
    if plan.floor < max(_HIGH_FLOOR, 1.01 * (plan.options.get("min_output") or 0)):
        return []
    return [
        f"the panel cannot dim below {100 * plan.floor:.3g} % of full. "
        "If its datasheet allows shorter pulses, give min_pulse_us. Otherwise lower pwm_hz"
    ]


def _flicker(hz: float, duty: float) -> list[str]:
    """Judges the fundamental at the floor, where the pulses are slowest and narrowest."""
    from backlightctl.waveforms.flicker import Component, Region

    region = Component(hz, 200 * math.sin(math.pi * duty) / (math.pi * duty)).region
    if region == Region.NO_EFFECT:
        return []
    return [
        f"dim levels flicker at {hz:.0f} Hz, which IEEE 1789 rates as {region}. "
        "If the panel's datasheet allows it, raise pwm_hz, and any min_hz, over 3000"
    ]
