"""`backlightctl tune`: finds a panel's frequency, shortest pulse and ceiling, inside a trial."""

import bisect
import math
from collections.abc import Callable
from typing import Any

from backlightctl.device import live_options
from backlightctl.device.expected import Limits, limits_of
from backlightctl.device.trial import Trial
from backlightctl.device.tune_sensor import Sensor
from backlightctl.errors import UserError

_ANY_PANEL = Limits(50, 50_000, 0.2, 0)  # For the chip `pwm`, whose options are what is being looked for
_FREQUENCIES = (100, 200, 300, 500, 750, 1000, 1500, 2000, 3000, 5000, 10_000, 15_000, 20_000, 25_000, 30_000)
_E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
_WIDTHS_US = [each * 10**power / 100 for power in range(5) for each in _E12]
_CEILINGS = [each / 20 for each in range(1, 21)]
_LISTENING_PERCENT = 30  # Of the most current: loud enough, and not glaring
_LOWEST_PERCENT = 0.0001
_MOST_DEAD = 0.24  # Of each period. The firmware takes up to a quarter.
_MOST_LOST = 0.02  # Of each period to the dead time. More makes a visible step up to steady light.

_FLICKER = "Does it flicker, or show stripes on a pencil that you wave in front of it?"
_WHINE = "Does it whine or buzz?"
_STEADY = "Is the panel lit, and steady? Look in a dark room."
_TOO_BRIGHT = "Is this brighter than you will ever want, or too much for the supply?"


def _rounded_up(value: float) -> float:
    """To three figures."""
    scale = 10 ** (2 - math.floor(math.log10(value)))
    return float(f"{math.ceil(value * scale - 1e-6) / scale:.3g}")


