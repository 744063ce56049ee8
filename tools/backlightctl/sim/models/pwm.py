"""Any driver or panel that dims on one PWM pin. With no datasheet, the configuration gives its limits."""

import random
from collections.abc import Collection
from typing import ClassVar

from ..board import Level
from .arguments import flag, quantity
from .base import Model
from .faults import COMMON_FAULTS
from .pulses import PulseTrain, longest_period_ns

SPELL_NS = 40_000_000


class Pwm(Model):
    """One string that follows the PWM pin while EN, if there is one, is active. It is read so:

    - a floating input is dark in either polarity, because of the resistor that the manual asks for;
    - pulses are valid from the first one until the next is overdue, and a steady lit level is valid too;
    - without EN, a long dark gap is how the light is switched off, and the two delays do not apply;
    - without `full_ma` the string takes 100 mA, so that the current reads as a percentage.

    Two parts stand for a real converter, and no option tells the firmware of them. The first `dead_us` of
    each pulse gives no light. After a pulse that is under `steady_us` at the pin, the converter is out of
    regulation until a pulse lasts that long: its current is a random part of the whole, new every 40 ms.
    """

    name = "pwm"
    REQUIRED_PINS = ("pwm",)
    OPTIONAL_PINS = ("en",)
    PARTS = (
        *("pwm_hz", "min_hz", "min_pulse_us", "invert", "en_invert"),
        *("on_delay_ms", "off_delay_ms", "full_ma", "soft_start_ms", "dead_us", "steady_us"),
    )
    LOCKOUT_V = (1.0, 1.0)  # The supply is either there or not.
    RULES: ClassVar[dict[str, str]] = {
        "pwm_too_fast": "PWM is above pwm_hz",
        "pwm_too_slow": "PWM is below min_hz",
        "pwm_too_short": "A lit pulse is under min_pulse_us",
        "on_delay": "EN went active before the pulses had run for on_delay_ms",
        "off_delay": "The pulses stopped less than off_delay_ms after EN went inactive",
    }
    FAULTS: ClassVar[dict[str, str]] = {"power_loss": COMMON_FAULTS["power_loss"]}

    def __init__(
        self,
        wired: Collection[str],
        *,
        pwm_hz: float = 1000,
        min_hz: float | None = None,
        min_pulse_us: float = 10,
        invert: bool = False,
        en_invert: bool = False,
        on_delay_ms: float = 0,
        off_delay_ms: float = 0,
        full_ma: float = 100,
        soft_start_ms: float = 0,
        dead_us: float = 0,
        steady_us: float = 0,
    ) -> None:
        super().__init__(wired, 1, soft_start_ms)
        most_hz = quantity("pwm_hz", pwm_hz)
        least_hz = most_hz if min_hz is None else quantity("min_hz", min_hz)
        if least_hz > most_hz:
            raise ValueError(f"min_hz must be at most pwm_hz ({most_hz:g}), not {least_hz:g}")
        shortest_ns = round(quantity("min_pulse_us", min_pulse_us, zero=True) * 1e3)
        inverted = {"pwm": flag("invert", invert), "en": flag("en_invert", en_invert)}
        self.pulled_up = tuple(role for role in wired if inverted[role])
        self.full_scale_ma = quantity("full_ma", full_ma)
        self._lit_level = int(not invert)
        self._train = PulseTrain(
            self._log.report, "pwm", (least_hz, most_hz), shortest_ns, has_enable="en" in wired
        )
        self._hz, self._shortest_ns = (least_hz, most_hz), shortest_ns
        self._period_ns = longest_period_ns(most_hz)
        self._on_delay_ns = round(quantity("on_delay_ms", on_delay_ms, zero=True) * 1e6)
        self._off_delay_ns = round(quantity("off_delay_ms", off_delay_ms, zero=True) * 1e6)
        self._dead_ns = round(quantity("dead_us", dead_us, zero=True) * 1e3)
        self._steady_ns = round(quantity("steady_us", steady_us, zero=True) * 1e3)
        self._regulating = True
        self._en_was_active = False
        self._en_dropped_ns: int | None = None  # While pulses are still owed
        self._update()

    def pulse_hz(self, duty: float) -> float:
        least_hz, most_hz = self._hz
        return min(most_hz, max(least_hz, duty * 1e9 / max(1, self._shortest_ns)))

    def allow(self, option: str) -> None:
        """Asking for either says that the panel takes its rates, but for those under a `min_hz` of its own.

        A strobe has VSYNC's rates. `sync` is within one of those of `pwm_hz`. Both take 3 % to get into step.
        """
        least_hz, most_hz = self._hz
        low, high = (48, 240) if option == "strobe" else (max(48, 0.97 * (most_hz - 120)), most_hz + 240)
        self._train.widen((low if least_hz == most_hz else least_hz, 1.03 * high))

    def _take_pin(self, role: str, level: Level) -> None:
        self._pins[role] = level == (0 if role in self.pulled_up else 1)
        if role == "pwm":
            if self._gate and not self._pins["pwm"]:
                self._regulating = self.now_ns - self._gate_since() >= self._steady_ns
            self._gate = self._pins["pwm"]

    def _converter_share(self) -> float:
        """The part of the set current that flows at this point of a pulse."""
        began_ns = self._gate_since()
        if not self._reached(began_ns + self._dead_ns):
            return 0
        if self._regulating or self._reached(began_ns + self._steady_ns):
            return 1
        return random.Random(began_ns // SPELL_NS).random()

    def _evaluate(self) -> None:
        if self._enabled:
            self._light(self.full_scale_ma, 1)
            if self._gate:
                self._on_ma *= self._converter_share()
        if self._enabled or not self._off_delay_ns:
            self._quick_pin = None if self._dead_ns or self._steady_ns else "pwm"
        elif not self._gate:
            self._reached(self._gate_since() + self._train.longest_ns + 1)

    def _judge(self) -> None:
        active = self._pins.get("en", False)
        if active != self._en_was_active:
            self._en_was_active = active
            self._en_dropped_ns = None
            if active and self._powered:
                self._judge_on_delay()
            elif self._powered and self._off_delay_ns and self._train.running(self.now_ns):
                self._en_dropped_ns = self.now_ns
        if self._en_dropped_ns is not None and not self._train.running(self.now_ns):
            self._judge_off_delay(self._en_dropped_ns)
            self._en_dropped_ns = None

    def _judge_on_delay(self) -> None:
        train = self._train
        ran_ns = self.now_ns - train.run_from_ns if train.running(self.now_ns) else 0
        if ran_ns < self._on_delay_ns:
            detail = f"pulses for {ran_ns / 1e6:.3f} ms; the least is {self._on_delay_ns / 1e6:g} ms"
            self._log.report(self.now_ns, "on_delay", detail)

    def _judge_off_delay(self, dropped_ns: int) -> None:
        """The next pulse was due after a gap like the last, or a period later where periods are left out."""
        train = self._train
        left_out = train.gap_ns > self._period_ns
        due_ns = train.edge_ns + min(train.gap_ns + left_out * self._period_ns, train.longest_ns)
        if (ran_ns := max(due_ns - dropped_ns, 0)) < self._off_delay_ns:
            detail = f"pulses for {ran_ns / 1e6:.3f} ms; the least is {self._off_delay_ns / 1e6:g} ms"
            self._log.report(self.now_ns, "off_delay", detail)
