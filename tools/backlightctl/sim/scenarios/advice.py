"""The options that would lessen a backlight's flicker. Each is simulated before it is recommended."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from backlightctl.chips import CHIPS
from backlightctl.errors import UserError
from backlightctl.sim.scenarios.sweep import Sweep, sweep
from backlightctl.waveforms.flicker import Region


@dataclass(frozen=True)
class Advice:
    changes: dict[str, Any]
    wiring: str
    """What must change on the board as well, if anything."""
    result: Sweep


def advise(options: Mapping[str, Any], board: str, runtime: str, present: Sweep) -> Advice | None:
    """The smallest change that leaves no effect, or else the one that helps most. None if none helps."""
    best = None
    for changes, wiring in CHIPS[options["chip"]].advice(options, present.full_ma):
        if _score(best.result if best else present) == (0, 0):
            break
        if all(options.get(key) == value for key, value in changes.items()):
            continue
        trial = {**options, **changes}
        if "bank_ohm" in changes:
            trial.pop("pins", None)  # The board's own wiring has S1-S3.
        try:
            result = sweep(trial, board, runtime, list(present.levels))
        except UserError:
            continue  # This port, or another option, rules it out.
        if _score(result) < _score(best.result if best else present):
            best = Advice(changes, wiring, result)
    return best


def _score(result: Sweep) -> tuple[float, float]:
    return round(result.extent(Region.ABOVE), 6), round(result.extent(Region.LOW_RISK), 6)
