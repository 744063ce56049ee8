"""The input `night`: a switch, or a car's lamps, choose between the day's level and the night's."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.input import Input
from backlight.request import RULE, Request
from backlight.storage.basics import NIGHT, to_percent, to_units

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("line_watch",)

_FADE_MS = const(1000)
_LASTS_MS = const(1060)  # A second, and the time for which a look may be late.
_GAP_MS = const(200)  # Longer than the gaps in a pulsed signal, and shorter than those between two flashes.


class Night(Input):
    """The level in force is the backlight's own. The other one waits in the saved level's record."""

    OPTIONS = ("pin", "invert", "percent")
    KIND = RULE
    SAVED = False

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        section.pin("pin", needed=True)
        self._active = 1 if section.flag("invert") else 0
        self._percent = section.number("percent", 20, LOWEST, 100, "%")
        self._line: Any = None
        self._signal = self._is_night = False
        self._trim: float = 0
        """The level in force, if a hand chose it."""
        self._began = self._seen = 0
        """When the signal came on, and when it was last seen."""

    def open(self) -> None:
        self._line = self.port.line_watch(self.pins["pin"], self._active, self.poll_soon)

    def start(self, resumed: bool) -> None:
        """The first light is at the right level already, so the signal does not have to last."""
        self._signal = self._line.is_active()
        self._began = self._seen = self.port.ticks_ms()
        self.restored(resumed)

    def restored(self, resumed: bool) -> None:
        self._saved = saved = self.saved_level()
        self._intent, record = self.backlight.controller.intent, saved.record
        if self.backlight.settings.in_force["restore"] not in ("last", "off", 0):
            record.level = to_units(self.backlight.settings.in_force["restore"])
            record.other_level = record.is_night = 0
        self._is_night = bool(saved.marks & NIGHT if resumed else record.is_night)
        if self._is_night != bool(record.is_night):  # A change of level is not written by itself.
            record.other_level = record.level
        self._note()
        self._trim = self._intent.last_lit.end
        if self.enabled and not resumed and self._signal != self._is_night:
            self._change_over(0)

    def take_over(self, old: Any) -> None:
        """A new `percent` is the night's level, or nobody could see what it does."""
        self.source, self._saved, self._intent = old.source, old._saved, old._intent
        self._signal, self._began, self._seen = old._signal, old._began, old._seen
        self._is_night, self._trim = old._is_night, old._trim
        if self.enabled and self._percent != old._percent:
            if self._is_night:
                self._go_to(self._percent, _FADE_MS)
            else:
                self._saved.record.other_level = to_units(self._percent)

    def poll(self) -> None:
        line, since = self._line, self.port.since
        seen = line.was_active()
        if seen:
            self._seen = self.port.ticks_ms()
            if not self._signal:
                self._signal, self._began = True, self._seen
        elif self._signal and since(self._seen) > _GAP_MS:
            self._signal = False
        if self.enabled and self._signal != self._is_night:
            self.poll_ms = line.BUSY_POLL_MS
            if seen == self._signal and since(self._began if seen else self._seen) >= _LASTS_MS:
                self._change_over(_FADE_MS)
        else:
            self.poll_ms = min(line.poll_ms, _GAP_MS) if self._signal and not seen else line.poll_ms

    def _change_over(self, ms: int) -> None:
        record, leaving = self._saved.record, to_units(self._intent.last_lit.end)
        percent = to_percent(record.other_level) if record.other_level else self._percent
        self._is_night, record.other_level = not self._is_night, leaving
        self._go_to(percent, ms)

    def _go_to(self, percent: float, ms: int) -> None:
        """A panel that is off stays off, and will come on at this level."""
        if self._intent.request.asks_for_light():
            self.steer(percent, ms)
        else:
            self._intent.last_lit = Request(percent, 0, self.source)
        self._trim = 0
        self._note()
        self._saved.notice(self._intent.request)

    def _note(self) -> None:
        self._saved.record.is_night = int(self._is_night)
        self._saved.mark(NIGHT, self._is_night)

    def notice(self, request: Request) -> None:
        """A hand's trim needs saving even if it equals the level in flash, which may be the other one."""
        chosen = self._intent.last_lit
        trim = chosen.end if chosen.source.saved else 0
        if trim and trim != self._trim:
            self._saved.learn()
        self._trim = trim

    def reading(self) -> dict[str, Any]:
        other = self._saved.record.other_level
        return {"night": self._is_night, "other_percent": to_percent(other) if other else self._percent}

    def close(self) -> None:
        line, self._line = self._line, None
        if line:
            line.close()


INPUT = Night
