"""A chip's dimming input, pulsed at another rate than its usual one."""

from micropython import const

from backlight.dimming.timing import Timing
from backlight.ports.choice import port
from backlight.strobe.beat import HEADROOM, slew

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Driver, Waits
    from backlight.strobe.beat import Beat
    from backlight.strobe.scaled import ScaledPulses

_USUAL = 0, 0, 1.0
_SHORTEST_MS = 0.5  # A fade's arithmetic has no room for a smaller part of a frame.


if port.BACKGROUND:
    if port.FAMILY == "rp2":
        from backlight.ports.rp2.retiming import retime
    else:
        from backlight.ports.stm32.retiming import retime


class DimmingPin:
    def __init__(self, driver: Driver, pulses: ScaledPulses) -> None:
        self._driver = driver
        self.pulses = pulses
        self.counter: Any = pulses.real
        self._playing: tuple[float, int, float] | None = _USUAL
        self.adopt(pulses.real.timing)

    def adopt(self, usual: Timing) -> None:
        """Take the timing of steady light."""
        self.usual = usual
        self.allowed_hz: tuple[float, float] = usual.allowed_hz
        if self._driver.SLOWEST_HZ:
            min_hz = usual.min_hz or usual.hz
            self.allowed_hz = min_hz if min_hz < usual.hz else self._driver.SLOWEST_HZ, usual.allowed_hz[1]
        self.shortest_ms = max(_SHORTEST_MS, 2 * usual.shortest_ns / 1e6)
        if self.is_retimed():
            self._playing = None

    def is_retimed(self) -> bool:
        return self._playing != _USUAL

    def _timing(self, beat: Beat) -> Timing:
        usual, flash = self.usual, beat.flash
        if not beat.hz:
            return usual
        most = usual.most_duty * HEADROOM if beat.multiple else usual.most_duty
        if flash:
            share = flash.share(beat.hz)
            most = min(share, most) if flash.keep_brightness else share * usual.most_duty
        stretch = 1 + slew(beat.multiple) if beat.multiple else 1  # Of a period, on the way into step.
        low, high = self.allowed_hz
        return Timing(
            beat.hz,
            (int(low), int(high)),
            min_hz=usual.min_hz * stretch if usual.min_hz and not flash else None,
            shortest_ns=usual.shortest_ns,
            dead_ns=usual.dead_ns,
            least_duty=usual.least_duty * stretch,
            most_duty=most,
            inverted=usual.inverted,
        )

    def least_light(self, beat: Beat) -> float:
        timing = self._timing(beat)
        # An RP2 leaves periods out at low levels. An STM32 draws them out, and then they are out of step.
        spacing = max(timing.hz // timing.min_hz, 1) if timing.min_hz and port.FAMILY == "rp2" else 1
        least = (
            max(timing.shortest_ns / 1e9 * timing.hz, timing.least_duty) - timing.dead_ns / 1e9 * timing.hz
        )
        least /= spacing
        floor = self.pulses.floor  # Under it, a chip dims by its current.
        return least * min(self._driver.floor / floor, 1) if least > 1.001 * floor else 0

    def play(self, beat: Beat, spare: float, light: float) -> Waits:
        pulses, timing = self.pulses, self._timing(beat)
        pulses.gain, pulses.most = beat.dimming * spare, beat.most
        wanted = (beat.hz, beat.multiple, timing.most_duty) if beat.hz else _USUAL
        if wanted != self._playing:
            self._playing = None
            if port.BACKGROUND:
                yield from retime(self.counter, timing, pulses.scale(light))
            else:
                yield from self._retime_in_the_dark(timing, light)
            self._playing = wanted

    def _retime_in_the_dark(self, timing: Timing, light: float) -> Waits:
        """For another rate CircuitPython lets go of the pin, which a chip that is enabled must not see."""
        driver = self._driver
        restarts = driver.lit and timing.hz != self.counter.timing.hz
        if restarts:
            driver.lit = False
            yield from driver._power_down()
        self.counter.retime(timing)
        if restarts:
            yield from driver._power_up(light)
            driver.lit = True
