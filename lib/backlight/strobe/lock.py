"""Keeps a counter in step with VSYNC, by making its periods a little longer or shorter in each frame.

No period is ever cut short, so no pulse is, and the duty stays what it was whatever VSYNC does.
Times are in cycles of the counter's clock.
"""

from micropython import const

from backlight.strobe.beat import HEADROOM, TRIM, slew
from backlight.strobe.flash import NO_VSYNC, OUT_OF_RANGE, SPARE, STROBE_HZ, UNSTEADY, fits

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Counter, Frames

_ALIKE = 0.002  # Frames that differ by less have one rate. 59.94 Hz and 60 Hz do.
_ALIKE_SHIFT = const(9)
_LEAST_RUN = const(3)
_WARY_AFTER = const(3)  # Looks that found no steady rate. It then takes half a second of one.
_MOST_STRAYS = const(64)  # Between two looks. More are noise, which must not flood the processor.
# Once in step, frames are left out to spare the processor: for this long, and this much drift for each count.
_REST_S = 0.03
_DRIFT_S = 4.5e-6
_IN_STEP_SHIFT = const(12)  # These are parts of a frame.
_OUT_OF_STEP_SHIFT = const(8)


class Lock:
    """`look` finds VSYNC's rate. Once the counter runs at a multiple of it, `steer` brings that into step."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self.hz = 0.0
        """The steady rate; 0 if there is none."""
        self.trouble: str | None = NO_VSYNC
        """Why there is none."""
        self.in_step = False
        self._doubts = 0
        self._aim = 0, 0.0
        self._course: tuple[int, ...] | None = None
        self._every = 1
        # The interrupt cannot make room for a new name.
        self._shortest = self._longest = self._frame = self._error = self._counts = 0
        self._hits = self._strays = self._strayed = self._other = self._run = 0
        frames.listen(self._on_frame)

    def _on_frame(self, frame: int, position: int) -> int:
        """A hard interrupt. The edge that ended this frame came `position` after a period began."""
        if not self._shortest <= frame <= self._longest:
            self._on_stray(frame)
            return 0
        self._hits += 1
        self._frame = frame
        course = self._course
        if not course:
            return 0
        multiple, delay, far, caution, count, least, most, skipped = course
        period = frame // multiple
        # How early the periods begin. Past `far`, it is quicker to go the other way round.
        error = (position + delay) % period
        if error > far:
            error -= period
        self._error = error
        counts = (frame + error // caution + (count >> 1)) // count
        counts = most if counts > most else least if counts < least else counts
        if counts != self._counts:
            self._counts = counts
            self._frames.trim(counts)
        return skipped

    def _on_stray(self, frame: int) -> None:
        self._strays += 1
        self._strayed += frame >> _ALIKE_SHIFT
        if abs(frame - self._other) <= frame >> _ALIKE_SHIFT:
            self._run += 1
        else:
            self._other, self._run = frame, 1
        if self._strays == _MOST_STRAYS:
            self._frames.listen(None)

    def look(self) -> bool:
        """Judge the frames since the last look, a few frames ago. True if the verdict has changed."""
        hz, trouble, in_step = self.hz, self.trouble, self.in_step
        self._judge()
        return hz != self.hz or trouble != self.trouble or in_step != self.in_step

    def _judge(self) -> None:
        hits, strays, strayed = self._hits, self._strays, self._strayed << _ALIKE_SHIFT
        self._hits = self._strays = self._strayed = 0
        if strays >= _MOST_STRAYS:
            self._frames.listen(self._on_frame)
        if hits * self._every * self._frame > strayed:
            self._run = self._doubts = 0
            shift = _OUT_OF_STEP_SHIFT if self.in_step else _IN_STEP_SHIFT
            self.in_step = self._course is not None and abs(self._error) <= self._frame >> shift
            return
        other = self._other
        hz = self._frames.clock_hz / other if strays else 0
        if not strays or self._run < (hz / 2 if self._doubts >= _WARY_AFTER else _LEAST_RUN):
            self._doubts = self._doubts + 1 if strays else 0
            self.trouble = UNSTEADY if self._doubts > 1 else NO_VSYNC
            self._expect(0)
        elif fits(hz, STROBE_HZ):
            self.trouble = None
            self._expect(other)
        else:
            self.trouble = OUT_OF_RANGE
            self._expect(0)

    def _expect(self, frame: int) -> None:
        self.let_go()
        self._longest = 0
        self._shortest = int(frame * (1 - _ALIKE))
        self._longest = int(frame * (1 + _ALIKE))
        self._frame = frame
        self.hz = frame and self._frames.clock_hz / frame

    def exact_hz(self) -> float:
        """The last frame's rate, which can be a little off `hz`."""
        return self.hz and self._frames.clock_hz / self._frame

    def aim(self, multiple: int, delay_ms: float) -> float:
        """Have a period begin this long after each edge. Returns the part of the light that is safe.

        The shorter periods on the way into step would otherwise give more than was asked for.
        """
        if self._aim != (multiple, delay_ms):
            self.let_go()
            self._aim = multiple, delay_ms
        self._slew = TRIM if self.in_step else slew(multiple)
        return (1 - self._slew) * HEADROOM if self._slew > TRIM else 1

    def steer(self, counter: Counter, allowed_hz: tuple[float, float]) -> None:
        """Go for that aim, with a counter that now runs at that multiple."""
        frames, (multiple, delay_ms) = self._frames, self._aim
        frames.grip(counter)
        period, count_hz = frames.period, frames.clock_hz / frames.divider
        room = max(int(period * self._slew), 2)
        least = max(period - room, int(count_hz / (allowed_hz[1] * (1 + SPARE))) + 1)
        most = min(period + room, int(count_hz / (allowed_hz[0] * (1 - SPARE))))
        longer, shorter = max(most - period, 1), max(period - least, 1)
        far = int(period * frames.divider * (longer / (longer + shorter)))
        delay = int(frames.clock_hz / 1000 * delay_ms)
        every = min(int(self.hz * _REST_S), int(_DRIFT_S * count_hz / multiple)) if self.in_step else 1
        self._every = every = max(every, 1)
        # A new period waits for the present one to end. With few in a frame, its effect shows a frame late.
        caution = every + 2 if multiple < 4 else every
        self._course = multiple, delay, far, caution, multiple * frames.divider, least, most, every - 1

    def let_go(self) -> None:
        """Leave the counter at its own period."""
        self._course, self._every = None, 1
        self.in_step, self._error = False, self._frame
        if self._counts:
            self._counts = 0
            self._frames.trim(0)

    def intact(self) -> bool:
        return self._frames.intact()

    def close(self) -> None:
        self._frames.close()
        self.let_go()
