"""What every driver does unless it says otherwise: one dimming signal, and EN."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup
    from backlight.ports.contract import Pulses

STEP_MS = const(10)
_EN_LOW_MS = const(10)  # No datasheet says how long a toggle must be.


class Driver:
    """A constructor checks its options and touches no hardware. Every other step is safe to repeat.

    "Light" is mean current as a fraction of full scale.
    """

    OPTIONS: tuple[str, ...] = ()
    NEEDS: tuple[str, ...] = ()
    """The ports' modules that are installed only for a chip that names them here."""
    RESISTOR = "riset_ohm"

    pulses: Pulses
    floor: float
    full_ma: float | None = None
    fault: str | None = None
    lit = False
    step_ms = 0
    """How often `follow` must run during a fade; 0 if the port plays all of it."""
    watch_ms = 0
    """How often `watch` must run while lit."""

    def __init__(self, setup: Setup) -> None:
        self.port = setup.port
        self.pins = setup.pins

    def open(self, outputs: list[int]) -> None:
        self.enable(0)
        for pin in outputs:
            self.port.write(pin, 0)
        self.pulses.open()

    def close(self) -> None:
        self.pulses.close()
        for pin in self.pins.values():
            self.port.release(pin)

    def enable(self, level: int) -> None:
        self.port.write(self.pins["en"], level)

    def wake(self, light: float) -> None:
        """EN rises only once the dimming signal is idle."""
        self.pulses.start()
        self.enable(1)

    def dark(self) -> None:
        """The pulse under way ends first, then EN falls, then the other pins rest."""
        self.pulses.darken()
        self.enable(0)
        self.lit = False
        self.pulses.stop()

    def clear(self) -> None:
        """Toggle EN. The controller lights up again."""
        self.dark()
        self.port.sleep_ms(_EN_LOW_MS)

    def hold(self, light: float) -> None:
        if not self.lit:
            self.wake(light)
            self.lit = True
        self.pulses.hold(light)

    def glide(self, fade: Fade) -> None:
        """Start a fade from the light being held."""
        self.pulses.glide(fade)

    def follow(self, fade: Fade) -> None:
        """Do the part of a fade that the port does not."""
        if not self.pulses.PACED:
            self.hold(fade.light())

    def busy(self) -> int:
        return self.pulses.busy

    def watch(self) -> bool:
        """Look for faults. True asks the controller to light up again."""
        return False

    def share(self) -> float:
        """The part of the time for which a strobe lets light through."""
        return 1

    def output(self, light: float) -> float:
        """The mean light while this one is wanted."""
        return light * self.share()

    def describe(self, status: dict[str, Any]) -> None:
        """Add the chip's own keys to the status."""
