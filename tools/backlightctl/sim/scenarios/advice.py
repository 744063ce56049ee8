"""The options that would lessen a backlight's flicker. Each is simulated before it is recommended."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from backlightctl.errors import UserError
from backlightctl.sim.models import make_model
from backlightctl.sim.scenarios.sweep import Sweep, sweep
from backlightctl.waveforms.flicker import Region

_CLEAR_HZ = 3125
"""An eighth of 25 kHz, and above the 3 kHz where IEEE 1789's limits end."""

_RSET_MA_OHM = 480_000
_LEAST_BANK_MA = 2


@dataclass(frozen=True)
class Advice:
    changes: dict[str, Any]
    wiring: str
    """What must change on the board as well, if anything."""
    result: Sweep


def advise(options: Mapping[str, Any], board: str, runtime: str, present: Sweep) -> Advice | None:
    """The smallest change that leaves no effect, or else the one that helps most. None if none helps."""
    best = None
    for changes, wiring in _candidates(options):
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


def _candidates(options: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Changes to try, the smallest first."""
    chip = options["chip"]
    if chip == "anx6934":
        yield {"min_hz": _CLEAR_HZ}, ""
        yield {"pwm_hz": 25_000}, ""
        yield {"pwm_hz": 25_000, "min_hz": _CLEAR_HZ}, ""
    elif chip == "ap3064":
        yield {"pwm_hz": 20_000}, ""
    elif chip == "apw8739":
        yield {"mode": "dc"}, ""
    elif chip == "cxa3834am":
        if options.get("tied"):
            yield {"tied": False, "pwm_hz": 25_000}, "BLINK parted from PWM_DIM"
        else:
            yield {"pwm_hz": 25_000}, ""
    else:
        faster = {"pwm_hz": 1000} if (options.get("pwm_hz") or 1000) < 1000 else {}
        yield faster, ""
        if not options.get("bank_ohm") and (bank := _bank(chip, options.get("rset_ohm"))):
            yield faster | bank, "that resistor bank on S1-S3"


def _bank(chip: str, rset_ohm: float | None) -> dict[str, Any]:
    """Eight even steps from the AX7701's least current up to the present full scale."""
    full_ma = make_model(chip, ("en", "ctrl0", "ctrl1"), rset_ohm=rset_ohm).full_scale_ma
    step_ma = (full_ma - _LEAST_BANK_MA) / 7
    if step_ma <= 0:
        return {}
    bank = [100 * math.ceil(_RSET_MA_OHM / (weight * step_ma) / 100) for weight in (4, 2, 1)]
    return {"rset_ohm": _RSET_MA_OHM // _LEAST_BANK_MA, "bank_ohm": bank}
