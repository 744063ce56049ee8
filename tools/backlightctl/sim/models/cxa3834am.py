"""Sony CXA3834AM: a boost controller for one LED string, with PWM, analogue and blink dimming."""

from collections.abc import Collection
from math import ceil
from typing import ClassVar

from ..board import Level
from .arguments import quantity
from .base import LEVELS, Model, Pinout
from .faults import COMMON_FAULTS
from .pulses import PulseTrain, longest_period_ns
from .rc_filter import RcFilter

LOGIC_V = 3.3
DC_DIM_OHM = 990e3
DC_DIM_MIN_V = 0.3 - 1e-9
STEPS_PER_TAU = 32
PROTECT_NS_PER_UF = 300_000_000
ERR_RELEASE_NS = 1_000_000
GLOW_NS = 5_000_000
OFF_GRACE_NS = 100_000_000
PAUSE_NS = longest_period_ns(48)

# Table 1
OVER_VOLTAGE = {"over_voltage", "open_string", "all_strings_open"}
PULLS_ERR = {"fet_open", "vref_over_6v", "input_too_high", "vref_high"}
CHARGES_ALWAYS = {"input_too_high", "vref_high"}
CHARGES_WHILE_SWITCHING = {"over_current", "shorted_diode", "drv_mismatch"}
NO_BOOST = {"fet_open", "shorted_diode", "drv_mismatch"}


