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
    """A constructor checks its options and touches no hardware.

    Every other step is safe to repeat, and right even if the last was cut short. "Light" is mean current as a
    fraction of full scale.
    """

    OPTIONS: tuple[str, ...] = ()
    NEEDS: tuple[str, ...] = ()
    """The ports' modules that are installed only for a chip that names them here."""
    INPUT_PINS = ("err", "vsync", "sda", "scl")
    """The roles that are not plain outputs, and so have no level to rest at."""
    RESISTOR = "riset_ohm"
    """The option that `set_current` needs."""

    inheriting = False
    """True while the firmware starts with the last run's light still on."""
    inherited = False
    """Whether `rest` found this chip's pins lit, and left them so. The first `hold` takes them over."""

    pulses: Pulses
    floor: float
    full_ma: float | None = None
    fault: str | None = None
    step_ms = 0
    """How often `follow` must run during a fade; 0 if the port plays all of it."""
    watch_ms = 0
    """How often `watch` must run while lit, if the chip can report a fault."""

    def __init__(self, setup: Setup) -> None:
        self.port = setup.port
        self.pins = setup.pins
        self.counters = setup.counters
        self.ceiling = setup.max_output
        self.rests: dict[str, int] = {}
        """The dark level of each output that does not rest low, by role."""
        self.lit = self.blocked = False
        self.raw: float | None = None
        """The light that a write to a register has left, until the next request."""
        self._levels: dict[int, int] = {}

    def gate(self) -> str:
        """The role of the pin that puts the light out."""
        return "en" if "en" in self.pins else "pwm"

    def rest(self) -> None:
        """Take every output, at its dark level."""
        gate = self.gate()
        self.switch_off = self.port.switch(self.pins[gate], self.rests.get(gate, 0))
        if self.inheriting and (
            gate != "en" or not self.port.drives(self.pins[gate], self.rests.get(gate, 0))
        ):
            self.inherited = True
            return
        self.enable(0)
        for role, pin in self.pins.items():
            if role not in self.INPUT_PINS:
                self.port.write(pin, self.rests.get(role, 0))

    def open(self) -> None:
        self.rest()
        self.pulses.open()

    def close(self) -> None:
        self.pulses.close()
        for pin in self.pins.values():
            self.port.release(pin)

    def drive(self, role: str, level: int) -> None:
        """Write a plain output, which `intact` then expects to stay so."""
        pin = self.pins[role]
        self._levels[pin] = level
        self.port.write(pin, level)

    def enable(self, on: int) -> None:
        if "en" in self.pins:
            self.drive("en", self.rests.get("en", 0) ^ (on and not self.blocked))
        if on and self.blocked:  # An interrupt has cut the light since the line above looked.
            self.switch_off()

    def cut(self) -> None:
        """Put the light out now. A hard interrupt may call this."""
        self.blocked = True
        self.switch_off()

    def intact(self) -> bool:
        """Whether the hardware is as this driver left it."""
        for pin in self._levels:
            if not self.port.drives(pin, self._levels[pin]):
                return False
        for counter in self.counters:  # noqa: SIM110 (`all` would allocate)
            if not counter.intact():
                return False
        return True

    def repair(self) -> None:
        """Put right what other code has changed, or an exception left half done. `hold` comes next."""
        for counter in self.counters:
            counter.repair()
        for pin, level in self._levels.items():
            self.port.write(pin, level)
            if self.blocked:
                self.switch_off()

    def clash(self) -> str | None:
        """Who else is using this driver's timers."""
        for counter in self.counters:
            clash = counter.clash()
            if clash:
                return clash
        return None

    def wake(self, light: float) -> None:
        """EN rises only once the dimming signal is idle."""
        self.pulses.start()
        self.enable(1)

    def dark(self) -> None:
        """The pulse under way ends first, then EN falls, then the other pins rest."""
        self.lit = False
        self.pulses.darken()
        self.enable(0)
        self.pulses.stop(self.rests.get("pwm", 0))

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

    def step(self) -> bool:
        """A quick `follow`, for a tick with nothing else due. False leaves the tick to the controller."""
        return False

    def busy(self) -> int:
        return self.pulses.busy()

    def watch(self) -> bool:
        """Look for the chip's own faults. True asks the controller to light up again."""
        return False

    def glance(self) -> bool:
        """A quick `watch`, for a tick at rest. False leaves the tick to the controller."""
        return False

    def check_current(self) -> None:
        """Raise ValueError if the mean current cannot be known at this moment."""

    def share(self) -> float:
        """The part of the time for which a strobe lets light through."""
        return 1

    def output(self, light: float) -> float:
        """The mean light while this one is wanted. A timer's rounding counts once it passes 0.5 %."""
        reached = self.pulses.reaches(light) if light >= self.pulses.floor else light
        if abs(reached - light) > light / 200:
            light = reached
        return light * self.share()

    def describe(self, status: dict[str, Any]) -> None:
        """Add the chip's own keys to the status."""
