"""Pulses on CircuitPython's pwmio. No other code can take its pin or its timer, but the clock can change."""

import math

import microcontroller
from micropython import const
from pwmio import PWMOut

from backlight.ports.circuitpy.port import RP2, pad, release, sleep_ms, write

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output


def _rp2_period(clock_hz: int, hz: int) -> tuple[int, int]:
    """The counts in a period, and the divider in sixteenths, that pwmio picks for this request."""
    if hz > clock_hz >> 16:
        return clock_hz // hz, 16
    return 65535, ((clock_hz >> 12) + (hz + 1) // 2) // hz


class Counter:
    """One pulse in every period, of a whole number of counts."""

    output: Any = None
    """What has the pin, or last had it."""
    live = False
    """Whether `output` is making pulses."""
    duty = 0.0
    """What was last held."""
    _started = False
    _refusal: str | None = None

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        if len(outputs) > 1:
            raise ValueError("CircuitPython cannot switch two pins on one edge: wire one pin to both inputs")
        self.pin = outputs[0][0]
        self.adopt(timing)

    def adopt(self, timing: Timing) -> None:
        """Work out the counts and the floor."""
        self.timing = timing
        self.fit(microcontroller.cpu.frequency)
        self._clock_hz = microcontroller.cpu.frequency
        self.floor = (self._least - self._dead) / self._counts

    def retime(self, timing: Timing) -> None:
        """pwmio can neither change its frequency nor say when a period begins.

        So the pulse under way is let end, and a new output starts. That one gap can be out by a period.
        """
        hz, pulse_us = self._hz, (self.duty + self._dead / self._counts) * 1e6 / self._hz
        self.adopt(timing)
        if self.live and self._hz != hz:
            if self.duty < 1:
                self.output.duty_cycle = 65535 * timing.inverted
                microcontroller.delay_us(int(max(pulse_us * 1.04, 1e6 / timing.allowed_hz[1])) + 1)
            self._let_go()
            self.start(self.duty)
        elif self.duty:
            self.hold(self.duty)

    def fit(self, clock_hz: int) -> None:
        """Work out the counts for this clock."""
        timing = self.timing
        self._hz = round(timing.hz)
        if RP2:
            # Under 1.9 kHz pwmio misses by up to 3 %. Ask for what lands inside the chip's range.
            low, high = timing.allowed_hz
            while True:
                self._counts, divider = _rp2_period(clock_hz, self._hz)
                real_hz = clock_hz * 16 / divider / self._counts
                if low * 0.9999 <= real_hz <= high * 1.0001:
                    break
                self._hz += 1 if real_hz < low else -1
            # A fractional divider can take a clock off a pulse.
            self._dead = timing.dead(clock_hz * 16, divider)
            self._least = timing.shortest(clock_hz * 16, divider, self._counts) + (divider % 16 > 0)
        else:
            # pwmio picks the timer and rounds widths down. Half the processor's clock is the slowest timer's,
            # and a whole count of it is a whole number of the faster one's.
            self._counts = min(clock_hz // 2 // self._hz, 32768)
            least = max(timing.least_duty, timing.shortest_ns * 1e-9 * self._hz)
            self._dead = int(timing.dead_ns * 1e-9 * self._hz * self._counts)
            whole = max(math.ceil(least * self._counts - 0.001), self._dead + 1)
            self._least = whole + (self._counts == 32768)

    def start(self, duty: float = 0) -> None:
        self._started = True
        if self.intact():
            if duty:
                self.hold(duty)
            return
        self.idle()
        self.sync()
        self._let_go()
        clock_hz = microcontroller.cpu.frequency
        if clock_hz != self._clock_hz:
            self.fit(clock_hz)
            self._clock_hz = clock_hz
        release(self.pin)
        try:
            self.take(duty)
        except (RuntimeError, ValueError) as error:
            write(self.pin, self.timing.inverted)
            self._refusal = f"{pad(self.pin)} cannot pulse: {error}"
            raise OSError(self._refusal) from None
        self._refusal = None
        self.live, self.duty = True, duty

    def take(self, duty: float) -> None:
        """Make `output`."""
        word = self._word(duty) if duty else 65535 * self.timing.inverted
        try:
            self.output = PWMOut(pad(self.pin), frequency=self._hz, duty_cycle=word)
        except (RuntimeError, ValueError) as error:
            raise RuntimeError(f"another PWMOut has its timer ({error})") from None
        if not duty:
            self.sync()

    def _at_pin(self, duty: float, may_fill: bool = True) -> float:
        """The duty with its dead time. Near the top it keeps a gap or fills the period, as is nearer."""
        if not self._dead:
            return duty
        dead, widest = self._dead / self._counts, 1 - 2 / self._counts
        return 1 if may_fill and 2 * duty > 1 + widest - dead else min(duty + dead, widest)

    def _light(self, at_pin: float) -> float:
        return 1 if at_pin >= 1 else at_pin - self._dead / self._counts

    def _most(self) -> float:
        return self._at_pin(self.timing.most_duty, self.timing.most_duty == 1)

    def _rp2_width(self, duty: float) -> int:
        counts = self._counts
        return max(min(round(self._at_pin(duty) * counts), int(self._most() * counts)), self._least)

    def _word(self, duty: float) -> int:
        counts, most, inverted = self._counts, self._most(), self.timing.inverted
        if RP2:
            high = counts - self._rp2_width(duty) if inverted else self._rp2_width(duty)
            return 65535 if high == counts else round(high * 65534.0 / (counts - 1))
        # Rounding down makes an active-low pulse longer, by up to a count.
        most = most if most == 1 else most - inverted / counts
        word = min(round((self._at_pin(duty) + 0.25 / counts) * 65535), int(most * 65535))
        word = max(word, round((self.floor + self._dead / counts) * 65535) + 2)
        return 65535 - word if inverted else word

    def hold(self, duty: float) -> None:
        if self.live:
            self.output.duty_cycle = self._word(duty)
            self.duty = duty

    def reaches(self, duty: float) -> float:
        if RP2:
            return self._light(self._rp2_width(duty) / self._counts)
        clock_hz, hz = self._clock_hz, self._hz
        if clock_hz > 100_000_000:
            # Some timers then run at half the clock, and pwmio does not say which it took.
            return self._light(self._at_pin(duty))
        counts = clock_hz // ((clock_hz // (65536 * hz) + 1) * hz)
        high = self._word(duty) * counts // 65535
        return self._light((counts - high if self.timing.inverted else high) / counts)

    def intact(self) -> bool:
        return not self._started or (self.live and microcontroller.cpu.frequency == self._clock_hz)

    def repair(self) -> None:
        if self._started:
            self.start()

    def clash(self) -> str | None:
        return self._refusal or (None if self.intact() else "other code has changed the processor's clock")

    def sync(self) -> None:
        if self.output:
            sleep_ms(1100 // self._hz + 1)

    def sync_in_ms(self) -> int:
        return 0

    hold_in_ms = sync_in_ms

    def idle(self) -> None:
        if self.live:
            self.output.duty_cycle = 65535 * self.timing.inverted
            self.duty = 0

    def _let_go(self) -> None:
        self.live = False
        if self.output:
            self.output.deinit()
            self.output = None

    def stop(self, level: int = 0) -> None:
        self._started = False
        self._let_go()
        write(self.pin, level)


class Pulses(Counter):
    """Each poll steps a fade."""

    PACED = False

    def busy(self) -> int:
        return 0

    def open(self) -> None:
        """There is nothing to claim before `start`."""

    def close(self) -> None:
        """`stop` has released everything."""

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        fade.begin()
