"""A rotary knob, and the switch in its shaft. The port counts its edges, even through a long call."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.input import Input
from backlight.inputs.push_button import STEP_FADE_MS, TOGGLE_FADE_MS, PushButton

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Protocol

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

    class EdgeCounter(Protocol):
        """What each port provides. Making one touches no hardware."""

        @property
        def edges(self) -> int:
            """Forwards is `a` falling first. A detent is at a multiple of `counts`."""

        def open(self) -> None: ...
        def is_noisy(self) -> bool: ...
        def close(self) -> None: ...


def _edge_counter(section: Section) -> EdgeCounter:
    a, b = section.pins["a"], section.pins["b"]
    if not section.port.BACKGROUND:
        from backlight.ports.circuitpy.edge_counter import RotaryCounter

        return RotaryCounter(a, b)
    if section.port.FAMILY == "rp2":
        from backlight.ports.rp2.edge_counter import InterruptCounter

        return InterruptCounter(a, b)
    from backlight.ports.stm32.edge_counter import TIMER, SampledCounter

    section.claim(section.board.timer_name.format(TIMER), "a")
    return SampledCounter(a, b)


class Encoder(Input):
    OPTIONS = ("a", "b", "push", "step", "counts", "invert")

    poll_ms = 14

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        section.pin("a", needed=True)
        section.pin("b", needed=True)
        section.pin("push")
        self._step = section.number("step", 2, LOWEST, 100, "%")
        self._counts = section.choice("counts", 4, (1, 2, 4))
        self._sign = -1 if section.flag("invert") else 1
        self._counter = _edge_counter(section)
        self._push: PushButton | None = None
        self._used = self._detents = 0

    def open(self) -> None:
        self.backlight.curve.knots()  # The first turn need not wait for these.
        self._counter.open()
        self._used = self._nearest_detent()
        if "push" in self.pins:
            self._push = PushButton(self.port, self.pins["push"])

    def _nearest_detent(self) -> int:
        return (self._counter.edges + self._counts // 2) // self._counts * self._counts

    def poll(self) -> None:
        if self._push and self._push.was_pressed():
            self.backlight.toggle(TOGGLE_FADE_MS)
        if self._counter.is_noisy():
            self.fault = "noise on a or b"
            self._used = self._nearest_detent()
            return
        self.fault = None
        edges = self._counter.edges - self._used
        if edges:
            # Rounded towards zero, so that a knob which rocks between two detents does nothing.
            detents = edges // self._counts if edges > 0 else -(-edges // self._counts)
            if detents:
                self._used += detents * self._counts
                self._detents += detents * self._sign
                self.backlight.step(min(max(detents * self._sign * self._step, -100), 100), STEP_FADE_MS)

    def reading(self) -> dict[str, Any]:
        return {"detents": self._detents, "push": bool(self._push and self._push.is_down())}

    def close(self) -> None:
        self._counter.close()
        for pin in self.pins.values():
            self.port.release(pin)


INPUT = Encoder
