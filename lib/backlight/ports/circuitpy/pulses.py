"""Pulses on CircuitPython's pwmio."""

import math

import microcontroller
from micropython import const
from pwmio import PWMOut

from backlight.ports.circuitpy.port import RP2, pad, release, sleep_ms, write

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output


def _rp2_period(clock_hz: int, hz: int) -> tuple[int, int]:
    """The counts in a period, and the divider in sixteenths, that pwmio picks for this request."""
    if hz > clock_hz >> 16:
        return clock_hz // hz, 16
    return 65535, ((clock_hz >> 12) + (hz + 1) // 2) // hz


class Pulses:
    """One pulse in every period, of a whole number of counts."""

    PACED = False
    busy = 0

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        if len(outputs) > 1:
            raise ValueError("CircuitPython cannot switch two pins on one edge: wire one pin to both inputs")
        self._pin = outputs[0][0]
        self._inverted = timing.inverted
        self._pwm: PWMOut | None = None
        self._hz = round(timing.hz)
        clock_hz = microcontroller.cpu.frequency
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
            self._least = timing.shortest(clock_hz * 16, divider, self._counts) + (divider % 16 > 0)
            self.floor = self._least / self._counts
        else:
            # pwmio picks the timer and rounds widths down. Half the processor's clock is the slowest timer's,
            # and a whole count of it is a whole number of the faster one's.
            self._counts = min(clock_hz // 2 // self._hz, 32768)
            least = max(timing.least_duty, timing.shortest_ns * 1e-9 * self._hz)
            self.floor = (math.ceil(least * self._counts - 0.001) + (self._counts == 32768)) / self._counts

    def open(self) -> None:
        """There is nothing to claim before `start`."""

    def close(self) -> None:
        """`stop` has released everything."""

    def start(self, duty: float = 0) -> None:
        if not self._pwm:
            release(self._pin)
            word = self._word(duty) if duty else 65535 * self._inverted
            self._pwm = PWMOut(pad(self._pin), frequency=self._hz, duty_cycle=word)
            if not duty:
                self.sync()

    def _word(self, duty: float) -> int:
        counts = self._counts
        if RP2:
            width = min(max(round(duty * counts), self._least), counts)
            high = counts - width if self._inverted else width
            word = 65535 if high == counts else round(high * 65534.0 / (counts - 1))
        else:
            duty = max(duty + 0.25 / counts, self.floor + 2 / 65535)
            word = round(min(duty, 1) * 65535)
            if self._inverted:
                word = 65535 - word
        return word

    def hold(self, duty: float) -> None:
        if self._pwm:
            self._pwm.duty_cycle = self._word(duty)

    def reaches(self, duty: float) -> float:
        return duty

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        fade.begin()

    def intact(self) -> bool:
        return True

    def repair(self) -> None:
        """`start` and `hold` are safe to repeat."""

    def clash(self) -> str | None:
        return None

    def sync(self) -> None:
        sleep_ms(1100 // self._hz + 1)

    def darken(self) -> None:
        if self._pwm:
            self._pwm.duty_cycle = 65535 * self._inverted
            self.sync()

    def stop(self, level: int = 0) -> None:
        if self._pwm:
            self._pwm.deinit()
            self._pwm = None
        write(self._pin, level)


Counter = Pulses
