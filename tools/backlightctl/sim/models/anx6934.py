"""Anax ANX6934: a boost converter and eight current sinks, dimmed by PWM."""

from collections.abc import Collection
from typing import ClassVar

from .arguments import quantity
from .base import Model, Pinout
from .faults import COMMON_FAULTS
from .pulses import PulseTrain

STANDBY_AFTER_NS = 32_000_000
OVER_CURRENT_NS = 8_000_000
LOW_SUPPLY_V = 4.5
LOW_SUPPLY_MA = 30.0


class Anx6934(Model):
    """Where the datasheet is silent, this assumes that:

    - soft start takes 2 ms;
    - the shortest pulse at any frequency is the 500 ns that 0.005 % at 100 Hz makes;
    - "100 % duty", for the over-current latch, is PWM high throughout the 8 ms;
    - the LEDs are dark while over-voltage stops the converter, and a mended open string lights again.
    """

    name = "anx6934"
    REQUIRED_PINS = ("pwm", "en")
    PINOUT: ClassVar[Pinout] = {"pwm": ("PWM", 11), "en": ("EN", 16), "gnd": ("AGND", 10)}
    PARTS = ("riset_ohm", "soft_start_ms")
    LOCKOUT_V = (2.35, 2.5)
    RULES: ClassVar[dict[str, str]] = {
        "pwm_too_fast": "PWM is above 30 kHz",
        "pwm_too_slow": "PWM is below 100 Hz",
        "pwm_too_short": "A PWM pulse is under 500 ns",
        "current_range": "RISET sets a current outside 3-60 mA",
    }
    FAULTS: ClassVar[dict[str, str]] = {
        **COMMON_FAULTS,
        "open_string": "The string drops out and the rest carry on",
        "all_strings_open": "Dark, with the output at its over-voltage limit; nothing latches",
        "shorted_string": "The string's sink passes 8 V and stays off until power is cycled",
        "over_voltage": "The converter stops for as long as it lasts",
        "over_current": "Latches after 8 ms at 100 % duty, until EN is toggled",
        "overheat": "Dark until the chip has cooled",
    }

    def __init__(
        self, wired: Collection[str], *, riset_ohm: float = 61_450, soft_start_ms: float = 2
    ) -> None:
        super().__init__(wired, 8, soft_start_ms)
        self.full_scale_ma = 1229e3 / quantity("riset_ohm", riset_ohm)
        self._train = PulseTrain(self._log.report, "pwm", (100, 30_000), min_on_ns=500)
        self._enabled_ns: int | None = None
        self._overloaded_ns: int | None = None
        self._latched = False
        self._sinks_off: set[int] = set()
        self._update()

    def _evaluate(self) -> None:
        if not self._enabled:
            self._quick_pin = "pwm"
            return
        faults = self._faults
        if self._enabled_ns is None:
            self._enabled_ns = self.now_ns
        idle = not self._gate and self._reached(
            max(self._gate_since(), self._enabled_ns) + STANDBY_AFTER_NS + 1
        )
        halted = "overheat" in faults or "over_voltage" in faults
        self._time_over_current("over_current" in faults and not halted)
        if self._latched:
            self._stop("latched: over-current")
        elif "overheat" in faults:
            self._stop("overheat")
        elif "over_voltage" in faults or faults.open == faults.strings:
            self._stop("over-voltage")
        elif idle:
            self._stop("standby")
        else:
            self._sinks_off |= faults.shorted
            ma = self.full_scale_ma
            if faults.supply_v <= LOW_SUPPLY_V:
                ma = min(ma, LOW_SUPPLY_MA)
            self._light(ma, len(faults.strings - faults.open - self._sinks_off))
        # With PWM low the standby deadline is set, and no later edge can bring standby forward.
        if not self._gate and not idle and "over_current" not in faults:
            self._quick_pin = "pwm"

    def _time_over_current(self, overloaded: bool) -> None:
        if not overloaded:
            self._overloaded_ns = None
            return
        if self._overloaded_ns is None:
            self._overloaded_ns = self.now_ns
        if self._gate and self._reached(max(self._overloaded_ns, self._gate_since()) + OVER_CURRENT_NS + 1):
            self._latched = True

    def _judge(self) -> None:
        self._check_current(self.full_scale_ma, 3, 60)

    def _shut_down(self) -> None:
        self._latched = False
        self._enabled_ns = self._overloaded_ns = None

    def _lose_power(self) -> None:
        self._sinks_off.clear()
