"""Follows a scaler board or a laptop: its dimming signal, as PWM or a DC level, and its enable."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.level_input import ADC_BAND, FULL, LevelInput
from backlight.request import SIGNAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("analog", "capture")

_DROPOUT_MS = const(500)  # A signal that stops for no longer has not moved.
_STEADY_MS = const(22)  # A pin with no edge for this long is at 0 or 100 %.
_READ_MS = const(19)  # Where polls watch the enable, how often they read the signal too.


def _part(high: int, period: int) -> int:
    """Of FULL."""
    while high >> 14:  # Keep the product a small integer.
        high >>= 3
        period >>= 3
    return high * FULL // period if high < period else FULL


class Follow(LevelInput):
    OPTIONS = ("pwm", "adj", "en", "invert", "en_invert", "range", "no_signal")
    KIND = SIGNAL

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._enable: Any = None
        self._enabled: bool | None = None
        self._pin_level: int | None = None
        self._read_at: int | None = None
        self._period = self._steady_from = 0
        self._pwm: Any = section.pin("pwm")
        self._adj = section.adc_pin("adj")
        self._en = section.pin("en")
        signals = self._pwm, self._adj
        self.leads, self.gates = signals != (None, None), self._en is not None
        if not self.pins or None not in signals:
            raise ValueError("follow needs pwm, adj or en, and not both pwm and adj")
        self._signals = self.port.scaler_signals()
        if self._pwm is not None:
            self._pwm = self._signals.Capture.claim(section, "pwm")
        if self._en is not None:
            self._signals.Enable.claim(section, "en")

        self._flip = FULL if section.flag("invert") else 0
        self._inactive = int(section.flag("en_invert"))
        ends = section.get("range", (0, 1))
        if type(ends) in (list, tuple):
            ends = [section.numbers("range", end, 0, 1, "output") for end in ends]
        if type(ends) is not list or len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError("range must be two parts that rise, such as [0.1, 0.9]")
        section.note("range", ends)
        self._dimmest, self._brightest = ends[::-1] if self._flip else ends
        off = str(section.get("no_signal", "off")).lower() == "off"
        self._no_signal = 0 if off else section.number("no_signal", 0, 0, 100, "%")
        section.note("no_signal", "off" if off else self._no_signal)

    def open(self) -> None:
        if self._en is not None:
            self.add_hold()
            controller, hold = self.backlight.controller, self.own_hold
            hold.on = self.enabled
            cut = (lambda: controller.cut(hold)) if self.enabled else lambda: None
            self._enable = self._signals.Enable(self._en, self._inactive, cut)
            self.poll_ms = self._enable.POLL_MS or self.poll_ms
        if self._pwm is not None:
            self.meter = self._signals.Capture(self._pwm)
        if self._adj is not None:
            self.meter = self.port.analog_input(self._adj)

    def take_over(self, old: Any) -> None:
        super().take_over(old)
        if self._enable:
            self._watch_enable()

    def read(self) -> None:
        if self._enable:
            self._watch_enable()
        if not self.meter:
            return
        if self.poll_ms < _READ_MS:
            if self._read_at is not None and self.port.since(self._read_at) < _READ_MS:
                return
            self._read_at = self.port.ticks_ms()
        if self._adj is None:
            self._read_pwm()
        else:
            self.take(self.read_adc() ^ self._flip, ADC_BAND)

    def _watch_enable(self) -> None:
        """An interrupt begins the hold as the enable falls. Only this ends it."""
        active = self._enable.active()
        if active and self.own_hold.on:
            self.hold(False)
            active = self._enable.active()  # It may have fallen just before the line above.
        if not active:
            self.hold(True)
        self._enabled = active

    def _read_pwm(self) -> None:
        period = self.meter.measure()
        if period is None:
            self._read_steady(self.meter.level())
            return
        self._pin_level = None
        if period:
            sample = _part(self.meter.high, period) ^ self._flip
            if not self._period:
                self.forget(sample)
            band = sample // 170 + 22  # 0.23 L* at most
            self.take(sample, max(band, self.meter.noise))
        self._period = period

    def _read_steady(self, level: int) -> None:
        """One look could fall in the first pulse of a dim signal, so the level too must last."""
        if level != self._pin_level:
            self._pin_level, self._steady_from = level, self.port.ticks_ms()
        elif self.port.since(self._steady_from) > _STEADY_MS:
            self._period = 0
            sample = level * FULL ^ self._flip
            self.forget(sample)
            self.take(sample, 0)

    def _end_zone(self) -> int:
        return 0 if self._adj is None else 2 * ADC_BAND  # Noise hides the ends of an ADC's range.

    def patience_ms(self, level: int) -> int:
        return 0 if self._end_zone() < level < FULL - self._end_zone() else _DROPOUT_MS

    def percent(self, level: int) -> float:
        end = self._end_zone()
        if level <= end:
            return self._no_signal
        part = ((FULL if level >= FULL - end else level) ^ self._flip) / FULL
        curve = self.backlight.driver.curve
        light = max((part - self._dimmest) / (self._brightest - self._dimmest), 0) * curve.ceiling
        return min(max(curve.percent(light), LOWEST), 100)

    def reading(self) -> dict[str, Any]:
        level = self.level
        return {
            "input": None if level < 0 else round((level ^ self._flip) / FULL, 3),
            "hz": self.meter.hz(self._period) if self._period else None,
            "enabled": self._enabled,
        }

    def close(self) -> None:
        enable, self._enable = self._enable, None
        if enable:
            enable.close()
        super().close()


INPUT = Follow
