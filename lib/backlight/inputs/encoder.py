"""A rotary knob, and the switch in its shaft. The port counts its edges, even through a long call."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.detents import Detents
from backlight.inputs.input import Input
from backlight.inputs.push_button import STEP_FADE_MS, TOGGLE_FADE_MS, PushButtons

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

NEEDS = ("contacts", "edge_counter")

_TURNING_POLL_MS = const(10)
_REST_MS = const(25)  # Longer than a period of mains hum.
_LEFT_ALONE_MS = const(2000)
_DISTRUST_MS = const(50)


class Encoder(Input):
    OPTIONS = ("a", "b", "push", "step", "counts", "invert")
    CLICKS = True
    POLL_MS = _TURNING_POLL_MS

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        section.pin("a", needed=True)
        section.pin("b", needed=True)
        section.pin("push")
        self._step = section.number("step", 2, LOWEST, 100, "%")
        counts = section.choice("counts", 4, (1, 2, 4))
        self._sign = -1 if section.flag("invert") else 1
        self._counter = self.port.contacts().edge_counter(self.pins["a"], self.pins["b"], self.poll_soon)
        if self._counter.TIMER:
            section.claim(section.board.timer_name.format(self._counter.TIMER), "a")
        self._detents = Detents(counts)
        self._push: PushButtons | None = None
        self._clicks = 0
        self._resting, self._stirred_at = True, self.port.ticks_ms()
        self._lost_at: int | None = None

    def open(self) -> None:
        self._counter.open()
        self._detents.begin_at(self._counter.edges)
        if "push" in self.pins:
            self._push = PushButtons(self.port, [self.pins["push"]], self.poll_soon)

    def poll(self) -> None:
        clicks, push = self._turned() * self._sign, self._push
        presses = push and push.new_presses()
        poll_ms = self._counter.RESTING_POLL_MS if self._resting else _TURNING_POLL_MS
        self.poll_ms = min(poll_ms, push.poll_ms) if push else poll_ms
        self._clicks += clicks
        if presses:
            self.by_hand(self.backlight.toggle, TOGGLE_FADE_MS)
        if clicks:
            self.by_hand(self.backlight.step, min(max(clicks * self._step, -100), 100), STEP_FADE_MS)

    def _turned(self) -> int:
        counter, port = self._counter, self.port
        if counter.was_stirred():
            if self._resting and port.since(self._stirred_at) >= _LEFT_ALONE_MS:
                self._detents.was_on_a_detent()
            self._resting, self._stirred_at = False, port.ticks_ms()
        if self._resting:
            return 0
        if counter.lost:
            counter.lost, self._lost_at = False, port.ticks_ms()
        self.fault = "noise on a or b" if counter.noisy or self._lost_at is not None else None
        if self._lost_at is not None:
            self._detents.begin_at(counter.edges)
            if port.since(self._lost_at) >= _DISTRUST_MS:
                self._lost_at = None
            return 0
        if port.since(self._stirred_at) < _REST_MS:
            return self._detents.moving(counter.edges)
        self._resting = True
        return self._detents.resting(counter.edges)

    def reading(self) -> dict[str, Any]:
        return {"detents": self._clicks, "push": bool(self._push and self._push.contacts[0].closed)}

    def close(self) -> None:
        self._counter.close()
        if self._push:
            self._push.close()
            self._push = None
        for pin in self.pins.values():
            self.port.release(pin)


INPUT = Encoder
