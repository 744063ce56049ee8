"""A dimming signal on CircuitPython's rp2pio, which DMA feeds with up to 2 s of a fade at a time.

With no state machine free, pwmio plays it. With no DMA channel free, each poll steps the fade.
"""

from array import array
from time import monotonic_ns

from microcontroller import delay_us
from micropython import const

from backlight.ports.circuitpy.port import pad, refills
from backlight.ports.circuitpy.pulses import Counter as Counter
from backlight.ports.circuitpy.pulses import Pulses as SteppedPulses
from backlight.ports.circuitpy.rp2_train import END_WAIT, LAST, Train

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output

_LEAD_MS = const(100)  # This much of a fade is sent first, and plays while the rest is worked out.
_MOST_PLANNING_MS = const(10)
_AHEAD_MS = const(2100)
_REFILL_MS = const(1000)
_KNOT_PERCENT = 3.2  # The curve is taken as straight over this much,
_STEP_PERCENT = 0.4  # and played in steps of this much, within these times.
_STEP_MS = (4, 16)
_EARLY_US = const(500)  # What the first pulse of a new machine may be out by.
_QUEUED = const(5)  # Words: four in the FIFO, and one being played.

_PUSH = array("H", (0x8000,))  # A program that might push keeps its FIFO short.
_NO_WAIT = array("I", (0,))


