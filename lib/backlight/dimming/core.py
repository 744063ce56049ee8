"""The fastest dimming core that this interpreter loads, and the state that it works on."""

from array import array
from time import ticks_us

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.curve import Fade

# An emitter that is missing fails the whole file: SyntaxError from source, ValueError from a .mpy.
try:
    from backlight.dimming import thumb as fastest

    CORE = "thumb"
except (ImportError, SyntaxError, ValueError):
    try:
        from backlight.dimming import viper as fastest  # type: ignore[no-redef]

        CORE = "viper"
    except (ImportError, SyntaxError, ValueError):
        from backlight.dimming import plain as fastest  # type: ignore[no-redef]

        CORE = "python"
plan = fastest.plan
render = fastest.render
repeat = fastest.repeat

_LEVEL = const(0)  # where the next block starts
_STEP = const(1)  # added to the level each period
_CARRY = const(2)  # light that is owed and not yet sent
_SHORTEST = const(3)  # pulse, in whole counts
_COUNT = const(4)  # periods in a block
_LEAD = const(5)  # empty periods that start the next block
_LOOP = const(6)  # most periods in a holding loop, unless one pulse needs more
GOAL = const(7)  # where the last planned block ends
LEFT = const(8)  # blocks still to plan
_BLOCKS = const(9)  # in the whole fade
_POSITION = const(10)  # on the curve: a knot's index, with 16 fractional bits
_STRIDE = const(11)  # added to the position each block, together with
_EXTRA = const(12)  # this many BLOCKS-ths of a unit,
_ERROR = const(13)  # which collect here
_DUE_US = const(14)  # when the last planned block should end, in 28 bits
_BLOCK_US = const(15)
_CEILING = const(16)  # the light at full duty, with 24 fractional bits
_GAIN = const(17)  # from light to level, with 10 fractional bits
_LOW = const(18)  # the fade's least level
_HIGH = const(19)  # and its greatest
_FINAL = const(20)  # its last, exactly

_POSITIONS = const(128 << 16)  # 128 knots


def most_level(most_duty: float, period: int, dead: int) -> int:
    """Under any ceiling, a period is never filled."""
    return period << 14 if most_duty >= 1 else min(int(most_duty * (period << 14)), period - dead - 1 << 14)


def under_period(level: int, period: int, dead: int) -> int:
    """Keep a level's pulses apart, or else fill the period, whichever is nearer.

    Dithering into a full period would join two pulses. A full one has no dead time, so gives all the light.
    """
    widest = period - dead - 1 << 14
    return widest + 0x4000 if level - widest >= dead + 1 << 13 else min(level, widest)


class Ramp:
    """Turns a held level or a fade into the core's state."""

    def __init__(
        self, period: int, dead: int, shortest: int, count: int, block_us: int, loop: int = 0
    ) -> None:
        """Levels and `shortest` are of light. The port makes each pulse `dead` counts longer."""
        self._period, self._dead = period, dead
        self.state = state = array("i", range(_FINAL + 1))
        state[_SHORTEST] = shortest
        state[_COUNT] = count
        state[_BLOCK_US] = block_us
        state[_LOOP] = loop
        self.rest(0)

    def rest(self, level: int) -> None:
        """Stand at a level, just after a pulse."""
        state = self.state
        state[LEFT] = state[_CARRY] = state[_LEAD] = state[_STEP] = 0
        state[_LEVEL] = state[GOAL] = level

    def is_under_shortest(self) -> bool:
        """Whether the level, or a fade's last two blocks, may be too low for a pulse in every period."""
        state = self.state
        lowest = state[GOAL]
        if state[_STEP] > 0:
            lowest = max(lowest - 2 * state[_STEP] * state[_COUNT], state[_LOW])
        return lowest >> 14 < state[_SHORTEST]

    def begin(self, fade: Fade, full: float, final: int) -> None:
        """Go from rest through what is left of a fade. `full` is the light at full duty."""
        state = self.state
        start = int(fade.percent() / 100 * _POSITIONS)
        span = int(fade.end / 100 * _POSITIONS) - start
        blocks = max(1, round(fade.left_ms() * 1000.0 / state[_BLOCK_US]))
        fade.begin()  # Only now, so that a new fade is planned from its very start.
        state[LEFT] = state[_BLOCKS] = blocks
        state[_POSITION] = start
        state[_STRIDE] = span // blocks
        state[_EXTRA] = span % blocks
        state[_ERROR] = 0
        state[_DUE_US] = ticks_us() & 0xFFFFFFF  # type: ignore[operator]
        state[_CEILING] = int(full * 0x1000000)
        state[_GAIN] = round(self._period / full)
        # A full period among shorter ones would join two pulses, so a fade stays one count under it.
        nearly_full = self._period - self._dead - 1 << 14
        final = min(final, nearly_full)
        state[GOAL] = min(state[GOAL], nearly_full)
        state[_LOW] = min(state[GOAL], final)
        state[_HIGH] = max(state[GOAL], final)
        state[_FINAL] = final

    def begin_late(self, us: int) -> None:
        """The first block of the fade just begun will play this long from now, so aim it further on."""
        state = self.state
        blocks, missed = state[_BLOCKS], us / state[_BLOCK_US]
        span = state[_STRIDE] * blocks + state[_EXTRA]
        state[LEFT] = max(blocks - int(missed), 1)
        state[_POSITION] += int(span * min(missed / blocks, 1))
        state[_DUE_US] = state[_DUE_US] + us & 0xFFFFFFF
