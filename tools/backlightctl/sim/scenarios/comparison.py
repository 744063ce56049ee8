"""A scaler's PWM beside the light that `follow` makes of it, each judged by IEEE 1789."""

from typing import NamedTuple

from backlightctl.sim.scenarios import readout
from backlightctl.sim.scenarios.display import MS, Display
from backlightctl.waveforms import Signal, flicker

_WINDOW_MS = 50
_PERIODS = 4


class Comparison(NamedTuple):
    duty: float
    hz: float
    before: flicker.Verdict
    """Of LEDs that the scaler's signal switched by itself."""
    light: readout.Reading
    after: flicker.Verdict


def compare(display: Display, name: str) -> Comparison | None:
    """Let time pass on a display that records. None unless this backlight's scaler is sending pulses."""
    pwm, panel = display.controls[name].pwm, display.panels[name]
    if not (pwm and 0 < pwm.duty < 1):
        return None
    start_ns = display.now_ns
    display.run(max(_WINDOW_MS, _PERIODS * 1e9 / pwm.hz / MS))
    end_ns = panel.catch_up()
    lit = display.controls[name].lit_level
    pulses: Signal = [(t_ns, float(level == lit)) for t_ns, level in pwm.edges]
    before, after = (
        flicker.verdict(flicker.components(signal, start_ns, end_ns))
        for signal in (pulses, panel.model.trace(start_ns, end_ns))
    )
    return Comparison(pwm.duty, pwm.hz, before, readout.read(panel), after)
