"""The input `ambient`: the room's light sets the level, once a change in it has lasted."""

from micropython import const

from backlight.inputs.ambient_curve import MOST_LUX, LuxCurve
from backlight.inputs.ambient_sensors import Bh1750, Veml7700
from backlight.inputs.input import Input
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("bus",)

_FASTEST_BUS_HZ = const(400_000)
_READY_MS = const(200)
_BRIGHTER_MS = const(4000)
_DARKER_MS = const(8000)
_FADE_MS = const(2000)
_LEAST_BAND_LUX = const(1)
_AVERAGED = const(4)


class Ambient(Input):
    OPTIONS = ("sda", "scl", "i2c", "sensor", "address", "read", "points")
    poll_ms = 253  # No whole number of 50 Hz or 60 Hz flickers, so that `read` meets each phase in turn.

    _sensor: Any = None
    _began: int | None = None
    """When the reading that is under way began."""
    _accepted: float | None = None
    """The reading that the present level stands for."""
    _side = _side_since = 0
    """1 or -1 while the readings are above or below the band around it."""
    _settling = _by_hand = False
    """Whether the panel is on its way to a new level, and whether someone else chose that level."""
    _asked = False
    """Whether anything was asked of the backlight since the last reading."""

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._curve = LuxCurve(section)
        self._readings: list[float] = []
        self._read = section.get("read")
        self._fault_start = "read"
        if self._read is not None:
            if not callable(self._read) or [key for key in self.OPTIONS[:5] if section.get(key) is not None]:
                raise ValueError("ambient read must be a function, in place of a sensor and its bus")
            return
        for role in "sda", "scl":
            section.pin(role, needed=section.get("i2c") is None)
        name = section.choice("sensor", "bh1750", ("bh1750", "veml7700"))
        kind = Bh1750 if name == "bh1750" else Veml7700
        address = section.choice("address", kind.ADDRESSES[0], kind.ADDRESSES)
        alone = not [each for each in section.claims if each.startswith("address")]
        bus = section.bus(address)
        if alone:  # A chip beside it may be limited to SMBus speed.
            bus.most_hz = _FASTEST_BUS_HZ
        self._sensor = kind(bus, address)
        self._read, self._fault_start = self._sensor.lux, f"no reading from {name} at 0x{address:02x}"

    def start(self, resumed: bool) -> None:
        backlight = self.backlight
        self._level, self._changes = backlight.last_lit, backlight.changes
        self._lights = [backlight.light] * _AVERAGED
        self._measure()

    def poll(self) -> None:
        if self._began is not None and self.port.since(self._began) < _READY_MS:
            return  # The ticks that a long call held up come all at once.
        self._note_hand()
        lux = self._measure()
        if lux is None:
            return
        if self._settling and self._accepted is not None and self._readings:
            self._accepted += self._own_light(self._readings[-1], lux)
        self._readings = self._readings[1 - _AVERAGED :] + [lux]
        if self._by_hand and self._accepted is not None:
            self._curve.correction = self._accepted, self._level
        lasted = self._has_lasted(lux)
        if self._is_still():
            self._settling = self._by_hand = False
            if lasted:
                self._accept(sum(self._readings) / len(self._readings))

    def _measure(self) -> float | None:
        """Take the reading that was begun, if there is one, and begin the next."""
        try:
            lux = None if self._began is None else self._read()
            if self._sensor:
                self._sensor.begin()
            elif self._began is not None:
                lux = number("lux", lux, 0, MOST_LUX)
        except Exception as error:
            self.fault = f"{self._fault_start}: {error!r}"[:80]
            self._began, self._side, self._readings = None, 0, []
            return None
        self._began = self.port.ticks_ms()
        if lux is not None:
            self.fault = None
        return lux

    def _note_hand(self) -> None:
        """Off and on again keeps `last_lit`, and so is no correction."""
        backlight = self.backlight
        self._lights = self._lights[1:] + [backlight.light]
        self._asked, self._changes = self._changes != backlight.changes, backlight.changes
        if self._level != backlight.last_lit:
            self._level = backlight.last_lit
            if self._readings:
                self._accepted = self._readings[-1]
            self._settling = self._by_hand = self._accepted is not None

    def _own_light(self, before: float, now: float) -> float:
        """The change between two readings, if the panel's own change can explain it.

        Light from the panel moves a reading the same way as the panel, and by no greater a factor. A reading
        is a mean over time, so a change of the panel can show in the next two.
        """
        then, light = self._lights[-3], self._lights[-1]
        if then == light:
            return 0
        most = before * (light / then - 1) if then else MOST_LUX
        most += _LEAST_BAND_LUX if light > then else -_LEAST_BAND_LUX
        return now - before if 0 < (now - before) / most <= 1 else 0

    def _has_lasted(self, lux: float) -> bool:
        accepted = self._accepted
        if accepted is None:
            return True
        side = (lux > accepted + max(accepted * 0.1, _LEAST_BAND_LUX)) - (
            lux < accepted - max(accepted * 0.2, _LEAST_BAND_LUX)
        )
        if side != self._side:
            self._side, self._side_since = side, self.port.ticks_ms()
        return bool(side) and self.port.since(self._side_since) >= (_BRIGHTER_MS if side > 0 else _DARKER_MS)

    def _is_still(self) -> bool:
        """Lit, and unmoved through the last readings.

        This poll may have interrupted a call such as `off`, which a request from here would undo. Such a
        call shows in `level`, or else in the count of changes.
        """
        backlight = self.backlight
        steady = 0 < min(self._lights) == max(self._lights)
        return steady and not (self._asked or backlight.fading) and backlight.level == self._level

    def _accept(self, lux: float) -> None:
        backlight = self.backlight
        try:
            backlight.steer(self._curve.percent(lux), _FADE_MS)
            self._accepted, self._side = lux, 0
        finally:  # A request that fails may have been taken or not, and neither is a change by hand.
            self._level, self._settling = backlight.level or backlight.last_lit, True

    def reading(self) -> dict[str, Any]:
        lux = round(self._readings[-1] * 10) / 10 if self._readings else None
        return {"lux": lux, "corrected": self._curve.correction is not None}

    def close(self) -> None:
        if self._sensor:
            self._sensor.bus.close()


INPUT = Ambient
