"""The input `ambient`: the room's light sets the level, once a change in it has lasted."""

from micropython import const

from backlight.inputs.ambient_curve import MOST_LUX, LuxCurve
from backlight.inputs.ambient_sensors import Bh1750, Veml7700
from backlight.inputs.input import Input
from backlight.options.checks import number
from backlight.request import HAND, PLAY, SIGNAL, Request
from backlight.storage.basics import to_percent, to_units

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
_CLEAR_CHANGE = 0.05  # Of full scale: enough of the panel's light to tell how much reaches the sensor.


class Ambient(Input):
    OPTIONS = ("sda", "scl", "i2c", "sensor", "address", "read", "points")
    KIND = SIGNAL
    SAVED = False
    POLL_MS = 253  # No whole number of 50 Hz or 60 Hz flickers, so that `read` meets each phase in turn.

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self._curve = LuxCurve(section)
        self._correction: tuple[float, float] | None = None
        """The lux and the percent of the last change by hand."""
        self._began: int | None = None
        """When the reading that is under way began."""
        self._readings: list[float] = []
        self._lights: list[float] = []
        """The panel's own, at each reading. The first reading waits for none."""
        self._accepted: float | None = None
        """The reading that the present level stands for."""
        self._side = self._side_since = 0
        """1 or -1 while the readings are above or below the band around it."""
        self._settling = False
        """Whether the panel is on its way to a new level."""
        self._choice: Request | None = None
        """The hand's request that is taking it there."""
        self._glow = 0.0
        """The lux that the panel puts on the sensor at full scale, as far as is known."""
        self._at_rest: tuple[float, float] | None = None
        """The panel's light and the reading, when both were last steady."""
        self._sensor: Any = None
        self._read = section.get("read")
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
        self._read, self._no_answer = self._sensor.lux, f"No answer from a {name} at 0x{address:02x}"

    def start(self, resumed: bool) -> None:
        backlight = self.backlight
        backlight.controller.wakes_to_last_lit = self.enabled
        self._intent = backlight.controller.intent
        self._noted = self._intent.last_lit
        self._saved = self.saved_level()
        record = self._saved.record
        if record.corrected_level:
            self._correction = record.corrected_centilux / 100, to_percent(record.corrected_level)
        # A hand's level that has come through a soft reset is a correction still.
        self._level = 0 if resumed and self._intent.last_lit.source.kind == HAND else backlight.last_lit

    def take_over(self, old: Any) -> None:
        """A correction bends the curve that it was made on, so new points start without it."""
        super().take_over(old)
        self._level, self._glow, self._correction = self.backlight.last_lit, old._glow, old._correction
        if self.options["points"] != old.options["points"]:
            self._correction, self._saved.record.corrected_level = None, 0

    def poll(self) -> None:
        if self._began is not None and self.port.since(self._began) < _READY_MS:
            return
        light = self.backlight.light
        self._lights = [light] * _AVERAGED if self._accepted is None else self._lights[1:] + [light]
        self._note_level()
        lux = self._measure()
        if lux is None:
            return
        if self._settling and self._accepted is not None and self._readings:
            self._accepted += self._own_light(self._readings[-1], lux)
        self._readings = self._readings[1 - _AVERAGED :] + [lux]
        if not self.enabled:
            return
        if self._choice:
            self._correct(self._choice, lux)
        if self.backlight.fading:
            self._has_lasted(lux)
        elif not (self._lights[-1] or self._lights[-2]):
            self._follow_in_the_dark(lux)
        else:
            self._follow(lux)

    def _measure(self) -> float | None:
        """Take the reading that was begun, if there is one, and begin the next."""
        try:
            lux = None if self._began is None else self._read()
            if self._began is not None and not (lux is None and self._sensor):  # It is changing its range.
                number("lux", lux, 0, MOST_LUX)
            if self._sensor:
                self._sensor.begin()
        except Exception as error:
            self.fault = self._no_answer if self._sensor else f"read: {error!r}"[:80]
            self._began, self._side, self._readings = None, 0, []
            return None
        self._began = self.port.ticks_ms()
        if lux is not None:
            self.fault = None
        return lux

    def _note_level(self) -> None:
        """Only a hand teaches the curve. Off and on again keeps `last_lit`, and so is no correction."""
        chosen = self._intent.last_lit
        is_new, self._noted = chosen is not self._noted, chosen
        # A hand may ask again for this level as the room changes. A sequence that ends on it does not.
        insists = is_new and self._side and chosen.source.kind == HAND and chosen.source is not PLAY
        if chosen.end != self._level or insists:
            self._level, self._settling = chosen.end, True
            self._choice = chosen if chosen.source.kind == HAND else None
            if self._readings:
                self._accepted = self._readings[-1]

    def _correct(self, choice: Request, lux: float) -> None:
        if self._accepted is None:  # The hand came before the first reading.
            self._accepted = lux
        self._correction = self._accepted, choice.end
        if choice.source.saved:
            record = self._saved.record
            record.corrected_centilux = round(max(self._accepted, 0) * 100)
            record.corrected_level = to_units(choice.end)
            self._saved.learn()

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

    def _side_of(self, lux: float) -> int:
        """1 above the band around the accepted reading, and -1 below it."""
        accepted = self._accepted or 0
        above = lux > accepted + max(accepted * 0.1, _LEAST_BAND_LUX)
        return above - (lux < accepted - max(accepted * 0.2, _LEAST_BAND_LUX))

    def _has_lasted(self, lux: float) -> bool:
        if self._accepted is None:
            return True
        side = self._side_of(lux)
        if side != self._side:
            self._side, self._side_since = side, self.port.ticks_ms()
        return bool(side) and self.port.since(self._side_since) >= (_BRIGHTER_MS if side > 0 else _DARKER_MS)

    def _follow(self, lux: float) -> None:
        """While lit, a change counts once it has lasted, and the panel has been still for the readings."""
        lasted, light = self._has_lasted(lux), self._lights[-1]
        if not (0 < min(self._lights) == max(self._lights) and self.backlight.brightness):
            return
        if self._at_rest and abs(light - self._at_rest[0]) > _CLEAR_CHANGE:
            self._glow = max((lux - self._at_rest[1]) / (light - self._at_rest[0]), 0)
        self._at_rest, self._settling, self._choice = (light, lux), False, None
        if lasted:
            self._accept(sum(self._readings) / len(self._readings))
            self._settling = True
            self.steer(self._level, _FADE_MS)

    def _follow_in_the_dark(self, lux: float) -> None:
        """Nobody sees a change now, so each counts at once, and the panel comes on at the room's level."""
        self._at_rest, self._settling, self._choice, self._side = None, False, None, 0
        lux += self._glow * self.backlight.driver.curve.light(self._level)
        if self._accepted is None or self._side_of(lux):
            self._accept(lux)
            if self.backlight.brightness:  # It is only held dark.
                self.steer(self._level, 0)
            else:
                self._intent.last_lit = Request(self._level, 0, self.source)
                self._saved.notice(self._intent.request)

    def _accept(self, lux: float) -> None:
        self._level, self._accepted, self._side = self._curve.percent(lux, self._correction), lux, 0

    def reading(self) -> dict[str, Any]:
        lux = round(self._readings[-1] * 10) / 10 if self._readings else None
        return {"lux": lux, "corrected": self._correction is not None}

    def close(self) -> None:
        if self._sensor:
            self._sensor.bus.close()


INPUT = Ambient
