"""The self-test's checks of one backlight: what is wanted at each step, and what the board measures."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from backlightctl.device import live_options
from backlightctl.device.expected import curve_light, lightness, limits_of
from backlightctl.device.trial import Trial
from backlightctl.errors import UserError

FLOOR, MIDDLE, FULL = 0.01, 50, 100

_SETTLE_MS = 300  # For a soft start, DC_DIM's filter, and the next look at the chip's faults
_FADE_MS = 2000
_FADE_SAMPLES = (0.1, 0.4, 0.7)
_FADE_LAG_MS = 40  # A bus or a poll steps a fade, and is this far behind at the most.
_VISIBLE = 1  # In L*
_RATE_WITHIN = 0.01
_WIDTH_WITHIN_US = 0.03
_JUMPER_COUNTS = 20_000  # A spare timer has at least this many in the longest period.
_LEVELS = ("low", "high")
_CLOCK = "the clock is not what the firmware believes, or a divider is wrong"
_APW8739_SETTINGS = ("mode", "boost_khz", "ovp_v", "limit_a")


@dataclass(frozen=True)
class Row:
    check: str
    wanted: str
    measured: str
    passed: bool | None
    """None if it was not measured."""
    why: str = ""
    """The likely cause of a failure, or the reason that it was not measured."""


def _percent(light: float) -> str:
    return f"{100 * light:.4g} %"


class Checks:
    """Each step moves the light, and then yields its rows."""

    def __init__(self, trial: Trial, jumper: str | None) -> None:
        self._trial, self._jumper = trial, jumper
        self._options = options = live_options.read(trial.remote)
        self._status = status = trial.remote.status()
        self._limits = limits_of(status, options)
        self._pins: dict[str, Any] = status["pins"]
        self._on_bus = status["chip"] == "apw8739"
        self._hz: float | None = status["pwm_hz"]
        self._dimming = "pwm" if "pwm" in self._pins else "ctrl1" if options.get("leds") == 3 else "ctrl0"
        self._why_not = ""
        self._pads: dict[str, str] | None = None

    def off(self) -> Iterator[Row]:
        self._go("off")
        for role, option in ("en", "en_invert"), (self._dimming, "invert"):
            if role in self._pins:
                yield self._pad_row(role, _LEVELS[bool(self._options.get(option))])

    def level(self, percent: float) -> Iterator[Row]:
        self._go(f"set {percent}")
        status = self._status
        if status.get("held_by"):
            yield Row("hold", "none", ", ".join(status["held_by"]), False, "that keeps the panel dark")
        if "en" in self._pins:
            yield self._pad_row("en", _LEVELS[not self._options.get("en_invert")])
        if self._on_bus or "err" in self._pins:
            yield Row("chip's fault", "none", status["fault"] or "none", not status["fault"], status["fault"])
        if self._on_bus and percent == FLOOR:
            yield from map(self._register_row, _APW8739_SETTINGS)
        wanted = self._wanted(percent)
        pulses = self._pulses()
        if self._hz and self._duty_for(wanted) < 0.999:
            yield from self._pulse_rows(pulses, wanted)
        yield self._judge_light("light", self._light(pulses), wanted, wanted, self._why_not)

    def fade(self) -> Iterator[Row]:
        """From the middle down to the floor. Each sample is held to the curve between the times around it."""
        trial = self._trial
        trial.command(f"set {MIDDLE}")
        earliest_ms = trial.now_ms()
        trial.command(f"fade {FLOOR} {_FADE_MS}")
        latest_ms = trial.now_ms() + _FADE_LAG_MS

        def light_after(ms: float) -> float:
            return self._wanted(MIDDLE + (FLOOR - MIDDLE) * min(max(ms / _FADE_MS, 0), 1))

        samples = []
        for part in _FADE_SAMPLES:
            trial.wait_until(earliest_ms + part * _FADE_MS)
            most = light_after(trial.now_ms() - latest_ms)
            pulses = self._pulses()
            light = None if "s1" in self._pins else self._light(pulses)
            least = light_after(trial.now_ms() - earliest_ms)
            why_not = "the bank's switches move meanwhile" if pulses else self._why_not
            yield self._judge_light(f"light at {part * _FADE_MS / 1000:g} s", light, least, most, why_not)
            samples.append(pulses)
        if self._hz:
            yield from self._limit_rows([each for each in samples if each])

    def _go(self, line: str) -> None:
        self._trial.command(line)
        self._trial.wait(_SETTLE_MS)
        self._status = self._trial.remote.status()
        self._pads = self._measure("pins")

    def _measure(self, words: str) -> Any:
        try:
            return json.loads(self._trial.command(f"measure {words}"))
        except UserError as error:
            if not str(error).startswith(("cannot measure", "that is not on this board")):
                raise
            self._why_not = str(error)
            return None

    def _pulses(self) -> Any:
        if not self._hz:
            return None
        if self._status.get("strobe") and "blink" not in self._pins:
            self._why_not = "a strobe is chopping the pulses"
            return None
        ms = max(round(3500 / (self._options.get("min_hz") or self._hz)), 5)
        return self._measure(f"{ms} {self._jumper or ''}")

    def _wanted(self, percent: float) -> float:
        light = curve_light(percent, self._status["floor"], self._options)
        return min(light, self._status["output"]) if self._status.get("capped_by") else light

    def _shortest_us(self) -> float:
        assert self._hz
        return max(self._limits.shortest_us(self._hz), self._options.get("min_pulse_us") or 0)

    def _dead_us(self) -> float:
        return self._options.get("dead_time_us") or 0

    def _duty_for(self, light: float) -> float:
        """With a pulse in every period."""
        assert self._hz
        return light / self._bank_share() + self._dead_us() * self._hz / 1e6

    def _bank_share(self) -> float:
        """Of an AX7701's full current, by the resistors whose switches are seen to be closed."""
        if "s1" not in self._pins or not self._pads:
            return 1
        base, bank = 1 / self._options["rset_ohm"], [1 / ohm for ohm in self._options["bank_ohm"]]
        closed = [each for number, each in enumerate(bank, 1) if self._pads[f"s{number}"] == "high"]
        return float((base + sum(closed)) / (base + sum(bank)))

    def _field(self, name: str) -> Any:
        reply = self._trial.command(f"field {name}")
        return reply if reply.isalpha() else json.loads(reply)

    def _light(self, pulses: Any) -> float | None:
        if pulses:
            duty = pulses["duty"] - self._dead_us() * pulses["hz"] / 1e6
        elif self._hz:
            return None
        else:
            duty = self._field("duty_percent") / 100
        share = self._field("led_ma") / self._status["full_ma"] if self._on_bus else self._bank_share()
        return float(duty * share)

    def _label(self, role: str) -> str:
        return f"{role.upper()} ({self._pins[role]})"

    def _stuck(self, role: str, seen: str) -> str:
        if seen not in _LEVELS:
            return f"{self._label(role)} is moving: look for a short to another signal"
        rail = "3.3 V" if seen == "high" else "ground"
        return f"{self._label(role)} is stuck {seen}: look for a short to {rail}"

    def _pad_row(self, role: str, wanted: str) -> Row:
        if not self._pads:
            return Row(role.upper(), wanted, "", None, self._why_not)
        seen = self._pads[role]
        return Row(role.upper(), wanted, seen, seen == wanted, self._stuck(role, seen))

    def _register_row(self, name: str) -> Row:
        wanted, seen = self._options[name], self._field(name)
        return Row(
            name, str(wanted), str(seen), seen == wanted, "the chip's register does not hold its setting"
        )

    def _pulse_rows(self, pulses: Any, wanted: float) -> Iterator[Row]:
        assert self._hz
        role, name = self._dimming, self._dimming.upper()
        if not pulses:
            # Without a jumper, an STM32's pad still shows whether wide pulses come at all.
            if self._pads and 0.05 < self._duty_for(wanted) < 0.95:
                yield self._pad_row(role, "moving")
        elif not pulses["hz"]:
            seen = self._pads[role] if self._pads else "moving"
            why = self._stuck(role, seen)
            if self._jumper:
                why = f"no pulses reach {self._jumper}: check the jumper, and look for a short on {name}"
            yield Row(name, "moving", "still" if seen == "moving" else seen, False, why)
            return
        # Where that pulse would be too short, periods are left out.
        every_period = self._duty_for(wanted) * 1e6 / self._hz > 1.1 * (self._shortest_us() + self._dead_us())
        least_hz = self._hz if every_period else min(self._options.get("min_hz") or self._hz, self._hz)
        span = f"{self._hz:g} Hz" if least_hz == self._hz else f"{least_hz:g} to {self._hz:g} Hz"
        if pulses:
            passed = least_hz * (1 - _RATE_WITHIN) <= pulses["hz"] <= self._hz * (1 + _RATE_WITHIN)
            yield Row("rate", span, f"{pulses['hz']:.5g} Hz", passed, _CLOCK)
        else:
            yield Row("rate", span, "", None, self._why_not)
        yield from self._limit_rows([pulses] if pulses else [])

    def _limit_rows(self, samples: list[Any]) -> Iterator[Row]:
        least_us, most_us = self._shortest_us(), 1e6 / self._limits.least_hz
        gap_us = max((each["longest_gap_us"] for each in samples), default=0)
        width_us = min((each["shortest_us"] or 0 for each in samples), default=0)
        doubt_us = max(_WIDTH_WITHIN_US, (gap_us + width_us) / _JUMPER_COUNTS if self._jumper else 0)
        for check, wanted, seen_us, passed in (
            ("shortest pulse", f"{least_us:.4g} us or more", width_us, width_us >= least_us - doubt_us),
            ("longest gap", f"{most_us:.5g} us or less", gap_us, gap_us <= most_us * 1.001),
        ):
            if samples:
                yield Row(
                    check, wanted, f"{seen_us:.5g} us", passed, f"that breaks the chip's limit: {_CLOCK}"
                )
            else:
                yield Row(check, wanted, "", None, self._why_not)

    def _judge_light(self, check: str, light: float | None, least: float, most: float, why_not: str) -> Row:
        wanted = _percent(least) if least == most else f"{100 * least:.3g} to {100 * most:.3g} %"
        if light is None:
            return Row(check, wanted, "", None, why_not)
        if "dc_dim" in self._pins and self._hz and least < self._shortest_us() * self._hz / 1e6:
            return Row(check, wanted, "", None, "DC_DIM's voltage makes the light at the lowest levels")
        passed = lightness(least) - _VISIBLE <= lightness(light) <= lightness(most) + _VISIBLE
        return Row(check, wanted, _percent(light), passed, "the light is off the curve")
