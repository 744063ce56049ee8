"""A backlight's strobe and its frame lock: the task that watches VSYNC, and tells a pin how to pulse.

Both are the port's usual pulses at another rate, so levels and fades play as they always do. A strobe has one
pulse in each frame, and dimming shortens it. While there is a strobe, the frame lock rests.
"""

from micropython import const

from backlight.engine import ENGINE, Task
from backlight.strobe.beat import TOO_DIM, Beat, follows, for_flashes
from backlight.strobe.flash import NO_VSYNC, OUT_OF_RANGE, rates
from backlight.strobe.scaled import ScaledPulses

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from backlight.chips.driver import Driver, Waits
    from backlight.dimming.timing import Timing
    from backlight.intent import Output
    from backlight.ports.contract import Pulses
    from backlight.strobe.flash import Flash
    from backlight.strobe.lock import Lock

    class Pin(Protocol):
        """What flashes, or runs in step with VSYNC."""

        pulses: ScaledPulses
        allowed_hz: tuple[float, float]
        shortest_ms: float

        @property
        def counter(self) -> Any:
            """What makes its pulses at present."""

        def adopt(self, usual: Timing) -> None: ...
        def is_retimed(self) -> bool:
            """Whether it has given the dimming input another timing than the usual one."""

        def least_light(self, beat: Beat) -> float:
            """The least that it can give so, if steady light can give less. Otherwise 0."""

        def play(self, beat: Beat, spare: float, light: float) -> Waits:
            """Pulse so, with this part of the light. The driver's `hold` comes next. Safe to repeat."""


_LOOK_MS = const(100)
_LOCKED_LOOK_MS = const(200)
_FIRST_GUESS_HZ = const(60)
_GAP_MS = 0.05  # No frame is made so short that less is left after a flash.


