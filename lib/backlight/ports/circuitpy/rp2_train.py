"""A PIO program that makes a train of pulses, and the words that it plays.

At the start of each period it takes one word, if there is one. Without one it repeats the last pulse, so a
level holds with no DMA and no interrupt. From the lowest bit up, the two kinds of word are:

    pulse   1, the lit count (0 for none), the pin's level after it, the gap's count
    wait    0, how many more periods pass before the next word is taken
"""

from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.timing import Timing

LAST = const(14)
"""The instruction after which the program starts again."""
END_WAIT = array("H", (0xE020,))  # set x, 0
"""Safe to force at any point of the program."""

_COUNT_BITS = const(30)  # The lit count's and the gap's together.
_MOST_UNIT = const(32)
_LIT_EXTRA = const(2)  # Cycles beyond each count.
_GAP_EXTRA = const(11)
_IDLE_BIT = const(12)  # The gap's count while dark is this bit alone.


def _program(lit_bits: int, unit: int, dark: int) -> array[int]:
    """X counts a wait, Y counts cycles, and ISR keeps the pulse. A new pulse comes one cycle late."""
    # fmt: off
    return array("H", (
        0x004F,                            #        jmp x-- wait
        0xE020,                            #        set x, 0
        0x8080,                            #        pull noblock    With no word this copies X: a wait of 0.
        0x6041,                            #        out y, 1
        0x0066,                            #        jmp !y count
        0x60DF,                            #        out isr, 31
        0x603F,                            # count: out x, 31
        0xA0E6,                            # play:  mov osr, isr
        0x6040 | lit_bits,                 #        out y, lit_bits
        0x006C,                            #        jmp !y end
        0xE001 ^ dark,                     #        set pins, lit
        0x008B,                            # lit:   jmp y-- lit
        0x6001,                            # end:   out pins, 1
        0x6040 | _COUNT_BITS - lit_bits,   #        out y, the rest
        0x008E | unit - 1 << 8,            # gap:   jmp y-- gap [unit - 1]
        0x0407,                            # wait:  jmp play [4]
    ))
    # fmt: on


def _idle(lit_bits: int, dark: int) -> array[int]:
    """Run once before the program, to put the dark pulse in ISR."""
    # fmt: off
    return array("H", (
        0xE020,                               # set x, 0
        0xA0C3,                               # mov isr, null
        0xE040 | dark,                        # set y, dark
        0x4041,                               # in y, 1
        0x4060 | _IDLE_BIT,                   # in null, _IDLE_BIT
        0xE041,                               # set y, 1
        0x4040 | 31 - _IDLE_BIT - lit_bits,   # in y, the rest
    ))
    # fmt: on


class Train:
    """Under the shortest pulse the period grows. The floor is that of leaving whole periods out."""

    def __init__(self, timing: Timing, clock_hz: int) -> None:
        most_counts = 0x7FFF
        while True:
            divider, period, shortest, longest = timing.fit(clock_hz, most_counts)
            lit_bits = 1
            while period >> lit_bits:
                lit_bits += 1
            self.lowers_floor = longest >= 2 * period
            if self.lowers_floor:
                longest -= longest % period
            # A gap that its bits cannot count in cycles is counted in units of several.
            unit = (longest >> _COUNT_BITS - lit_bits) + 1
            if unit <= _MOST_UNIT:
                break
            most_counts >>= 1
        dark = int(timing.inverted)
        self.hz = -(-clock_hz // divider)
        """The machine's clock. CircuitPython makes a whole divider of it only when it is rounded up."""
        self.program = _program(lit_bits, unit, dark)
        self.init = _idle(lit_bits, dark)
        self._period, self._unit, self._gap_shift = period, unit, lit_bits + 2
        self._shortest = max(shortest, _LIT_EXTRA + 1)
        self._dead = dead = timing.dead(clock_hz, divider)
        self.floor = (self._shortest - dead) / longest
        self._widest = min(int(timing.most_duty * period) + dead, period - _GAP_EXTRA - unit)
        # The program needs a gap of its own, so the last few widths are played as the nearest that it has.
        self._full_from = (period + dead + self._widest) / 2 if timing.most_duty == 1 else 3 * period
        self._most_gap = (longest - (longest > period) - self._shortest - _GAP_EXTRA) // unit
        self._pulse = 1 | dark << lit_bits + 1
        self._full = self._pulse ^ 2 << lit_bits | self._widest - _LIT_EXTRA << 1
        self.dark = self._pulse | 1 << _IDLE_BIT + self._gap_shift

    def pulse(self, duty: float) -> tuple[int, int]:
        """The word for this duty, and the cycles from one of its pulses to the next."""
        spacing, width = self._period, duty * self._period + self._dead
        if width < self._shortest:
            width = self._shortest
            spacing = int((width - self._dead) / duty) + 1
        elif width > self._full_from:
            return self._full, spacing
        else:
            width = max(min(round(width), self._widest), self._shortest)
        gap = min(-((width + _GAP_EXTRA - spacing) // self._unit), self._most_gap)
        word = self._pulse | width - _LIT_EXTRA << 1 | max(gap - 1, 0) << self._gap_shift
        return word, width + _GAP_EXTRA + gap * self._unit

    def reaches(self, duty: float) -> float:
        """The duty that its word really plays."""
        word, spacing = self.pulse(duty)
        if word == self._full:
            return 1
        lit_bits = self._gap_shift - 2
        lit_count = (word >> 1) & ((1 << lit_bits) - 1)
        return (lit_count + _LIT_EXTRA - self._dead) / spacing

    def hurried(self, duty: float) -> tuple[int, int, int]:
        """Its word with a gap of 100 us at most, the microseconds that it takes, and those that are cut."""
        word, spacing = self.pulse(duty)
        units = max((word >> self._gap_shift) - self.hz // (10_000 * self._unit), 0)
        cut = units * self._unit
        return word - (units << self._gap_shift), self._us(spacing - cut), self._us(cut)

    def dark_us(self) -> int:
        """How long a word can take to be noticed while dark."""
        return self._us(self._unit << _IDLE_BIT)

    def _us(self, cycles: int) -> int:
        return cycles * 1000 // (self.hz // 1000)

    def ramp(self, words: array[int], duties: list[float], steps: int, ms: int, owed: int) -> int:
        """Add the words that pass evenly through these duties, in that many steps from each to the next.

        Periods do not fill a step exactly, so the cycles still `owed` go in and come out.
        """
        step, spare = divmod(ms * self.hz // 1000, steps * (len(duties) - 1))
        owed += spare
        for index in range(1, len(duties)):
            rise = (duties[index] - duties[index - 1]) / steps
            duty = duties[index - 1] - rise / 2
            for _ in range(steps):
                duty += rise
                owed += step
                if owed > 0:
                    word, spacing = self.pulse(duty)
                    periods = (owed - 1) // spacing + 1
                    owed -= periods * spacing
                    words.append(word)
                    if periods > 1:
                        words.append(periods - 2 << 1)
        return owed
