"""Any driver or panel that dims on one PWM pin, with or without an enable. The options give its limits."""

from micropython import const

from backlight.chips.driver import Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.chips.driver import Waits
    from backlight.options.setup import Setup

_PWM_HZ = (50, 50_000)
_LONGEST_DELAY_MS = const(2000)


class Pwm(Driver):
    OPTIONS = ("pwm_hz", "min_hz", "invert", "en_invert", "on_delay_ms", "off_delay_ms", "full_ma")
    RESISTOR = "full_ma"
    SLOWEST_HZ = 48  # Nothing is known of the panel, so whoever asks for a strobe says that it takes one.

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        setup.wire(("pwm",), ("en",), ("en",))
        for name in "en_invert", "on_delay_ms", "off_delay_ms":
            if setup.get(name) and "en" not in self.pins:
                raise ValueError(f"{name} needs the en pin")
        self.rests.update(pwm=int(setup.flag("invert")), en=int(setup.flag("en_invert")))
        setup.number("on_delay_ms", 0, 0, _LONGEST_DELAY_MS)
        setup.number("off_delay_ms", 0, 0, _LONGEST_DELAY_MS)
        self.full_ma = setup.number("full_ma", None, 0.1, 100_000)
        shortest_ns = round(1000 * setup.number("min_pulse_us", 10, 0.1, 1e6 / _PWM_HZ[0]))
        inverted = bool(self.rests["pwm"])
        self.pulses = setup.pulses(
            ("pwm",),
            1000,
            _PWM_HZ,
            _PWM_HZ[1],
            shortest_ns=shortest_ns,
            inverted=inverted,
            most_duty=self.ceiling,
        )
        self.floor = self.pulses.floor
        self._pulsing = False

    def _stretched(self, delay_ms: float) -> int:
        """Long enough that there are pulses at both ends of the delay."""
        return int(delay_ms + 2000 / (self.SLOWEST_HZ if self.pacer else self.options["min_hz"])) + 2

    def _power_up(self, light: float) -> Waits:
        self._pulsing = True
        self.pulses.start()
        if self.options["on_delay_ms"]:
            yield from self._hold(light)
            yield self._stretched(self.options["on_delay_ms"])
        self._enable()

    def _power_down(self) -> Waits:
        if self._pulsing and self.options["off_delay_ms"]:
            self.outputs.enable(False)
            yield self._stretched(self.options["off_delay_ms"])
        self._pulsing = False
        yield from super()._power_down()


DRIVER = Pwm
