"""How a pin is to pulse at one rate of VSYNC and one light. This touches no hardware."""

from micropython import const

from backlight.strobe.flash import fits, rates

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.strobe.flash import Flash
    from backlight.strobe.strobe import Pin

TOO_DIM = "too dim"
HEADROOM = 0.995
"""Periods that follow VSYNC vary a little. Under this part of its limit, a duty stays within it."""
TRIM = 0.003
"""How much a period may change once it is in step."""
_SLEW = 0.03  # Of a period in each frame, on the way into step.


def slew(multiple: int) -> float:
    """How much a period may change until it is in step."""
    return max(_SLEW / multiple, TRIM)


class Beat:
    """As it is made, it is the chip's usual PWM."""

    def __init__(
        self, hz: float = 0, multiple: int = 0, reason: str | None = None, flash: Flash | None = None
    ) -> None:
        self.hz = hz
        """Of the pulses, or 0 for the usual."""
        self.multiple = multiple
        """How many of them are kept in step with each frame, or 0 if they run free."""
        self.reason = reason
        """Why this is not what was asked for."""
        self.flash = flash
        """What each pulse is at the most, if they are flashes."""
        self.dimming = 1.0
        """The mean light, as a part of what the level asks for."""
        self.most = 1.0
        """The most duty of steady light that stands in for flashes."""


def for_flashes(pin: Pin, flash: Flash, hz: float, reason: str | None, light: float) -> Beat:
    """With a `reason` not to follow VSYNC, `hz` is the last rate that was followed.

    Steady light then takes over at the same mean, unless that is under its floor.
    """
    flashes = Beat(hz, int(not (reason or flash.hz)), reason, flash)
    flashes.dimming = 1 if flash.keep_brightness else flash.share(hz)
    if light < pin.least_light(flashes):
        reason = TOO_DIM
    elif not reason or light * flashes.dimming < pin.pulses.floor * 0.9999:
        return flashes
    steady = Beat(0, 0, reason)
    steady.dimming = flashes.dimming
    if flash.keep_brightness:
        steady.most = flash.share(hz)
    return steady


def follows(pin: Pin, flash: Flash, vsync_hz: float) -> bool:
    """Whether the chip takes this rate, and its frames have room for the delay and the flash."""
    low, high = rates(pin.allowed_hz)
    return fits(vsync_hz, (low, min(high, flash.fastest_hz())))
