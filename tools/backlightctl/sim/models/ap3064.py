"""BCD AP3064: a boost controller and four current sinks, dimmed by PWM."""

from collections.abc import Collection
from typing import ClassVar

from .arguments import quantity
from .base import Model, Pinout
from .faults import COMMON_FAULTS
from .pulses import PulseTrain

SHORTED_DIODE_NS = round(16 * 1e9 / 430e3)


class Ap3064(Model):
    """Where the application note is silent, this assumes that:

    - soft start takes 5 ms, and the converter switches at the worked example's 430 kHz;
    - the 1 % limit holds in each period, so no pulse, even before a pause, is under 500 ns (1 % at 20 kHz);
    - toggling EN clears every latch, though the note says so only of the OVP pin's;
    - the LEDs are dark during a hiccup, and a mended open string lights again.
    """

    name = "ap3064"
    REQUIRED_PINS = ("pwm", "en")
    PINOUT: ClassVar[Pinout] = {"pwm": ("DIM", None)}
    PARTS = ("riset_ohm", "soft_start_ms")
    LOCKOUT_V = (3.8, 4.0)
    RULES: ClassVar[dict[str, str]] = {
        "pwm_too_fast": "PWM is above 20 kHz",
        "pwm_too_slow": "PWM is below 100 Hz",
        "pwm_too_short": "A PWM pulse is under 1 % of the shortest period",
        "pwm_duty": "A PWM period has under 1 % duty",
        "current_range": "RISET sets a current outside 20-220 mA",
    }
    FAULTS: ClassVar[dict[str, str]] = {
        **COMMON_FAULTS,
        "open_string": "The string drops out and the rest carry on",
        "all_strings_open": "Hiccups at the over-voltage limit; nothing latches",
        "shorted_string": "The string's sink passes 7.3 V and latches off",
        "over_voltage": "The OVP pin is above 2.0 V: hiccups for as long as it lasts",
        "severe_over_voltage": "The OVP pin is above 3.2 V: latches until EN is toggled",
        "over_current": "The switch current is limited in each cycle; the light stays on",
        "overheat": "Dark until the chip has cooled",
        "shorted_diode": "A shorted diode or inductor: latches after 16 switching clocks",
        "shorted_output": "The OVP pin is under 0.1 V: no switching for as long as it lasts",
    }

    def __init__(
        self, wired: Collection[str], *, riset_ohm: float = 10_000, soft_start_ms: float = 5
    ) -> None:
        super().__init__(wired, 4, soft_start_ms)
        self.full_scale_ma = 1200e3 / quantity("riset_ohm", riset_ohm)
        self._train = PulseTrain(self._log.report, "pwm", (100, 20_000), min_on_ns=500, min_duty=0.01)
        self._latch: str | None = None
        self._shorted_ns: int | None = None
        self._sinks_off: set[int] = set()
        self._update()

    def _evaluate(self) -> None:
        self._quick_pin = "pwm"
        if not self._enabled:
            return
        faults = self._faults
        if "severe_over_voltage" in faults:
            self._latch = self._latch or "over-voltage"
        if "shorted_diode" not in faults:
            self._shorted_ns = None
        elif self._shorted_ns is None:
            self._shorted_ns = self.now_ns
        if self._shorted_ns is not None and self._reached(self._shorted_ns + SHORTED_DIODE_NS + 1):
            self._latch = self._latch or "shorted diode"

        if self._latch:
            self._stop(f"latched: {self._latch}")
        elif "overheat" in faults:
            self._stop("overheat")
        elif "shorted_output" in faults:
            self._stop("shorted output")
        elif "over_voltage" in faults or faults.open == faults.strings:
            self._stop("hiccup")
        else:
            self._sinks_off |= faults.shorted
            self._light(self.full_scale_ma, len(faults.strings - faults.open - self._sinks_off))

    def _judge(self) -> None:
        self._check_current(self.full_scale_ma, 20, 220)

    def _shut_down(self) -> None:
        self._latch = self._shorted_ns = None
        self._sinks_off.clear()
