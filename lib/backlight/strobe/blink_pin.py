"""A pin of its own that lets the light through, beside the dimming input: the CXA3834AM's BLINK."""

from micropython import const

from backlight.strobe.flash import STROBE_HZ

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Waits
    from backlight.strobe.beat import Beat
    from backlight.strobe.scaled import ScaledPulses


class BlinkPin:
    """Each flash is whole, and the dimming input's PWM runs inside it."""

    allowed_hz: tuple[float, float] = STROBE_HZ
    shortest_ms: float = 2

    def __init__(self, driver: Any, pulses: ScaledPulses) -> None:
        self.pulses = pulses
        self._driver = driver
        self._blink = driver.blink

    @property
    def counter(self) -> Any:
        return self._blink.counter()

    def adopt(self, usual: object) -> None:
        """The dimming input's timing is not this pin's concern."""

    def is_retimed(self) -> bool:
        return False

    def least_light(self, beat: Beat) -> float:
        return 0

    def play(self, beat: Beat, spare: float, light: float) -> Waits:
        """The driver's `hold` plays it."""
        flash, gain = beat.flash, beat.dimming
        if flash:
            self._blink.note(flash.pulse_ms, beat.hz)
            gain = 1 / self._blink.share() if flash.keep_brightness else 1
        elif self._driver.strobe is not self._blink:  # Otherwise it has a strobe of its own.
            self._blink.note(0, None)
        self._blink.dims_first |= gain * spare < self.pulses.gain
        self.pulses.gain = gain * spare
        self.pulses.most = beat.most * self._driver.ceiling if beat.most < 1 else 1
        yield from ()
