"""From the room's lux to a percent: straight lines in log lux, bent through one point that the user chose."""

from math import log

from micropython import const

from backlight.dimming.curve import LOWEST

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.inputs.input_section import Section

MOST_LUX = const(1_000_000)
_DARKEST_LUX = 0.01
_MOST_STRETCH = const(2)
_USUAL_POINTS = ((1, 10), (100, 50), (2000, 100))


class LuxCurve:
    def __init__(self, section: Section) -> None:
        given = section.get("points", _USUAL_POINTS)
        self._points: list[tuple[float, float]] = []
        points = self._points
        for pair in given if isinstance(given, (list, tuple)) and given else [None]:
            if not isinstance(pair, (list, tuple)) or len(pair) != 2:
                raise ValueError("ambient points must be a list of [lux, percent]")
            lux = max(section.numbers("points' lux", pair[0], 0, MOST_LUX, "lux"), _DARKEST_LUX)
            percent = max(section.numbers("points' percent", pair[1], 0, 100, "%"), LOWEST)
            if points and (lux <= points[-1][0] or percent < points[-1][1]):
                raise ValueError(f"ambient points must rise, and [{pair[0]}, {pair[1]}] does not")
            points.append((lux, percent))
        section.note("points", [list(point) for point in points])
        if points[0][1] == points[-1][1]:
            raise ValueError("ambient points must rise from the first to the last")

    def _plain(self, lux: float) -> float:
        low_lux, low = self._points[0]
        for high_lux, high in self._points:
            if low_lux < lux < high_lux:
                return low + (high - low) * log(lux / low_lux) / log(high_lux / low_lux)
            if lux >= high_lux:
                low_lux, low = high_lux, high
        return low

    def percent(self, lux: float, correction: tuple[float, float] | None) -> float:
        """`correction` is the lux and the percent of the last change by hand.

        The parts below and above it are each stretched to meet it, so the curve still rises. Near an end that
        would make a cliff, so there the end itself moves.
        """
        percent = self._plain(lux)
        if correction:
            plain, chosen = self._plain(correction[0]), correction[1]
            stretch = chosen / plain if percent <= plain else (100 - chosen) / (100 - plain)
            percent = chosen + (percent - plain) * min(stretch, _MOST_STRETCH)
        return min(max(round(percent * 100) / 100, LOWEST), 100)
