"""What every driver does unless it says otherwise: one dimming signal, and EN.

A driver never sleeps. Its steps are generators, which yield the milliseconds to let pass. Each step is safe
to repeat, and right even if the last was cut short. "Light" is mean current as a fraction of full scale.
"""

from micropython import const

from backlight.chips.plain_outputs import Outputs
from backlight.dimming.curve import Fade
from backlight.engine import ENGINE
from backlight.intent import DARK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from backlight.dimming.curve import Curve
    from backlight.intent import Output
    from backlight.options.setup import Setup
    from backlight.ports.contract import Counter, Pulses

    Waits = Iterator[int]

STEP_MS = const(10)
"""How often a register or an analogue input is stepped in a fade."""
EN_LOW_MS = const(10)  # No datasheet says how long a toggle must be.
_PATIENCE_MS = const(100)  # For the port to finish a fade that is past its time.


def give_way() -> Waits:
    """Before slow work, such as planning a fade: leave it to the next tick, if this one has had its time."""
    if not ENGINE.has_time():
        yield 1


def until_ready(counter: Counter) -> Waits:
    """Until its last duty is next. Where periods are left out, other pulses may be queued before it."""
    while ms := counter.hold_in_ms():
        yield ms


def until_played(counter: Counter) -> Waits:
    """Until its last duty has reached the pins."""
    while ms := counter.sync_in_ms():
        yield ms
    counter.sync()


