"""A fade for a driver that steps it from the timer. It is planned as it starts, so a step needs no floats."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.curve import Fade

FULL = const(1 << 24)
"""Full scale, as `Steps.light` counts."""

_POSITIONS = const(128 << 8)  # The curve's knots, with 8 fractional bits.
_MOST_TICKS = const(1 << 14)  # Times a position, this is still a small integer.


class Steps:
    """`lead_ms` is how far ahead of the fade the steps run."""

    def __init__(self, fade: Fade, lead_ms: int = 0) -> None:
        fade.begin()
        start, curve, ms = fade.percent(), fade.curve, max(fade.left_ms(), 1)
        self._left_ms = fade.left_ms
        self._lead_ms = lead_ms
        self._knots = curve.knots()
        self._tick_ms = ms // _MOST_TICKS + 1
        self._ticks = -(-ms // self._tick_ms)
        self._end = int(fade.end / 100 * _POSITIONS)
        self._span = int(start / 100 * _POSITIONS) - self._end
        self._final = int(curve.light(fade.end) * FULL)
        self._low, self._high = sorted((int(curve.light(start) * FULL), self._final))

    def light(self) -> int:
        """At this moment. It never passes either end of the fade."""
        left = (self._left_ms() - self._lead_ms) // self._tick_ms
        if left <= 0:
            return self._final
        position, knots = self._end + self._span * left // self._ticks, self._knots
        light = knots[position >> 8]
        light += (knots[(position >> 8) + 1] - light) * (position & 0xFF) >> 8
        return self._high if light > self._high else self._low if light < self._low else light
