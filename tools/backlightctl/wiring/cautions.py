"""What `check` warns of, in a configuration that the firmware accepts."""

import math

from backlightctl.sim.dry_run import Plan
from backlightctl.sim.panel import model_for
from backlightctl.wiring import boards


def cautions(board: str, plan: Plan) -> list[str]:
    model = model_for(plan)
    found = [
        f"{role} is active low, so fit a 4.7 k pull-up from {boards.pin(board, plan.pins[role]).name} "
        "to 3.3 V. Without it the panel can light while the board is in reset"
        for role in model.pulled_up
    ]
    hz = model.pulse_hz(plan.floor)
    return found + (_flicker(hz, plan.floor) if hz else [])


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
