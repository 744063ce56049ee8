"""The RP2350's traps. Each does its worst, and puts a `BrokenRule` in the board's `errors`."""

from collections.abc import Callable

from backlightctl.sim.board import Level

from ..clock import Clock
from ..pads import Pad
from ..port import Parts
from .layout import RP2_BOARDS, RP2350

Report = Callable[[str], None]


class BrokenRule(Exception):
    """The firmware or the wiring relied on something that the processor does not promise."""


def reporter(parts: Parts) -> Report:
    return lambda text: parts.cpu.errors.append(BrokenRule(text))


class LeakyPad(Pad):
    """RP2350-E9: an enabled input that was high and is then let go stays high, against its own pull-down.

    To stand for an outside pull-down of 8.2 k or less, drive the pin low in place of letting it go.
    """

    __slots__ = ("_charged", "_report", "_reported")

    def __init__(self, clock: Clock, name: str, report: Report) -> None:
        super().__init__(clock, name)
        self._report = report
        self._charged = self._reported = False

    def configure(self, output: Level, pull: Level = None) -> None:
        self._note_level()
        super().configure(output, pull)

    def hold(self, level: Level) -> None:
        self._note_level()
        super().hold(level)

    def _left_alone(self) -> bool:
        return not (self.driven or self.bus_pull_up or self.level) and self.outside is None

    def _note_level(self) -> None:
        if not (self._left_alone() and self.input_enabled):
            self._charged, self._reported = bool(super().read()), False

    def read(self) -> int:
        if not (self._charged and self.input_enabled and self._left_alone()):
            return super().read()
        if not self._reported:
            self._reported = True
            self._report(
                f"RP2350-E9: {self.name} was let go while high, and needs a pull-down of 8.2 k or less"
            )
        return 1


def make_pad(parts: Parts, name: str) -> Pad:
    leaky = RP2_BOARDS[parts.board] is RP2350
    return LeakyPad(parts.clock, name, reporter(parts)) if leaky else Pad(parts.clock, name)