class Tuner:
    """`options` are those from before the trial. `confirm` asks a question, and returns True for yes."""

    def __init__(
        self,
        trial: Trial,
        options: dict[str, Any],
        confirm: Callable[[str], bool],
        say: Callable[[str], None],
    ) -> None:
        self._trial, self._confirm, self._say = trial, confirm, say
        self._before = options
        self._status = status = trial.remote.status()
        self._limits = _ANY_PANEL if status["chip"] == "pwm" else limits_of(status, options)
        self._ceiling: float = options["max_output"]
        self._hz: float = status["pwm_hz"] and options["pwm_hz"]
        self._least_pulse = (
            _ANY_PANEL.least_us if status["chip"] == "pwm" else None
        )  # None is the chip's own.
        if status.get("held_by") or status.get("capped_by"):
            cause = ", ".join(status["held_by"]) or status["capped_by"]
            raise UserError(f"the light cannot be tuned while it is held down by {cause}")
        if status.get("strobe") or status.get("sync"):
            raise UserError("the light cannot be tuned with a strobe or sync: switch that off first")

    def run(self, hz: float | None, max_output: float | None, use_sensor: bool) -> dict[str, Any]:
        """The options that differ from those before. `max_output` is the most that may be tried."""
        found: dict[str, Any] = {}
        self._trial.command("off")
        self._trial.configure(curve="linear", min_output=0)
        sensor = None
        if self._hz:
            self._trial.configure(dead_time_us=0)
            if hz is not None:
                self._check_frequency(hz)
            self._use_frequency(hz or self._hz)
            sensor = self._sensor() if use_sensor else None
            if hz is None:
                self._use_frequency(self._find_frequency(by_eye=not sensor))
            if self._hz != self._before["pwm_hz"]:
                found |= self._rates(self._hz)
            found |= self._fit_pulse(sensor) if sensor else self._find_pulse(found)
        elif hz is not None:
            raise UserError("this backlight is dimmed over its bus, and has no frequency to set")
        if not sensor or max_output is not None:
            self._find_ceiling(max_output or self._ceiling)
        found["max_output"] = self._reachable(found.get("dead_time_us", self._before.get("dead_time_us")))
        return {key: value for key, value in found.items() if value != self._before[key]}

    def _ask(self, shown: str, question: str) -> bool:
        with self._trial.kept_going():
            return self._confirm(f"{shown}. {question}")

    # The frequency

    def _check_frequency(self, hz: float) -> None:
        least_hz, most_hz = self._limits.least_hz, self._limits.most_hz
        if not least_hz <= hz <= most_hz:
            raise UserError(f"--hz must be from {least_hz:g} to {most_hz:g} for this chip, not {hz:g}")

    def _rates(self, hz: float) -> dict[str, float]:
        """No periods are left out, since slower pulses may be the ones that flickered or whined."""
        return {key: hz for key in ("pwm_hz", "min_hz") if key in self._before}

    def _use_frequency(self, hz: float) -> None:
        self._trial.configure(min_pulse_us=self._least_pulse, **self._rates(hz))
        self._hz = hz

    def _find_frequency(self, by_eye: bool) -> float:
        """The present one if that is good, or else the lowest that is: that reaches the dimmest light."""
        limits, answers = self._limits, dict[tuple[float, str], bool]()
        allowed = [hz for hz in (*_FREQUENCIES, limits.most_hz) if limits.least_hz <= hz <= limits.most_hz]
        present = self._hz
        # Above that, an unknown panel may no longer dim, and nobody hears it anyway.
        ladder = sorted({present, *(hz for hz in allowed if limits is not _ANY_PANEL or hz <= 25_000)})

        def shows(hz: float, question: str) -> bool:
            if (hz, question) not in answers:
                self._use_frequency(hz)
                self._trial.command(f"set {_LISTENING_PERCENT}")
                answers[hz, question] = self._ask(f"{hz:g} Hz", question)
            return answers[hz, question]

        def first_without(question: str, place: int) -> int:
            if not shows(ladder[place], question):
                return place
            return bisect.bisect_left(ladder, True, place + 1, key=lambda hz: not shows(hz, question))

        place = first_without(_FLICKER, ladder.index(present)) if by_eye else ladder.index(present)
        if place == len(ladder):
            self._say("It flickers at every frequency that the chip allows, so the highest is best.")
            return ladder[-1]
        quiet = first_without(_WHINE, place)
        if quiet < len(ladder):
            return ladder[quiet]
        # A coil can also be quiet well under its resonance.
        for hz in reversed(ladder[:place] if ladder[place] == present and by_eye else []):
            if shows(hz, _FLICKER):
                break
            if not shows(hz, _WHINE):
                return hz
        self._say(f"No frequency was both quiet and free of flicker. {ladder[place]:g} Hz is kept.")
        return ladder[place]

    # The shortest pulse

    def _least_us(self) -> float:
        """The firmware's own floor may be above the input's, as where the mean current has a least value."""
        self._trial.configure(min_pulse_us=self._least_pulse)
        own_us = live_options.read(self._trial.remote)["min_pulse_us"] or 0
        return _rounded_up(max(self._limits.shortest_us(self._hz), own_us))

    def _widest_us(self) -> float:
        """Wide enough for any converter, and within the ceiling."""
        period_us = 1e6 / self._hz
        return min(max(200, 0.2 * period_us), 0.9 * self._ceiling * period_us)

    def _show_pulses(self, width_us: float) -> None:
        self._trial.command(f"set {_LOWEST_PERCENT}")
        self._trial.configure(min_pulse_us=round(width_us, 4))

    def _find_pulse(self, found: dict[str, Any]) -> dict[str, float]:
        least_us, widest_us = self._least_us(), min(self._widest_us(), 5e5 / self._hz)
        if "min_hz" in self._before and "min_hz" not in found:
            self._trial.configure(min_hz=self._before["min_hz"])
        ladder = [least_us, *(us for us in _WIDTHS_US if least_us < us <= widest_us)]

        def is_steady(width_us: float) -> bool:
            self._show_pulses(width_us)
            return self._ask(f"Pulses of {width_us:g} us", _STEADY)

        place = bisect.bisect_left(ladder, True, key=is_steady)
        if place == len(ladder):
            raise UserError(f"even {ladder[-1]:g} us is not steady: try a lower frequency, with --hz")
        width_us = ladder[place and min(place + 1, len(ladder) - 1)]  # A step to spare, for a colder day
        self._show_pulses(width_us)
        dead_us = self._before["dead_time_us"]
        return {
            "min_pulse_us": width_us,
            "dead_time_us": dead_us if dead_us < min(width_us, _MOST_DEAD * 1e6 / self._hz) else 0,
        }

    def _sensor(self) -> Sensor | None:
        if "ambient" not in self._status["inputs"]:
            return None
        self._say("Looking whether the light sensor sees the panel.")
        sensor = Sensor(self._trial, self._before["inputs"]["ambient"].get("sensor"), self._show_pulses)
        if sensor.sees_the_panel(self._widest_us()):
            return sensor
        self._say("It does not, so you will be asked.")
        return None

    def _fit_pulse(self, sensor: Sensor) -> dict[str, float]:
        self._say("Measuring the light, for about a minute. Keep the sensor against the panel.")
        fit = sensor.fit(self._least_us(), self._widest_us())
        if fit.dead_us > _MOST_DEAD * 1e6 / self._hz:
            raise UserError(f"the dead time is {fit.dead_us:.3g} us: try a lower frequency, with --hz")
        if fit.too_dim:
            self._say("The sensor can see no less. Your eyes may find a shorter pulse, with --ask.")
        found = {"min_pulse_us": _rounded_up(fit.shortest_us), "dead_time_us": round(fit.dead_us, 2)}
        self._show_pulses(found["min_pulse_us"])
        if "min_hz" in self._before and found["min_pulse_us"] > 5e5 / self._hz:
            found["min_hz"] = self._hz  # Half of the levels could not be had by leaving periods out.
        return found

    # The ceiling

    def _find_ceiling(self, most: float) -> None:
        """The search starts in the middle, and goes higher only after an answer."""
        floor = max(self._trial.remote.status()["floor"], self._before["min_output"])
        if most <= floor:
            raise UserError(f"--max-output must be over the floor, {floor:.3g}")
        ladder = [*(each for each in _CEILINGS if 1.5 * floor < each < most), most]
        self._trial.command(f"set {_LOWEST_PERCENT}")
        self._trial.configure(max_output=most)

        def is_too_bright(light: float) -> bool:
            self._trial.command(f"set {100 * light / most:.4f}")
            return self._ask(f"{100 * light:.3g} % of full current", _TOO_BRIGHT)

        self._ceiling = ladder[max(bisect.bisect_left(ladder, True, key=is_too_bright) - 1, 0)]

    def _reachable(self, dead_us: float | None) -> float:
        """Pulses can give no light between what the dead time leaves of a period and steady light."""
        lost = dead_us * self._hz / 1e6 if dead_us and self._hz else 0
        if lost <= _MOST_LOST or self._ceiling <= 1 - lost:
            return self._ceiling
        self._say(
            f"The dead time takes {100 * lost:.2g} % of each period, so the ceiling comes down by as much. "
            "A lower frequency would lose less."
        )
        return math.floor(1000 * (1 - lost) - 2) / 1000