class Pulses(SteppedPulses):
    PACED = _on_pio = False
    _train: Train
    _planning_ms = 0
    _held: int | None = None
    _fade: Fade | None = None

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        super().__init__(outputs, timing)
        self._word_buffer = array("I", (0,))

    def adopt(self, timing: Timing) -> None:
        super().adopt(timing)
        # pwmio's floor stands unless min_hz lowers it, so that a level gives the same light on either.
        train = self._train
        self.floor = train.floor if train.lowers_floor else max(self.floor, train.floor)

    def retime(self, timing: Timing) -> None:
        """Other counts mostly need another program. The machine is replaced in a gap, which may stretch."""
        if not (self._on_pio and self.live):
            super().retime(timing)
            return
        old, quickest_us = self._train, int(1e6 / max(self.timing.hz, timing.hz))
        duty = self._fade.light() / self._full if self._fade else self.duty
        self.adopt(timing)
        new, self._train = self._train, old  # The old program counts what `_cancel` waits for.
        self._cancel()
        self._train, self._held = new, None
        if (old.program, old.hz) != (new.program, new.hz):
            word, took_us, left_us = old.hurried(duty) if duty else (old.dark, 0, 0)
            self.output.write(array("I", (word, old.dark)))
            began = monotonic_ns()
            self._let_go()
            self.start()
            # Early rather than late, for the gap's limit, but no sooner than the quicker period allows.
            due_us = max(left_us - _EARLY_US - new.dark_us(), quickest_us - took_us)
            delay_us(max(due_us - (monotonic_ns() - began) // 1000, 0))
        if duty:
            self.hold(duty)

    def fit(self, clock_hz: int) -> None:
        super().fit(clock_hz)
        self._train = Train(self.timing, clock_hz)

    def open(self) -> None:
        refills.append(self)

    def close(self) -> None:
        if self in refills:
            refills.remove(self)

    def take(self, duty: float) -> None:
        train, pin, dark = self._train, pad(self.pin), int(self.timing.inverted)
        self._on_pio = self.PACED = False
        self._fade, self._held = None, train.dark
        try:
            from rp2pio import StateMachine

            self.output = StateMachine(
                train.program,
                train.hz,
                init=train.init,
                may_exec=_PUSH,
                wrap=LAST,
                first_set_pin=pin,
                initial_set_pin_state=dark,
                first_out_pin=pin,
                initial_out_pin_state=dark,
                wait_for_txstall=False,
                user_interruptible=False,
            )
        except (ImportError, RuntimeError):
            if train.lowers_floor:
                raise RuntimeError("min_hz needs a PIO state machine, and none is free") from None
            super().take(duty)
            return
        self._on_pio = self.PACED = True
        if duty:
            self._play(train.pulse(duty)[0])

    def hold(self, duty: float) -> None:
        if not self._on_pio:
            super().hold(duty)
        elif self.live:
            self._play(self._train.pulse(duty)[0])
            self.duty = duty

    def reaches(self, duty: float) -> float:
        return self._train.reaches(duty) if self._on_pio else super().reaches(duty)

    def sync(self) -> None:
        """On PIO, `hold` and `idle` have waited already."""
        if not self._on_pio:
            super().sync()

    def idle(self) -> None:
        if not self._on_pio:
            super().idle()
        elif self.live:
            self._play(self._train.dark)
            self.duty = 0

    def stop(self, level: int = 0) -> None:
        super().stop(level)
        self._fade = None

    def _play(self, word: int) -> None:
        """Returns as the first such pulse begins."""
        self._cancel()
        if word != self._held:
            self._held = None
            self._word_buffer[0] = word
            self.output.write(self._word_buffer)
            self._held = word

    def _cancel(self) -> None:
        """The words in the FIFO cannot be taken back, but each can be cut down to one period."""
        fade = self._fade
        if fade:
            self.output.stop_background_write()
            if fade.left_ms() > self._unplanned_ms:
                train = self._train
                spacing_us = train.pulse(fade.light() / self._full)[1] * 1000 // (train.hz // 1000)
                for _ in range(_QUEUED - 1):
                    self.output.run(END_WAIT)
                    delay_us(spacing_us)
                self.output.run(END_WAIT)
            self._fade = None

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        fade.begin()
        if self._on_pio and self.live:
            self._cancel()
            # The fade goes on while its first part is worked out. Allow as long as that took last time.
            left_ms = fade.left_ms()
            self._full, self._unplanned_ms, self._owed = full, left_ms - self._planning_ms, 0
            self._fade, self._held, self._playing = fade, None, _NO_WAIT
            try:
                # Until its first buffer has ended, rp2pio makes the next one wait.
                self.output.background_write(_NO_WAIT)
            except OSError:
                self._fade, self.PACED = None, False
            else:
                self.PACED = True
                self._send(fade, _LEAD_MS)
                self._planning_ms = min(left_ms - fade.left_ms(), _MOST_PLANNING_MS)
                if self._unplanned_ms:
                    self._send(fade, _AHEAD_MS)

    def refill(self) -> None:
        fade = self._fade
        if fade and self.live and self._unplanned_ms > 0:
            ahead_ms = fade.left_ms() - self._unplanned_ms
            if ahead_ms >= _REFILL_MS:
                return
            output = self.output
            pending = output.pending_write if hasattr(output, "pending_write") else output.pending
            if ahead_ms <= 0 or pending:  # The light has stood still, for want of a poll or an interrupt.
                self.glide(fade, self._full)
            else:
                self._send(fade, _AHEAD_MS)

    def _send(self, fade: Fade, ahead_ms: int) -> None:
        """Queue the fade from where the last buffer ends until this long from now."""
        left_ms, light = fade.left_ms(), fade.curve.light
        rest_ms = max(left_ms - ahead_ms, 0)
        ms, words = self._unplanned_ms - rest_ms, array("I")
        if ms > 0:
            first = fade.percent(left_ms - self._unplanned_ms)
            span = fade.percent(left_ms - rest_ms) - first
            parts = int(min(abs(span) / _KNOT_PERCENT, ms / _STEP_MS[0])) + 1
            duties = [light(first + span * part / parts) / self._full for part in range(parts + 1)]
            steps = max(min(abs(span) / _STEP_PERCENT, ms / _STEP_MS[0]), ms / _STEP_MS[1])
            self._owed = self._train.ramp(words, duties, int(steps / parts) + 1, ms, self._owed)
        if not rest_ms:
            words.append(self._train.pulse(light(fade.end) / self._full)[0])
        if words:
            self._before, self._playing = self._playing, words  # DMA may be reading either.
            self.output.background_write(words)
        self._unplanned_ms = rest_ms
