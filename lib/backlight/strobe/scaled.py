"""What a driver has in place of its dimming signal, while a strobe or the frame lock runs."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.dimming.curve import Curve, Fade


class _CappedCurve:
    def __init__(self, curve: Curve, most: float) -> None:
        self._curve, self._most = curve, most
        self.knots = curve.knots

    def light(self, percent: float) -> float:
        return min(self._curve.light(percent), self._most)


class _CappedFade:
    """The same fade, whose light stops at `most`. No port plays a fade past the light at its end."""

    def __init__(self, fade: Fade, most: float) -> None:
        self._fade = fade
        self.curve = _CappedCurve(fade.curve, most)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fade, name)


class ScaledPulses:
    """The same pulses, with every duty times `gain` and at most `most`. Its floor is that of steady light."""

    def __init__(self, pulses: Any, on_stop: Callable[[], None]) -> None:
        self.real = pulses
        self.floor: float = pulses.floor
        self.gain = self.most = 1.0
        self._on_stop = on_stop

    def __getattr__(self, name: str) -> Any:
        return getattr(self.real, name)

    def scale(self, duty: float) -> float:
        return min(max(duty, self.floor) * self.gain, self.most)

    def hold(self, duty: float) -> None:
        self.real.hold(self.scale(duty))

    def reaches(self, duty: float) -> float:
        return float(self.real.reaches(self.scale(duty)) / self.gain)

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        full /= self.gain
        self.real.glide(_CappedFade(fade, self.most * full) if self.most < 1 else fade, full)

    def stop(self, level: int = 0) -> None:
        self._on_stop()
        self.real.stop(level)

    def close(self) -> None:
        self._on_stop()
        self.real.close()
