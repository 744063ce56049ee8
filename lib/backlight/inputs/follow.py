"""Follows a scaler board or a laptop: its dimming signal, as PWM or a DC level, and its enable."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.level_input import ADC_BAND, FULL, LevelInput

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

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

    _enable: Any = None
    _enabled: bool | None = None
    _pin_level: int | None = None
    _read_at: int | None = None
    _period = _steady_from = 0

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._pwm: Any = section.pin("pwm")
        self._adj = self.adc_pin(section, "adj", False)
        self._en = section.pin("en")
        signals = self._pwm, self._adj
        self.LEADS = signals != (None, None)
        if not self.pins or None not in signals:
            raise ValueError("follow needs pwm, adj or en, and not both pwm and adj")
        if self.port.FAMILY == "stm32" and self.port.BACKGROUND:
            if self._pwm is not None:
                self._pwm = _, _, channel = section.outputs("pwm")[0]
                if channel > 2:
                    raise ValueError(f"{section.named('pwm')} is not on a timer's channel 1 or 2")
            if self._en is not None:
                section.claim("timer TIM10", "en")

        self._flip = FULL if section.flag("invert") else 0
        self._inactive = int(section.flag("en_invert"))
        ends = section.get("range", (0, 1))
        if type(ends) in (list, tuple):
            ends = [section.numbers("range", end, 0, 1, "output") for end in ends]
        if type(ends) is not list or len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError("range must be two parts that rise, such as [0.1, 0.9]")
        self._dimmest, self._brightest = ends[::-1] if self._flip else ends
        off = str(section.get("no_signal", "off")).lower() == "off"
        self._no_signal = 0 if off else section.number("no_signal", 0, 0, 100, "%")

    def open(self) -> None:
        if not self.port.BACKGROUND:
            from backlight.ports.circuitpy import capture
        elif self.port.FAMILY == "rp2":
            from backlight.ports.rp2 import capture  # type: ignore[no-redef]
        else:
            from backlight.ports.stm32 import capture  # type: ignore[no-redef]
        if self._en is not None:
            self.backlight.gated = True
            self.backlight.blank(True)
            self._enable = capture.Enable(self._en, self._inactive, self.backlight.cut)
        if self._pwm is not None:
            self.meter = capture.Capture(self._pwm)
        if self._adj is not None:
            self.open_adc(self._adj)

    def start(self, resumed: bool) -> None:
        if self._enable and not self.port.BACKGROUND:
            self.poll_every(1)  # Nothing else watches the enable.
        super().start(resumed)

    def poll(self) -> None:
        if self._enable:
            active = self._enable.active()
            if active != self._enabled:
                self._obey_enable(active)
        if not self.meter:
            return
        if self.poll_ms == 1:
            if self._read_at is not None and self.port.since(self._read_at) < _READ_MS:
                return
            self._read_at = self.port.ticks_ms()
        if self._adj is None:
            self._read_pwm()
        else:
            self.take(self.read_adc() ^ self._flip, ADC_BAND)

    def _obey_enable(self, active: bool) -> None:
        self._enabled = None  # Should this be cut short, the next poll runs it again.
        if active:
            self.backlight.blank(False)
            active = self._enable.active()  # That call undoes a cut that came just before it.
        if not active:
            self.backlight.blank(True)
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

    def percent(self, level: int) -> float:
        end = 0 if self._adj is None else 2 * ADC_BAND  # Noise hides the ends of an ADC's range.
        if level <= end:
            return self._no_signal
        part = ((FULL if level >= FULL - end else level) ^ self._flip) / FULL
        curve = self.backlight.curve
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
