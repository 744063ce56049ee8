"""Who asks for light, and what they ask for. Levels are percents, and `now` is in the port's ticks."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.sequence import Sequence

HAND = "hand"
"""Someone's own choice: a call, a console line, a knob, a button, a pot or a computer."""
SIGNAL = "signal"
"""What a sensor or a scaler asks for."""
RULE = "rule"
"""A level that the firmware chooses by itself, as at power-up. Most rules make no request, and only cap."""

_TICKS_MASK = const((1 << 29) - 1)


class Source:
    """The owner of a request. Each input has one of its own, and so can tell whether the light is its."""

    def __init__(self, kind: str, saved: bool = False) -> None:
        self.kind = kind
        self.saved = saved
        """Whether its levels are saved automatically."""


CALL = Source(HAND, True)
PLAY = Source(HAND)
STEER = Source(SIGNAL)
RESTORE = Source(RULE)


class Move:
    """An even move from one level to another. It stands at the start until `began` is set."""

    def __init__(self, start: float, end: float, ms: int = 0, began: int | None = None) -> None:
        self.start = start
        self.end = end
        self.ms = ms
        self.began = began

    def left_ms(self, now: int) -> int:
        if not self.ms or self.began is None:
            return self.ms
        return max(self.ms - (now - self.began & _TICKS_MASK), 0)

    def at(self, now: int, ahead_ms: int = 0) -> float:
        left_ms = self.left_ms(now) - ahead_ms
        return self.end + (self.start - self.end) * left_ms / self.ms if left_ms > 0 else self.end


class Request(Move):
    """To reach a level in some time, or to play a sequence. The start is filled in as it is accepted."""

    def __init__(self, percent: float, ms: int, source: Source, sequence: Sequence | None = None) -> None:
        Move.__init__(self, percent, percent, ms)
        self.source = source
        self.sequence = sequence
        self.waiting = False
        """Whether it has been posted, and not yet accepted."""

    def asks_for_light(self) -> bool:
        return bool(self.end or self.sequence)
