"""A rotary knob, and the switch in its shaft. The port counts its edges, even through a long call."""

from micropython import const

from backlight.dimming.curve import LOWEST
from backlight.inputs.input import Input
from backlight.inputs.push_button import STEP_FADE_MS, TOGGLE_FADE_MS, PushButton

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section

    class EdgeCounter(Protocol):
        """What each port provides. Making one touches no hardware."""

        noisy: bool
        wake: Callable[[object], None] | None
        """Where the port can, it schedules this once at the next detent."""

        @property
        def edges(self) -> int:
            """Forwards is `a` falling first. A detent is at a multiple of `counts`."""

        def open(self) -> None: ...
        def recover(self) -> None:
            """While `noisy`, this starts the count again after a rest."""

        def close(self) -> None: ...


def _edge_counter(section: Section, counts: int) -> EdgeCounter:
    a, b = section.pins["a"], section.pins["b"]
    if not section.port.BACKGROUND:
        from backlight.ports.circuitpy.edge_counter import RotaryCounter

        return RotaryCounter(a, b)
    if section.port.FAMILY == "rp2":
        from backlight.ports.rp2.edge_counter import InterruptCounter

        return InterruptCounter(a, b, counts)
    from backlight.ports.stm32.edge_counter import TIMER, SampledCounter

    section.claim(section.board.timer_name.format(TIMER), "a")
    return SampledCounter(a, b, counts)


class Encoder(Input):
    OPTIONS = ("a", "b", "push", "step", "counts", "invert")

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        section.pin("a", needed=True)
        section.pin("b", needed=True)
        section.pin("push")
        self._step = section.number("step", 2, LOWEST, 100, "%")
        self._counts = section.choice("counts", 4, (1, 2, 4))
        self._sign = -1 if section.flag("invert") else 1
        self._counter = _edge_counter(section, self._counts)
        self._wake = self._on_detent
        self._woken = False
        self.poll_ms = 28 if self.port.BACKGROUND else 10  # In the background, a turn need not wait for it.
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

    def _on_detent(self, _: object) -> None:
        self._woken = True
        self.tick(None)

    def poll(self) -> None:
        if self._woken:
            self._woken = False  # The switch's readings must be a whole poll apart.
        elif self._push and self._push.was_pressed():
            self.backlight.toggle(TOGGLE_FADE_MS)
        counter = self._counter
        counter.wake = self._wake
        if counter.edges != self._used or counter.noisy or self.fault:
            self._turn(counter)

    def _turn(self, counter: EdgeCounter) -> None:
        if counter.noisy:
            counter.recover()
            self.fault = "noise on a or b"
            self._used = self._nearest_detent()
            return
        self.fault = None
        edges = counter.edges - self._used
        # Rounded towards zero, so that a knob which rocks between two detents does nothing.
        detents = edges // self._counts if edges > 0 else -(-edges // self._counts)
        if detents:
            counter.wake = None  # The rest of a fast turn comes in batches.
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
