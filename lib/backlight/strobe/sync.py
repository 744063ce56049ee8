"""The frame lock: the usual PWM, at the nearest whole multiple of VSYNC."""

from micropython import const

from backlight.strobe.beat import TOO_DIM, Beat
from backlight.strobe.dimming_pin import DimmingPin
from backlight.strobe.flash import NO_VSYNC, OUT_OF_RANGE, fits

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.strobe.lock import Lock
    from backlight.strobe.strobe import Strobe


class Sync:
    def __init__(self, strobe: Strobe) -> None:
        is_shared = isinstance(strobe.flasher, DimmingPin)
        self.pin: DimmingPin = strobe.flasher if is_shared else DimmingPin(strobe.driver, strobe.pulses)

    def plan(self, vsync_hz: float, light: float) -> Beat:
        """Of the multiples that the chip takes, the one that is nearest to `pwm_hz`."""
        pwm_hz, allowed_hz = self.pin.usual.hz, self.pin.allowed_hz
        below = int(pwm_hz / vsync_hz)
        multiples = [each for each in (below, below + 1) if each and fits(each * vsync_hz, allowed_hz)]
        if not multiples:
            return Beat(0, 0, OUT_OF_RANGE)
        multiple = min(multiples, key=lambda each: abs(each * vsync_hz - pwm_hz))
        beat = Beat(multiple * vsync_hz, multiple)
        return Beat(0, 0, TOO_DIM) if light < self.pin.least_light(beat) else beat

    def describe(self, beat: Beat, lock: Lock | None) -> dict[str, Any]:
        is_locked = bool(lock and lock.in_step and beat.multiple)
        return {
            "state": "locked" if is_locked else NO_VSYNC,
            "reason": None if is_locked else beat.reason or "locking",
            "vsync_hz": (lock and lock.exact_hz()) or None,
            "multiple": beat.multiple or None,
        }
