"""The input `idle`: with nobody about, the panel dims, and later goes dark."""

from micropython import const

from backlight.dimming.curve import LONGEST_MS, LOWEST
from backlight.inputs.input import Input
from backlight.intent import NO_CAP
from backlight.request import HAND, PLAY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.contract import LineWatch
    from backlight.request import Request

NEEDS = ("line_watch",)

_SOONEST_MS = const(100)
_DIM_FADE_MS = const(1000)


class Idle(Input):
    OPTIONS = ("wake", "invert", "dim_after_ms", "percent", "off_after_ms")

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        section.pin("wake")
        self._active = 0 if section.flag("invert") else 1
        self._percent = section.number("percent", 10, LOWEST, 100, "%")
        self._dim_ms = section.number("dim_after_ms", 30_000, _SOONEST_MS, LONGEST_MS, "ms")
        self._off_ms = section.number("off_after_ms", None, _SOONEST_MS, LONGEST_MS, "ms")
        if self._off_ms and self._off_ms < self._dim_ms:
            raise ValueError(f"idle off_after_ms, {self._off_ms}, is before dim_after_ms, {self._dim_ms}")
        self._line: LineWatch | None = None
        self._stirred = True
        self._stirred_at = 0
        self._dimmed = False
        self._sequence: Any = None

    def open(self) -> None:
        self.add_hold()
        if "wake" in self.pins:
            self._line = self.port.line_watch(self.pins["wake"], self._active, self.poll_soon)

    def start(self, resumed: bool) -> None:
        self.backlight.controller.sleepers.append(self)

    def stir(self, by_a_click: bool) -> bool:
        """Note activity, from anywhere. A click counts here only if waking the panel is all that it does."""
        if by_a_click and not (self.own_hold.on and self.backlight.controller.latest().asks_for_light()):
            return False
        self._stirred = True
        self.wake()
        return True

    def notice(self, request: Request) -> None:
        """A sequence is activity as it begins. A fade to off stays dimmed, or it would start with a flash."""
        last, self._sequence = self._sequence, request.sequence
        goes_on = last and (request.sequence is last or (last.ended and request.source is PLAY))
        stays_dimmed = self._dimmed and request.ms and not request.asks_for_light()
        if request.source.kind == HAND and not (goes_on or stays_dimmed):
            self._rouse()
            self.wake()

    def _rouse(self) -> None:
        self._stirred, self._stirred_at = False, self.port.ticks_ms()
        if self._dimmed:
            self.cap(NO_CAP)
            self.hold(False)
            self._dimmed = False

    def poll(self) -> None:
        line = self._line
        if (line and line.was_active()) or self._stirred:
            self._rouse()
        wait_ms = line.poll_ms if line else 0
        due_ms = self._off_ms if self._dimmed else self._dim_ms
        if self.enabled and due_ms and not self.own_hold.on:
            left_ms = int(due_ms) - self.port.since(self._stirred_at)
            if left_ms <= 0 and self._dimmed:
                self.hold(True)
            elif left_ms <= 0:
                self._dimmed = True
                self.cap(self._percent, _DIM_FADE_MS)
            wait_ms = max(min(left_ms, wait_ms or left_ms), 1)
        self.poll_ms = wait_ms

    def reading(self) -> dict[str, Any]:
        state = "awake" if not self._dimmed else "dark" if self.own_hold.on else "dimmed"
        return {"state": state}

    def close(self) -> None:
        sleepers = self.backlight.controller.sleepers
        if self in sleepers:
            sleepers.remove(self)
        line, self._line = self._line, None
        if line:
            line.close()


INPUT = Idle