class Cxa3834am(Model):
    """An unwired BLINK is at VREF, or on PWM_DIM if `tied`. An unwired DC_DIM is at 3.3 V.

    A wired DC_DIM follows its pin through the RC filter, and full scale is that pin held high. Each step of
    the record is then the exact mean of the current over that step, which is at most 1/32 time constant long.
    Where the datasheet is silent, this assumes that:

    - soft start takes 5 ms, and PROTECT has 0.1 uF, which a reset empties;
    - xBL_ERR lets go 1 ms after EN rises, and without power;
    - the output capacitor can feed the LEDs for 5 ms after EN falls, if PWM_DIM opens the dimming FET;
    - PWM_DIM may run for 100 ms with EN low, around a start or a stop.
    """

    name = "cxa3834am"
    REQUIRED_PINS = ("pwm", "en")
    OPTIONAL_PINS = ("blink", "dc_dim", "err", "vsync")
    PINOUT: ClassVar[Pinout] = {
        "en": ("EN", 4),
        "err": ("xBL_ERR", 5),
        "blink": ("BLINK", 6),
        "pwm": ("PWM_DIM", 7),
        "dc_dim": ("DC_DIM", 8),
        "vref": ("VREF", 11),
        "gnd": ("GND", 12),
    }
    PARTS = ("rfb_ohm", "dc_dim_ohm", "dc_dim_ms", "tied", "protect_uf", "soft_start_ms")
    LOCKOUT_V = (9.0, 9.5)
    RULES: ClassVar[dict[str, str]] = {
        "pwm_too_fast": "PWM_DIM is above 40 kHz, or 1 kHz when tied to BLINK",
        "pwm_too_slow": "PWM_DIM is below 20 kHz, or 48 Hz when tied to BLINK",
        "pwm_too_short": "A PWM_DIM pulse is under 1 us",
        "pwm_while_off": "PWM_DIM keeps opening the dimming FET with EN low",
        "blink_too_fast": "BLINK is above 240 Hz",
        "blink_too_slow": "BLINK is below 48 Hz, or stays low for longer than that period with EN high",
        "blink_too_short": "A BLINK pulse is under 2 ms",
        "dc_dim_low": "DC_DIM is under 0.3 V while the LEDs are driven",
    }
    FAULTS: ClassVar[dict[str, str]] = {
        **COMMON_FAULTS,
        "open_string": "The only string opens, so the output rises: latch 1",
        "all_strings_open": "The same as open_string",
        "shorted_string": "LED over-current: charges PROTECT while the dimming FET is on, then latch 1",
        "over_voltage": "Latch 1 at once, until EN is toggled",
        "over_current": "Converter over-current: charges PROTECT, then latch 1",
        "overheat": "Latch 2, until power is cycled",
        "shorted_diode": "Dark; the over-current charges PROTECT, then latch 1",
        "drv_mismatch": "DRV does not follow its driver: dark; charges PROTECT, then latch 1",
        "fet_open": "The boost FET is open: dark with xBL_ERR low; does not latch",
        "vref_over_6v": "Holds the chip in reset with xBL_ERR low; does not latch",
        "vref_high": "VREF is above 5.5 V: xBL_ERR is low; charges PROTECT, then latch 1",
        "input_too_high": "A dimming input is near Vcc: xBL_ERR is low; charges PROTECT, then latch 1",
    }

    def __init__(
        self,
        wired: Collection[str],
        *,
        rfb_ohm: float = 5,
        dc_dim_ohm: float = 0,
        dc_dim_ms: float = 10,
        tied: bool = False,
        protect_uf: float = 0.1,
        soft_start_ms: float = 5,
    ) -> None:
        super().__init__(wired, 1, soft_start_ms)
        if tied and "blink" in wired:
            raise ValueError("BLINK cannot be both wired and tied to PWM_DIM")
        self.tied = tied
        series_ohm = quantity("dc_dim_ohm", dc_dim_ohm, zero=True)
        self._filter = RcFilter(LOGIC_V, series_ohm, DC_DIM_OHM, quantity("dc_dim_ms", dc_dim_ms, zero=True))
        self._filtered = "dc_dim" in wired
        self._step_ns = max(int(self._filter.tau_ns / STEPS_PER_TAU), 1)
        top_v = self._filter.high_v if self._filtered else LOGIC_V
        self.full_scale_ma = 1000 * top_v * 10 / 33 / quantity("rfb_ohm", rfb_ohm)
        self._train = PulseTrain(self._log.report, "pwm", (48, 1000) if tied else (20_000, 40_000), 1000)
        self._blink_train = PulseTrain(self._log.report, "blink", (48, 240), 2_000_000)
        # PROTECT's charge is counted in the nanoseconds that the 1 uA sink would take to drain it.
        self._protect_full = 10 * round(quantity("protect_uf", protect_uf) * PROTECT_NS_PER_UF)
        self._protect = self._protect_ns = 0
        self._charging = False
        self._latch1: str | None = None
        self._latch2 = False
        self._enabled_ns: int | None = None
        self._last_drive_ma = 0.0
        self._glow_until_ns: int | None = None
        self._stray_from_ns: int | None = None
        self.err_low = True
        if "err" in wired:
            self.outputs["err"] = 0
        self._update()

    @property
    def dc_dim_v(self) -> float:
        return self._filter.volts if self._filtered else LOGIC_V

    @property
    def dim_sw(self) -> bool:
        """Whether the dimming FET is on."""
        if not self._powered or self._latch2:
            return False
        return self._gate and (not self._enabled or (self._blink and not self._latch1))

    @property
    def current_ma(self) -> float:
        ma = super().current_ma
        return ma * self._filter.volts / self._filter.high_v if self._filtered else ma

    @property
    def _blink(self) -> bool:
        return self._gate if self.tied else self._pins.get("blink", True)

    def set_pin(self, t_ns: int, role: str, level: Level) -> None:
        if self.now_ns <= t_ns < self._deadline and level in LEVELS:
            if role == self._quick_pin:
                if t_ns != self.now_ns:
                    self._elapse(t_ns)
                self._gate = level == 1
                return
            if role == "dc_dim" and self._filtered:
                if t_ns != self.now_ns:
                    self._elapse(t_ns)
                self._filter.target_v = self._filter.high_v if level else 0.0
                return
        super().set_pin(t_ns, role, level)

    def _take_pin(self, role: str, level: Level) -> None:
        super()._take_pin(role, level)
        if role == "dc_dim":
            self._filter.target_v = self._filter.high_v if level else 0.0

    def _elapse(self, t_ns: int) -> None:
        if not self._filtered:
            Model._elapse(self, t_ns)
            return
        now_ns, gate, rc = self.now_ns, self._gate, self._filter
        if self._unjudged:
            self._settle()
        elif gate is not self._train.on:
            self._train.edge(now_ns, gate)
        self.now_ns = t_ns
        if not (gate and self._on_ma):
            rc.run(t_ns - now_ns)
            if self._record.last_ma:
                self._record.add(now_ns, 0.0)
            return
        while now_ns < t_ns:
            length_ns = t_ns - now_ns
            if length_ns > self._step_ns and not rc.settled:
                length_ns = self._step_ns
            from_v = rc.volts
            self._record.add(now_ns, self._on_ma * rc.run(length_ns) / rc.high_v)
            if from_v < DC_DIM_MIN_V or rc.volts < DC_DIM_MIN_V or self._log.standing:
                least_v = min(from_v, rc.volts)
                low = self._enabled and least_v < DC_DIM_MIN_V
                self._log.condition(now_ns, "dc_dim_low", low, "{:.4f} V; the least is 0.3 V", least_v)
            now_ns += length_ns

    def _evaluate(self) -> None:
        faults = self._faults.active
        self._latch2 = self._powered and (self._latch2 or "overheat" in faults)
        self._run_protect()
        self.err_low = self._powered
        if self._latch2:
            self._stop("latch 2: overheat")
        elif not self._enabled:
            self._glow()
        elif "vref_over_6v" in faults:
            self._shut_down()
            self._stop("reset")
        else:
            if self._enabled_ns is None:
                self._enabled_ns = self.now_ns
            self._convert()
            if not self._pins.get("blink", True):
                blinks = self._blink_train
                self._reached((self.now_ns if blinks.on else blinks.edge_ns) + blinks.longest_ns + 1)
            released = self._reached(self._enabled_ns + ERR_RELEASE_NS)
            self.err_low = not released or bool(self._latch1 or faults & PULLS_ERR)
        if self._stray_from_ns is not None or (self._gate and not self._enabled):
            from_ns = self.now_ns if self._stray_from_ns is None else self._stray_from_ns
            self._reached(from_ns + OFF_GRACE_NS + 1)

    def _glow(self) -> None:
        if self._powered and self._last_drive_ma:
            until_ns = self.now_ns + GLOW_NS if self._glow_until_ns is None else self._glow_until_ns
            if not self._reached(until_ns):
                self._on_ma = self._last_drive_ma
                self.strings_lit = int(self._gate)

    def _convert(self) -> None:
        faults = self._faults.active
        started = self._started_ns is not None or (self._gate and self._blink)
        if "over_voltage" in faults or (started and faults & OVER_VOLTAGE):
            self._latch1 = self._latch1 or "over-voltage"
        if self._latch1:
            self._stop(f"latch 1: {self._latch1}")
            self._quick_pin = "pwm"
            return
        self._charging = bool(
            faults & CHARGES_ALWAYS
            or (started and self._blink and faults & CHARGES_WHILE_SWITCHING)
            or (self.dim_sw and "shorted_string" in faults)
        )
        if self._charging:
            self._reached(self.now_ns + ceil((self._protect_full - self._protect) / 10))
        if not started:
            self.state = "waiting"
            return
        self._light(self.full_scale_ma, 1)
        if faults & NO_BOOST:
            self.state = "no boost"
            self._on_ma, self.strings_lit = 0.0, 0
        elif not (self.tied or self._blink):
            self._on_ma = 0.0
        if not faults:
            self._quick_pin = "pwm"

    def _run_protect(self) -> None:
        """Bring the PROTECT capacitor up to now: 10 uA in while charging, otherwise 1 uA out."""
        elapsed_ns = self.now_ns - self._protect_ns
        self._protect = max(self._protect + (10 * elapsed_ns if self._charging else -elapsed_ns), 0)
        self._protect_ns = self.now_ns
        self._charging = False
        if self._protect >= self._protect_full:
            self._latch1 = self._latch1 or "protect timer"

    def _settle(self) -> None:
        if self._enabled or not self._powered or (not self._train.on and self._paused()):
            self._stray_from_ns = None
        super()._settle()

    def _paused(self) -> bool:
        return self.now_ns - self._train.edge_ns > PAUSE_NS

    def _judge(self) -> None:
        now_ns = self.now_ns
        if "blink" in self._pins:
            self._blink_train.follow(now_ns, self._pins["blink"], self._enabled)
            self._blink_train.judge_gap(now_ns)
        if self._enabled:
            self._glow_until_ns = None
            if self._on_ma or not self.strings_lit:
                self._last_drive_ma = self._on_ma
        elif self._glow_until_ns is None:
            self._glow_until_ns = now_ns + GLOW_NS
        if self._powered and not self._enabled and self._gate and self._stray_from_ns is None:
            self._stray_from_ns = now_ns
        if self._stray_from_ns is None or self._gate:
            stray = self._stray_from_ns is not None and now_ns - self._stray_from_ns > OFF_GRACE_NS
            self._log.condition(now_ns, "pwm_while_off", stray, "PWM_DIM is still active after 100 ms")

    def _shut_down(self) -> None:
        self._latch1 = self._enabled_ns = None
        self._protect = 0
        self._charging = False

    def _lose_power(self) -> None:
        self._last_drive_ma = 0.0

    def _pulls(self, role: str) -> bool:
        return self.err_low
