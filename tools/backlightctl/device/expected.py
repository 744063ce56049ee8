"""What a backlight's pins ought to show, worked out on the host and not by the firmware under test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from backlightctl.sim.models import PARTS, make_model

_KNEE = (6 / 29) ** 3


def lightness(light: float) -> float:
    """CIE L*."""
    return float(116 * light ** (1 / 3) - 16 if light > _KNEE else light * 8 / _KNEE)


def curve_light(percent: float, floor: float, options: Mapping[str, Any]) -> float:
    """The fraction of full scale that a brightness stands for."""
    curve, ceiling = options["curve"], options["max_output"]
    if curve != "cie":
        return max(float(ceiling * (percent / 100) ** (1 if curve == "linear" else curve)), floor)
    star = lightness(floor) + (lightness(ceiling) - lightness(floor)) * percent / 100
    return ((star + 16) / 116) ** 3 if star > 8 else star * _KNEE / 8


@dataclass(frozen=True)
class Limits:
    """Of a chip's dimming input."""

    least_hz: float
    most_hz: float
    least_us: float
    least_duty: float

    def shortest_us(self, hz: float) -> float:
        return max(self.least_us, self.least_duty * 1e6 / hz)


def limits_of(status: Mapping[str, Any], options: Mapping[str, Any]) -> Limits:
    """From the chip's model: its datasheet's, or for the chip `pwm` those that the options give."""
    chip = status["chip"]
    parts = {name: options[name] for name in PARTS[chip] if name in options}
    model = make_model(chip, [role for role in status["pins"] if role != "vsync"], **parts)
    hz, least_ns, least_duty = model.pulse_limits
    return Limits(*hz, least_ns / 1000, least_duty)
