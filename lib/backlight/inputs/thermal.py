"""The input `thermal`: the panel's temperature caps its current, and holds it dark when it is too hot."""

from math import exp, log

from micropython import const

from backlight.inputs.input import Input
from backlight.intent import NO_CAP
from backlight.options.checks import number
from backlight.storage.basics import HOT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("analog",)

_USUAL_POINTS = ((65, 100), (85, 50))
_COLDEST_C = const(-60)
_HOTTEST_C = const(200)
_ZERO_C = 273.15  # In kelvins.
_SHORTED, _OPEN = 0.012, 0.99  # Of the supply, with room for the ADC's offset.
_SAMPLES = const(32)
_FIRST_READINGS = const(4)

_POLL_MS = const(500)
_SECOND_LOOK_MS = const(100)  # A failure or a jump counts only if the next reading bears it out.
_FAULT_FADE_MS = const(200)
_SMOOTHING = const(8)  # Readings.
_JUMP_C = const(5)
_SLACK_C = 0.2  # More than what the filter leaves of a Pico's ADC noise, so that the cap comes to rest.


def _points(section: Section) -> list[list[float]]:
    given = section.get("points", _USUAL_POINTS)
    points: list[list[float]] = []
    for pair in given if isinstance(given, (list, tuple)) and given[1:] else [None]:
        if not isinstance(pair, (list, tuple)) or len(pair) != 2:
            raise ValueError("thermal points must be a list of two or more [degrees C, percent]")
        celsius = section.numbers("points' temperature", pair[0], _COLDEST_C, _HOTTEST_C, "c")
        percent = section.numbers("points' percent", pair[1], 0, 100, "%")
        if points and (celsius <= points[-1][0] or percent > points[-1][1]):
            raise ValueError(
                f"thermal points are out of order at [{pair[0]}, {pair[1]}]: "
                "each must be hotter than the last, and no brighter"
            )
        points.append([celsius, percent])
    return section.note("points", points)


class Thermal(Input):
    OPTIONS = ("ntc", "ntc_ohm", "beta", "series_ohm", "read", "points", "off_c")
    POLL_MS = _POLL_MS

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._points = _points(section)
        self._off_c = section.number("off_c", 95, _COLDEST_C, _HOTTEST_C, "c")
        if self._off_c < self._points[-1][0]:
            raise ValueError(f"thermal off_c, {self._off_c}, is under the last point, {self._points[-1][0]}")
        self._celsius: float | None = None
        """Filtered. None during a fault."""
        self._count = 0
        self._acted_c = 0.0
        """The temperature that the cap stands for."""
        self._share = 1.0
        """The cap, as a part of the most current."""
        self._meter: Any = None
        self._read = section.get("read")
        if self._read is not None:
            if not callable(self._read) or [key for key in self.OPTIONS[:4] if section.get(key) is not None]:
                raise ValueError("thermal read must be a function, in place of ntc and its options")
            return
        section.adc_pin("ntc", needed=True)
        self._beta = section.number("beta", 3950, 1000, 10_000, "kelvin")
        self._series = section.number("series_ohm", 10_000, 100, 1_000_000, "ohm")
        self._series /= section.number("ntc_ohm", 10_000, 100, 1_000_000, "ohm")  # In NTCs at 25 C.
        for celsius in self._points[0][0], self._off_c:
            ntc = exp(self._beta * (1 / (celsius + _ZERO_C) - 1 / (25 + _ZERO_C)))
            if not 1.5 * _SHORTED < ntc / (ntc + self._series) < _OPEN:
                raise ValueError(f"thermal series_ohm is too far from the NTC's resistance at {celsius} C")

    def open(self) -> None:
        self.add_hold()
        if self._read is None:
            self._meter = self.port.analog_input(self.pins["ntc"])

    def start(self, resumed: bool) -> None:
        self._saved = self.saved_level()
        try:
            for count in range(_FIRST_READINGS if self._meter else 1):
                self._take(self._measure(), not count)
        except OSError as error:
            self._celsius, self.fault = None, str(error)
        self.restored(resumed)

    def restored(self, resumed: bool) -> None:
        self.hold(bool(self._saved.marks & HOT))
        self._act(0, True)

    def retuned(self) -> None:
        self._act(0, True)

    def poll(self) -> None:
        celsius, fault = None, None
        try:
            celsius = self._measure()
        except OSError as error:
            fault = str(error)
        is_odd = celsius is None or self._celsius is None or abs(celsius - self._celsius) > _JUMP_C
        if is_odd and self.poll_ms == _POLL_MS:
            self.poll_ms = _SECOND_LOOK_MS
            return
        self.poll_ms, self.fault = _POLL_MS, fault
        if celsius is None:
            self._celsius = None
        else:
            self._take(celsius, is_odd)
        self._act(_FAULT_FADE_MS if fault else _POLL_MS)

    def _measure(self) -> float:
        if not self._meter:
            try:
                return number("the temperature", self._read(), _COLDEST_C, 2 * _HOTTEST_C)
            except Exception as error:
                raise OSError(f"read: {error!r}"[:80]) from None
        read, total = self._meter.read, 0
        for _ in range(_SAMPLES // 4):
            total += read() + read() + read() + read()
        part = total / (_SAMPLES * 65535)
        if not _SHORTED < part < _OPEN:
            raise OSError("the NTC is open" if part > 0.5 else "the NTC is shorted")
        inverse = 1 / (25 + _ZERO_C) + log(self._series * part / (1 - part)) / self._beta
        return 1 / inverse - _ZERO_C if inverse > 0 else 2 * _HOTTEST_C

    def _take(self, celsius: float, afresh: bool) -> None:
        """A plain mean, until there are readings enough for the filter."""
        self._count = 1 if afresh else min(self._count + 1, _SMOOTHING)
        if self._celsius is not None:
            celsius = self._celsius + (celsius - self._celsius) / self._count
        slack = _SLACK_C if self._count == _SMOOTHING else 0
        self._celsius, self._acted_c = celsius, min(max(self._acted_c, celsius - slack), celsius + slack)

    def _percent_at(self, celsius: float) -> float:
        low_c, low = self._points[0]
        for high_c, high in self._points:
            if low_c < celsius < high_c:
                return low + (high - low) * (celsius - low_c) / (high_c - low_c)
            if celsius >= high_c:
                low_c, low = high_c, high
        return low

    def _act(self, ms: int, afresh: bool = False) -> None:
        """A fault gives the last point's cap, and never ends the hold."""
        celsius = self._celsius
        if celsius is not None and not self._points[0][0] < celsius < self._off_c:
            self.hold(celsius >= self._off_c)
        self._saved.mark(HOT, self.own_hold.on)
        share = self._percent_at(self._off_c if celsius is None else self._acted_c) / 100
        if self.enabled and (afresh or share != self._share):
            curve = self.backlight.driver.curve
            light = share * curve.ceiling
            percent = NO_CAP if share == 1 else curve.percent(light) if light > curve.floor else 0
            self.cap(percent, ms)
            self._share = share

    def reading(self) -> dict[str, Any]:
        celsius = None if self._celsius is None else round(self._celsius * 10) / 10
        return {"celsius": celsius, "percent": round(self._share * 1000) / 10}

    def close(self) -> None:
        meter, self._meter = self._meter, None
        if meter:
            meter.close()


INPUT = Thermal