class Strobe(Task):
    def __init__(self, driver: Driver, make_pin: Callable[[Driver, ScaledPulses], Pin]) -> None:
        super().__init__()
        self.driver = driver
        self.pulses = ScaledPulses(driver.pulses, self._rest)
        self.flasher: Any = make_pin(driver, self.pulses)
        self._plain = driver.strobe  # The strobes that a pin of its own plays alone.
        self.flash: Flash | None = None
        self.sync: Any = None
        """The frame lock's own part, if the option is set."""
        self._make_lock: Callable[[Any], Lock] | None = None
        self._pin: Any = self.flasher
        self._lock: Lock | None = None
        self._beat = Beat()
        self._hz = 0.0  # Of the flashes, or of the last that followed VSYNC.
        self._is_active = self._knew_rate = False
        self._clash: str | None = None

    def ask(self, flash: Flash | None, sync: Any, make_lock: Callable[[Any], Lock] | None) -> None:
        """These have been checked. The next output plays them."""
        if flash and not flash.hz:
            low, high = rates(self.flasher.allowed_hz)
            last_hz = self._hz if self.flash and not self.flash.hz else _FIRST_GUESS_HZ
            self._hz = max(min(last_hz, high, flash.fastest_hz()), low)
        elif flash:
            self._hz = flash.hz  # type: ignore[assignment]
        self._knew_rate &= bool(flash and self.flash and flash.options() == self.flash.options())
        self.flash, self.sync, self._make_lock = flash, sync, make_lock
        self.driver.pacer, self.driver.pulses = self, self.pulses
        self.driver.strobe = self if flash else self._plain

    def adopt(self, steady: Pulses) -> bool:
        """Take these pulses' timing and floor for steady light. True if it is left to this to retime."""
        self.pulses.floor = steady.floor
        for pin in self._pin, self.flasher, self.sync and self.sync.pin:
            if pin:
                pin.adopt(steady.timing)
        return bool(self._pin.is_retimed())

    # The driver's steps

    def prepare(self, output: Output) -> Waits:
        """Get the pins ready for it."""
        light = self.driver.curve.light(output.start)
        brightest = max(light, self.driver.curve.light(output.end))
        flash, sync = self.flash, self.sync
        pin = sync.pin if sync and not flash else self.flasher
        if pin is not self._pin:
            self._close_lock()
            yield from self._pin.play(Beat(), 1, light)
            self._pin = pin
        self._watch(not flash.hz if flash else bool(sync))
        lock, beat = self._lock, self._plan(brightest)
        if lock and (beat.hz != self._beat.hz or not beat.multiple):
            lock.let_go()
        self._beat = beat
        if lock and beat.multiple:
            yield from pin.play(beat, lock.aim(beat.multiple, flash.delay_ms if flash else 0), light)
            low, high = pin.allowed_hz
            lock.steer(pin.counter, (low, min(high, 1000 / (flash.pulse_ms + _GAP_MS)) if flash else high))
        else:
            yield from pin.play(beat, 1, light)
        self._is_active = True
        if not (self.flash or self.sync):
            self.driver.pacer, self.driver.pulses = None, self.pulses.real

    def _plan(self, light: float) -> Beat:
        flash, lock, pin = self.flash, self._lock, self._pin
        reason = lock.trouble if lock else self._clash
        if not flash:
            return self.sync.plan(lock.hz, light) if lock and lock.hz else Beat(0, 0, reason)
        if lock and lock.hz:
            if follows(pin, flash, lock.hz):
                self._hz = lock.hz
            else:
                reason = OUT_OF_RANGE
        return for_flashes(pin, flash, self._hz, reason, light)

    def _watch(self, wanted: bool) -> None:
        """With no hardware free for it, that is as if there were no VSYNC."""
        if self._lock and not (wanted and self._lock.intact()):
            self._close_lock()
        self._clash = None
        if wanted and self._make_lock and not self._lock:
            try:
                self._lock = self._make_lock(self._pin.counter)
            except OSError as error:
                self._clash = str(error)
            else:
                ENGINE.add(self)
                self.wake()

    def _close_lock(self) -> None:
        if self._lock:
            ENGINE.remove(self)
            self._lock.close()
            self._lock = None

    def _rest(self) -> None:
        """The light is going out."""
        if self._is_active:
            self._knew_rate, self._is_active = self._is_following(), False
        self._close_lock()

    def run(self) -> int:
        lock = self._lock
        if not lock:
            return 0
        if lock.look() or not (lock.in_step or lock.intact()):
            self.driver.refresh()
        return _LOCKED_LOOK_MS if lock.in_step else _LOOK_MS

    # The status

    def _is_following(self) -> bool:
        return bool(self._lock and self._beat.multiple)

    def knows_rate(self) -> bool:
        """Whether `share` can be relied on. A strobe that is idle goes by its last lock."""
        flash = self.flash
        if not flash or flash.hz or flash.keep_brightness:
            return True
        return self._is_following() if self._is_active else self._knew_rate

    def is_locking(self) -> bool:
        return self._is_active and not self.knows_rate()

    def share(self) -> float:
        """The mean light, as a part of what the level asks for."""
        return self.flash.share(self._hz) if self.flash and not self.flash.keep_brightness else 1

    def clash(self) -> str | None:
        return self._clash or (self._plain.clash() if self._plain else None)

    def describe(self) -> dict[str, Any] | None:
        flash, beat, lock, driver = self.flash, self._beat, self._lock, self.driver
        if not flash:
            return None
        reason = beat.reason if driver.lit else None
        if not driver.lit:
            state = "idle"
        elif reason == TOO_DIM:
            state = TOO_DIM
        elif flash.hz:
            state = "free"
        elif lock and beat.multiple:
            state = "locked" if lock.in_step else "locking"
        else:
            state = NO_VSYNC
        hz = (lock and beat.multiple and lock.exact_hz()) or self._hz
        light = driver.light() if driver.lit and flash.keep_brightness else 0
        return flash.options() | {
            "state": state,
            "reason": reason,
            "hz": hz,
            "duty": flash.share(hz),
            "flashing": driver.lit and beat.hz > 0,
            "limited": bool(light and 0 < driver._delivered(light) < 0.99 * light),
        }

    def describe_sync(self) -> Any:
        resting = "strobing" if self.flash else None if self.driver.lit else "idle"
        return self.sync and self.sync.describe(Beat(0, 0, resting) if resting else self._beat, self._lock)
