"""A flicker sweep and its advice, in words."""

import json

from backlightctl.sim.scenarios.advice import Advice
from backlightctl.sim.scenarios.sweep import Sweep
from backlightctl.waveforms.flicker import TOP_HZ, Region

WARNING = "A strobe can harm people who are sensitive to flashing light."


def levels_in(result: Sweep, region: Region) -> str:
    """Such as "0.0001-2.5 %, 4 %"."""
    return ", ".join(
        f"{low:g} %" if low == high else f"{low:g}-{high:g} %" for low, high in result.spans(region)
    )


def report(label: str, result: Sweep, advice: Advice | None) -> str:
    region = result.verdict.region
    lines = [f"Flicker of {label} by IEEE 1789, at rest at {len(result.levels)} levels: {region}"]
    for each in reversed(Region):
        if levels := levels_in(result, each):
            worst = result.worst(each)
            detail = f"worst {worst[1]}, at level {worst[0]:g}" if worst else f"nothing under {TOP_HZ} Hz"
            lines.append(f"  {each!s:<16}{levels} ({detail})")
    if result.strobe:
        lines += [f"  This is with its strobe, {result.strobe}. Only ending that would help.", f"  {WARNING}"]
    elif advice:
        lines += _advice(result, advice)
    elif region > Region.NO_EFFECT:
        lines.append("  No frequency that this chip allows would clear these levels.")
    return "\n".join(lines)


def _advice(before: Sweep, advice: Advice) -> list[str]:
    after = advice.result
    lines = [f"  What helps: {json.dumps(advice.changes)[1:-1]}{advice.wiring and ', with ' + advice.wiring}"]
    failing = [region for region in (Region.ABOVE, Region.LOW_RISK) if after.spans(region)]
    outcome = "; ".join(f"{region} at {levels_in(after, region)}" for region in failing)
    lines.append(f"  Simulated with that: {outcome or 'no effect at any level'}.")
    floors = [f"{100 * result.floor:.3g} %" for result in (before, after)]
    if floors[0] != floors[1]:
        lines.append(f"  The floor then goes from {floors[0]} to {floors[1]} of full scale.")
    return lines
