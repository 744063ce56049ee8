"""From percent to light, and a fade's way along that curve in time."""

from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Port

LOWEST = 0.01
"""The lowest lit percent."""
LONGEST_MS = const(86_400_000)
_SEGMENTS = const(128)


def lightness(light: float) -> float:
    """CIE L*."""
    return light * 903.2963 if light < 0.008856452 else 116 * light ** (1 / 3) - 16


class Curve:
    """A gamma of 0 stands for CIE lightness, stretched to run from the floor to the ceiling."""

    def __init__(self, gamma: float, floor: float, ceiling: float) -> None:
        self.gamma = gamma
        self.floor = floor
        self.ceiling = ceiling
        self._least = lightness(floor)
        self._span = lightness(ceiling) - self._least
        self._knots = array("i", range(_SEGMENTS + 2))
        for index in range(_SEGMENTS + 2):
            self._knots[index] = int(self._shape(index / _SEGMENTS) * 0x1000000)

    def _shape(self, part: float) -> float:
        if self.gamma:
            return self.ceiling * part**self.gamma
        star = self._least + self._span * part
        root = (star + 16) / 116
        return root * root * root if star > 8 else star / 903.2963

    def light(self, percent: float) -> float:
        """Mean current as a fraction of full scale. At 0 it is the floor, where fades start and end."""
        light = self._shape(percent / 100)
        return self.floor if light < self.floor else self.ceiling if light > self.ceiling else light

    def percent(self, light: float) -> float:
        """The lit percent that comes nearest to this light."""
        light = max(light, 0)
        if self.gamma:
            part = (light / self.ceiling) ** (1 / self.gamma)
        else:
            part = (lightness(light) - self._least) / self._span
        return min(max(100 * part, 0.0001), 100)

    def knots(self) -> array[int]:
        """The curve as a table with 24 fractional bits, for interrupts, which cannot use floats."""
        return self._knots


class Fade:
    """An even move from one percent to another. Its clock stands at the start until `begin`."""

    def __init__(self, port: Port, curve: Curve, start: float, end: float, ms: int) -> None:
        self._port = port
        self._start = start
        self._ms = ms
        self.began: int | None = None
        self.curve = curve
        self.end = end

    def begin(self, ms: int = 0) -> None:
        """Start its clock, once. It then takes `ms`, if that is given."""
        if self.began is None:
            self._ms = ms or self._ms
            self.began = self._port.ticks_ms()

    def left_ms(self) -> int:
        """Negative once the end has passed."""
        return self._ms if self.began is None else self._ms - self._port.since(self.began)

    def percent(self, ahead_ms: float = 0) -> float:
        return self.end + (self._start - self.end) * max(self.left_ms() - ahead_ms, 0) / self._ms

    def ms_to(self, light: float) -> float:
        """How long until it passes this light. Negative if it has."""
        return self.left_ms() - self._ms * (self.end - self.curve.percent(light)) / (self.end - self._start)

    def light(self, ahead_ms: float = 0) -> float:
        return self.curve.light(self.percent(ahead_ms))
