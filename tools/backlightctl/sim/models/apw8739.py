"""Anpec APW8739: a boost converter and four current sinks, set up over SMBus."""

from bisect import bisect_left
from collections.abc import Collection
from typing import ClassVar

from ..board import Level
from .apw8739_registers import REGISTER_RULES, Registers, code_ma
from .arguments import quantity, whole
from .base import Model, Pinout
from .duty_meter import DutyMeter
from .faults import COMMON_FAULTS
from .pulses import PulseTrain, longest_period_ns
from .smbus import BUS_RULES, SmbusTarget

ADDRESS = 0b0110001
MIN_MEAN_MA = 2.0
MIXED_BELOW = 0.25
OVER_CURRENT_CYCLES = 128
SURE_TIMEOUT_NS = 35_000_000
DUTY_ROUNDING = 1e-6  # 1 ns of the shortest period
FLAGGED = ("shorted_diode", "shorted_switch")  # Note 9
SHORTS = (*FLAGGED, "shorted_output")
DEAF = {"no_answer", "sda_stuck", "scl_stuck"}


class Apw8739(Model):
    """A `BusTarget` too. An unwired PWM pin is tied to EN.

    `current_ma` and `ovp_v` are the panel's ratings, and full scale is the highest setting of 02h within the
    first. Mixed mode's 26 kHz chopping is recorded as its mean. Where the datasheet is silent, this assumes:

    - soft start takes 30 ms from the first light;
    - with EN low the chip does not answer, and `por_ms` starts again when EN rises, unless
      `answers_when_disabled`; and its registers are held at their reset values, unless `keeps_registers`;
    - DC mode follows the pin one period late; mixed mode chops a quarter of the set current;
    - EN low clears every latch, and 03h[3] clears the fault function's; the flag shows only Note 9's faults.
    """

    name = "apw8739"
    REQUIRED_PINS = ("en", "sda", "scl")
    OPTIONAL_PINS = ("pwm",)
    PINOUT: ClassVar[Pinout] = {
        "gnd": ("GND", 5),
        "fault": ("FAULT", 6),
        "pwm": ("PWM", 9),
        "en": ("EN", 10),
        "scl": ("SMBCLK", 14),
        "sda": ("SMBDAT", 15),
    }
    PARTS = ("current_ma", "ovp_v", "answers_when_disabled", "keeps_registers", "por_ms", "soft_start_ms")
    LOCKOUT_V = (4.1, 4.3)
    RULES: ClassVar[dict[str, str]] = {
        "pwm_too_fast": "PWM is above 1 kHz",
        "pwm_too_slow": "PWM is below 200 Hz",
        "current_too_low": "The mean current is under 2 mA while lit, after soft start",
        "current_rating": "The LEDs are driven above the panel's current_ma",
        "ovp_rating": "The LEDs are lit with the over-voltage limit above the panel's ovp_v",
        **BUS_RULES,
        **REGISTER_RULES,
    }
    FAULTS: ClassVar[dict[str, str]] = {
        **COMMON_FAULTS,
        "open_string": "The string's sink is disabled until EN is toggled; the rest carry on",
        "all_strings_open": "The output rises to the over-voltage limit and latches, with no flag",
        "shorted_string": "The string is off while it lasts, latched off, or unprotected, as 03h says",
        "over_voltage": "Latches until EN is toggled, with no flag",
        "over_current": "Limited in each cycle; with 00h[4], 128 cycles trip the fault function",
        "overheat": "Dark until the chip has cooled",
        "shorted_diode": "Dark; trips the fault function and sets the flag",
        "shorted_switch": "LX is shorted to ground: dark; trips the fault function and sets the flag",
        "shorted_output": "Dark; trips the fault function, with no flag",
        "sda_stuck": "Holds SDA low for `clocks` falling edges of SCL, or for good if that is None",
        "scl_stuck": "Holds SCL low",
        "no_answer": "Does not acknowledge its address",
        "nack_data": "Refuses the data byte of each write",
    }

    def __init__(
        self,
        wired: Collection[str],
        *,
        current_ma: float = 180,
        ovp_v: float = 65,
        answers_when_disabled: bool = False,
        keeps_registers: bool = False,
        por_ms: float = 3,
        soft_start_ms: float = 30,
    ) -> None:
        super().__init__(wired, 4, soft_start_ms)
        self.rated_ma = quantity("current_ma", current_ma)
        self.rated_v = quantity("ovp_v", ovp_v)
        self.por_ms = quantity("por_ms", por_ms, zero=True)
        self.answers_when_disabled = answers_when_disabled
        self.keeps_registers = keeps_registers
        settings = (code_ma(code) for code in range(1, 256))
        self.full_scale_ma = max((ma for ma in settings if ma <= self.rated_ma + 1e-9), default=self.rated_ma)
        self.settings = Registers(self._log.report)
        """The register fields, by name and in real units."""
        self._bus = SmbusTarget(ADDRESS, self.settings, self._log.report)
        self.transfers = self._bus.transfers
        self._train = PulseTrain(self._log.report, "pwm", (200, 1000))
        self._meter = DutyMeter(longest_period_ns(200))
        self._pulse_ma = (0.0, 0.0)  # 02h at the last two rises of PWM
        self._duty = 0.0
        self._running = False  # From the first light until 02h is zero or the chip shuts down
        self._awake_ns: int | None = None
        self._overloaded_ns: int | None = None
        self._scl_fell_ns = 0
        self._ovp_latched = False
        self._sinks_off: set[int] = set()
        self.outputs.update(sda=None, scl=None)
        self._update()

    @property
    def registers(self) -> dict[int, int]:
        """What each register would read now."""
        return self.settings.snapshot()

    @property
    def fault_pin_high(self) -> bool:
        """Whether FAULT is at VIN because the fault function has tripped."""
        return self.settings.fault_latch is not None

    @property
    def answering(self) -> bool:
        if self._awake_ns is None or self._faults.active & DEAF:
            return False
        awake = self._enabled or self.answers_when_disabled
        return awake and self.now_ns >= self._awake_ns + round(self.por_ms * 1e6)

    def bus_start(self, t_ns: int, address: int, read: bool, clock_hz: float) -> bool:
        quantity("clock_hz", clock_hz)
        self.advance(t_ns)
        acknowledged = self.answering and self._bus.start(t_ns, address, read, clock_hz)
        self._watch_bus()
        return acknowledged

    def bus_write(self, t_ns: int, byte: int) -> bool:
        whole("byte", byte, 0, 0xFF)
        self.advance(t_ns)
        return self._bus.write(t_ns, byte, refuse_data="nack_data" in self._faults)

    def bus_read(self, t_ns: int) -> int:
        self.advance(t_ns)
        return self._bus.read(t_ns)

    def bus_stop(self, t_ns: int) -> None:
        self.advance(t_ns)
        self._bus.stop(t_ns)
        self._update()

    def forget(self, before_ns: int) -> None:
        super().forget(before_ns)
        del self.transfers[: bisect_left(self.transfers, before_ns, key=lambda transfer: transfer.t_ns)]

    def _take_pin(self, role: str, level: Level) -> None:
        if role not in ("sda", "scl"):
            super()._take_pin(role, level)
            if "pwm" not in self._pins:
                self._gate = self._pins["en"]
            return
        faults = self._faults
        if role == "scl" and level == 0 and self._pins["scl"]:
            self._scl_fell_ns = self.now_ns
            if faults.sda_clocks and "scl_stuck" not in faults:
                faults.sda_clocks -= 1
                if not faults.sda_clocks:
                    faults.discard("sda_stuck")
        self._pins[role] = level != 0

    def _watch_bus(self) -> None:
        if not self.answering:
            self._bus.drop()
        timeout_ns = self._bus.timeout_ns
        if timeout_ns is not None and self._reached(timeout_ns):
            self._bus.time_out(self.now_ns)
        clock_held = self._faults.sda_clocks and not self._pins["scl"]
        if clock_held and self._reached(self._scl_fell_ns + SURE_TIMEOUT_NS):
            self._faults.discard("sda_stuck")

    def _evaluate(self) -> None:
        if self._awake_ns is None and self._powered and (self._enabled or self.answers_when_disabled):
            self._awake_ns = self.now_ns
        self._watch_bus()
        if not self._enabled:
            return
        settings, faults = self.settings, self._faults
        self._duty = self._read_duty()
        asked = self._duty > 0 or (settings.mode == "pwm" and self._gate)
        self._running = settings.set_ma > 0 and (asked or self._running)
        self._protect(self._running and "overheat" not in faults)
        if self._ovp_latched:
            self._stop("latched: over-voltage")
        elif settings.fault_latch:
            self._stop(f"fault: {settings.fault_latch}")
        elif "overheat" in faults:
            self._stop("overheat")
        elif not self._running:
            self._stop("idle")
        elif not faults.active.isdisjoint(SHORTS):
            self._stop("no boost")
        else:
            dark = self._sinks_off | faults.shorted if settings.shorts_protected else self._sinks_off
            strings = len(faults.strings - dark)
            if settings.mode == "pwm":
                self._light(settings.set_ma, strings)
            else:
                self._light(settings.set_ma * self._duty, strings)
                self._off_ma = self._on_ma
                self.strings_lit = strings if self._duty else 0

    def _read_duty(self) -> float:
        self._reached(self._meter.held_at_ns(self.now_ns, self._gate))
        if (duty := self.settings.duty) is not None:
            return duty
        latest, earlier = self._meter.read(self.now_ns, self._gate)
        return earlier if self.settings.mode == "mixed" else latest

    def _protect(self, switching: bool) -> None:
        settings, faults = self.settings, self._faults
        switching = switching and not self._ovp_latched and not settings.fault_latch
        counting = switching and "over_current" in faults and settings.over_current_trips
        if not counting:
            self._overloaded_ns = None
        elif self._overloaded_ns is None:
            self._overloaded_ns = self.now_ns
        if not switching:
            return
        self._sinks_off |= faults.open
        if settings.shorts_protected and settings.shorts_latch:
            self._sinks_off |= faults.shorted
        self._ovp_latched = "over_voltage" in faults or faults.open == faults.strings
        if not settings.fault_function:
            return
        for short in SHORTS:
            if short in faults:
                settings.fault_latch = short.replace("_", " ")
                settings.fault_flag |= short in FLAGGED
        count_ns = OVER_CURRENT_CYCLES * 1_000_000 // settings.boost_khz
        if self._overloaded_ns is not None and self._reached(self._overloaded_ns + count_ns):
            settings.fault_latch = "over-current"
            self._overloaded_ns = None

    def _judge(self) -> None:
        now_ns, settings, check = self.now_ns, self.settings, self._log.condition
        if self._gate and not self._meter.on:
            self._pulse_ma = (settings.set_ma, self._pulse_ma[0])
        self._meter.follow(now_ns, self._gate)
        if settings.mode == "pwm":
            lit = self.strings_lit > 0 and (self._gate or self._duty > 0)
            peak_ma = settings.set_ma
            # The duty is that of the period gone by, which may have run at an earlier, higher current.
            mean_ma = max(peak_ma, self._pulse_ma[1]) * (self._duty + DUTY_ROUNDING)
        else:
            lit = self.strings_lit > 0
            peak_ma = settings.set_ma * max(self._duty, MIXED_BELOW if settings.mode == "mixed" else 0)
            mean_ma = settings.set_ma * (self._duty + DUTY_ROUNDING)
        low = lit and self.state == "on" and self._duty > 0 and mean_ma < MIN_MEAN_MA
        check(now_ns, "current_too_low", low, "{:.3f} mA; the least is 2 mA", mean_ma)
        over = lit and peak_ma > self.rated_ma + 1e-9
        check(now_ns, "current_rating", over, "{:.2f} mA; the panel takes {:g} mA", peak_ma, self.rated_ma)
        over = lit and settings.ovp_v > self.rated_v
        check(now_ns, "ovp_rating", over, "{} V; the panel takes {:g} V", settings.ovp_v, self.rated_v)

    def _shut_down(self) -> None:
        self._running = self._ovp_latched = False
        self.settings.fault_latch = self._overloaded_ns = None
        self._sinks_off.clear()
        self._meter.reset(self.now_ns)
        if not self.answers_when_disabled:
            self._awake_ns = None
        if not self.keeps_registers:
            self.settings.reset()

    def _lose_power(self) -> None:
        self._awake_ns = None
        self.settings.reset()
        if self._faults.sda_clocks:
            self._faults.discard("sda_stuck")

    def _pulls(self, role: str) -> bool:
        return f"{role}_stuck" in self._faults