class Driver:
    """The controller calls `apply`, `check` and `cut`. The backlight calls `open`, `describe` and `close`.

    A chip's class has a constructor, which checks its options and touches no hardware, and overrides the
    steps in which it differs.
    """

    OPTIONS: tuple[str, ...] = ()
    NEEDS: tuple[str, ...] = ()
    """The ports' modules that are installed only for a chip that names them here."""
    RESISTOR = "riset_ohm"
    """The option that `set_current` needs."""
    SLOWEST_HZ = 0
    """How slow a strobe or `sync` may make the pulses, if no datasheet and no `min_hz` says."""

    pulses: Pulses
    floor: float
    curve: Curve
    dimming: tuple[str, int] | None
    """The role of the pin that is pulsed, and its lit level."""
    refresh: Callable[[], None]
    """Has the controller apply its output afresh."""

    def __init__(self, setup: Setup) -> None:
        self.port = setup.port
        self.pins = setup.pins
        self.counters = setup.counters
        self.options = setup.in_force
        """`configure` changes these, and `floor`, `ceiling`, `curve` and `full_ma`, at any time."""
        self.ceiling = setup.max_output
        self.full_ma: float | None = None
        self.watch_ms = 0
        """How often `check` must run while lit, if the chip can report a fault."""
        self.rests: dict[str, int] = {}
        self.outputs = Outputs(self.port, self.pins, self.rests)
        self.strobe: Any = None
        """What flashes the light: a pin that is wired for that, or else `pacer`."""
        self.pacer: Any = None
        """What gives the pulses another rate, while a strobe or the option `sync` needs that."""

        self.lit = self.is_cut = self.inherited = False
        self.fade: Fade | None = None
        self.raw: float | None = None
        """The light that a write to a register has left, until the next request."""
        self.restart = False
        """Set this to have EN toggled on the way to the next output."""
        self.errand: Waits | None = None
        """Set this to have some other steps taken, once the output is shown."""
        self.busy = False
        """From the first of some steps to the last. It stays true if they are cut short."""
        self._steps: Waits | None = None
        self._paused_at = self._pause_ms = 0
        self._wanted = DARK
        self._shown: Output | None = DARK

    def open(self, inherit: bool) -> None:
        """Take the pins, dark. With `inherit`, the last run's light stays on until the first `apply`."""
        gate = self.outputs.gate()
        self._switch_off = self.port.switch(self.pins[gate], self.outputs.dark_level(gate))
        self.inherited = inherit and self.outputs.may_be_lit()
        if self.inherited:
            self._shown = None
        else:
            self.outputs.rest()
        if hasattr(self, "pulses"):
            self.pulses.open()

    def apply(self, output: Output) -> int:
        """Go towards this output. Returns the milliseconds until it wants to run again, or 0."""
        if self._steps and self._wanted.is_lit() and not output.is_lit():
            self._steps = None  # Going dark waits for nothing.
        self._wanted = output
        if self.busy or self._shown is not output or self.errand:
            wait_ms = self._take_steps()
            if wait_ms:
                return wait_ms
        return self._keep_fading(self.fade) if self.fade else 0

    def shows(self, output: Output) -> bool:
        return self._shown is output and not (self.busy or self.errand or self.is_cut)

    def check(self) -> bool:
        """Look at the hardware, while lit. True asks for the output to be applied afresh."""
        return not self._intact()

    def cut(self) -> None:
        """Put the light out now, and keep it so until `is_cut` is cleared. A hard interrupt may call this."""
        self.is_cut = True
        self._switch_off()

    def describe(self, status: dict[str, Any]) -> None:
        """Add what the chip is doing to the status."""
        share = self.strobe.share() if self.strobe else 1
        clashes = [each.clash() for each in self.counters + [self.strobe, self.pacer] if each]
        status["output"] = self._delivered(self.light()) * share if self.lit and not self.is_cut else 0
        status["floor"] = self.floor * share
        status["fault"] = self.fault()
        status["strobe"] = self.strobe and self.strobe.describe()
        status["sync"] = self.pacer and self.pacer.describe_sync()
        status["clash"] = ([clash for clash in clashes if clash] or [None])[0]

    def close(self) -> None:
        if hasattr(self, "pulses"):
            self.pulses.close()
        self.outputs.release()

    def fault(self) -> str | None:
        """What the chip itself has reported."""
        return None

    def light(self) -> float:
        """What is asked of a lit chip at this moment."""
        fade = self.fade  # Read once: a tick may end it at any moment.
        return fade.light() if fade else self.curve.light(self._wanted.start)

    def check_strobe(self) -> None:
        """Raise ValueError if the chip cannot flash as it is set up."""

    # From one output to the next

    def _take_steps(self) -> int:
        """Until one has to wait, and then return for how long. `_steps` is empty while they run."""
        while self.busy or self._shown is not self._wanted or self.errand:
            if self._steps:
                left_ms = self._pause_ms - self.port.since(self._paused_at)
                if left_ms > 0:
                    return left_ms
                steps, self._steps = self._steps, None
            elif self.busy or self._shown is not self._wanted or not self.errand:
                steps = self._reach(self.busy)
            else:
                steps, self.errand = self.errand, None
            self.busy = True
            for ms in steps:
                self._steps, self._paused_at, self._pause_ms = steps, self.port.ticks_ms(), ms
                return ms
            self.busy = False
        return 0

    def _reach(self, cut_short: bool) -> Waits:
        """A newer output can come during any wait, so this looks at `_wanted` afresh after each."""
        self._shown = self.fade = None
        if self.restart or not self._wanted.is_lit() or (cut_short and not self.lit):
            self.lit = self.inherited = False
            yield from self._power_down()
            if self.restart:
                yield EN_LOW_MS
                self.restart = False
        if not self._wanted.is_lit():
            self._shown = self._wanted
            return
        if not self.lit:
            if self.pacer:
                yield from self.pacer.prepare(self._wanted)
            yield from self._power_up(self.curve.light(self._wanted.start))
            self.lit, self.inherited = True, False
        elif cut_short or not self._intact():
            yield from self._repair()
        output = self._wanted
        if self.pacer:
            yield from self.pacer.prepare(output)
        yield from self._hold(self.curve.light(output.start))
        if output.start != output.end:
            yield from give_way()
            fade = Fade(self.port, self.curve, output.start, output.end, output.ms)
            if output.began is not None:  # Its time has been running during the waits.
                fade.begin(max(output.left_ms(self.port.ticks_ms()), 1))
            yield from self._glide(fade)
            self.fade = fade
        self._shown = output

    def _keep_fading(self, fade: Fade) -> int:
        left_ms = fade.left_ms()
        if left_ms > 0:
            step_ms = self._follow(fade)
            return step_ms if 0 < step_ms < left_ms else left_ms
        is_playing = hasattr(self, "pulses") and self.pulses.busy()
        return 2 if is_playing and left_ms > -_PATIENCE_MS else 0

    def _begin(self, steps: Waits) -> None:
        """Have the next `apply` take these steps."""
        self._steps, self._pause_ms, self.busy = steps, 0, True

    def _enable(self) -> None:
        self.outputs.enable(not self.is_cut)
        if self.is_cut:  # Perhaps only since the line above looked.
            self.cut()

    def _intact(self) -> bool:
        """Whether the hardware is as this driver left it."""
        for counter in self.counters:
            if not counter.intact():
                return False
        return self.outputs.intact()

    # The steps in which chips differ

    def _power_up(self, light: float) -> Waits:
        """EN rises only once the dimming signal is idle. `_hold` comes next."""
        self.pulses.start()
        self._enable()
        yield from ()

    def _power_down(self) -> Waits:
        """The pulse under way ends first, then EN falls, then the other pins rest."""
        self.pulses.idle()
        yield from until_played(self.pulses)
        self.outputs.enable(False)
        self.pulses.stop(self.outputs.dark_level("pwm"))

    def _repair(self) -> Waits:
        """Put right what other code has changed, or an exception left half done. `_hold` comes next."""
        for counter in self.counters:
            counter.repair()
        self.outputs.repair()
        if self.is_cut:
            self.cut()
        yield from ()

    def _hold(self, light: float) -> Waits:
        self.pulses.hold(light)
        yield from until_ready(self.pulses)

    def _glide(self, fade: Fade) -> Waits:
        """Start a fade from the light being held."""
        self.pulses.glide(fade)
        yield from ()

    def _follow(self, fade: Fade) -> int:
        """Do the part of a fade that the port does not. Returns when more is due, or 0."""
        if self.pulses.PACED:
            return self.port.refill()
        self.pulses.hold(fade.light())
        return 1

    def _delivered(self, light: float) -> float:
        """The light that the chip gives for this one. A timer's rounding counts once it passes 0.5 %."""
        reached = self.pulses.reaches(light) if light >= self.pulses.floor else light
        return reached if abs(reached - light) > light / 200 else light
