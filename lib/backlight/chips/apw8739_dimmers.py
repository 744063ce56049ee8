"""The two ways to dim an APW8739. `aim` decides what is wanted, and `show` puts that on the chip."""

from micropython import const

from backlight.chips.apw8739_registers import CURRENT, DUTY, LEAST_CODE, LEAST_MA, NO_ANSWER, STEP_MA
from backlight.chips.driver import STEP_MS, until_played
from backlight.dimming.steps import Steps

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.chips.apw8739 import Apw8739
    from backlight.chips.driver import Waits
    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup

_PWM_HZ = (200, 1000)
_LEAST_CODES = LEAST_MA * 1.001 / STEP_MA  # The least mean current, in steps of the current register.
_LEAST_LEVEL = int(_LEAST_CODES * 255) + 1
_PIN_LAG_MS = const(16)  # A new duty takes a period to reach the pin, and the chip follows up to two later.

_STEPS_A_PERCENT = const(10)  # A slower fade has no use for more: the registers are no finer.
_SLOWEST_STEP_MS = const(100)
# A fade leaves the current alone, and so writes once a step, while the duty can stay above this.
_LEAST_TRIM = const(216)
_NEW_TRIM = const(224)  # Where the duty starts again, once a rising fade needs more current.


class BusDimmer:
    """The least current that is enough, and a duty that trims it. A level is the product of their codes."""

    def __init__(self, driver: Apw8739, setup: Setup) -> None:
        setup.number("pwm_hz", None, *_PWM_HZ)
        for name in "min_pulse_us", "dead_time_us":
            if setup.get(name):
                raise ValueError(f"{name} needs control pin: over SMBus the firmware makes no pulses")
        self.duty = 0.0
        self._driver = driver
        self._registers = driver.registers
        self._wanted = driver.registers.wanted
        self._full = driver.full_code * 255
        driver.floor = -(-_LEAST_LEVEL // LEAST_CODE) * LEAST_CODE / self._full

    def start(self) -> None:
        driver = self._driver
        if "pwm" in driver.pins:
            driver.outputs.drive("pwm", 1)

    def _want(self, code: int, duty: int) -> None:
        if code * duty < self._least:
            duty = -(-self._least // code)
        self._wanted[CURRENT], self._wanted[DUTY] = code, min(duty, self._most // code, 255)

    def _raise_duty(self, code: int, level: int) -> Waits:
        """A raw duty may be so low that the new current would give under 2 mA. Trade one for the other."""
        wanted = self._wanted
        brightest = min(max(wanted[CURRENT] * wanted[DUTY], level, _LEAST_LEVEL * 5 // 4), self._most)
        while (
            wanted[CURRENT] > code
            and 0 < code * wanted[DUTY] < _LEAST_LEVEL
            and self._registers.written[CURRENT]
        ):
            wanted[CURRENT] = min(-(-_LEAST_LEVEL // wanted[DUTY]), wanted[CURRENT])
            wanted[DUTY] = max(brightest // wanted[CURRENT], wanted[DUTY] + 1)
            self._registers.send()
            yield 1

    def aim(self, light: float) -> Waits:
        self._least = int(self._driver.floor * self._full + 0.99)
        self._most = int(self._driver.ceiling * self._full + 0.01)
        level = int(light * self._full + 0.5)
        code = max(-(-level // 255), LEAST_CODE)
        yield from self._raise_duty(code, level)
        # Rounding up twice keeps the product from falling where the current takes a step.
        self._want(code, (level + (code - 1 if code > LEAST_CODE else code // 2)) // code)

    def show(self) -> Waits:
        self._registers.send()
        yield from ()

    def plan(self, fade: Fade) -> None:
        self._steps = Steps(fade)
        ms_a_percent = fade.left_ms() / (abs(fade.end - fade.percent()) or 1)
        self._step_ms = min(max(int(ms_a_percent / _STEPS_A_PERCENT), STEP_MS), _SLOWEST_STEP_MS)

    def step(self) -> int:
        """Go to where the fade is now. Returns when the next step is due."""
        level = (
            self._steps.light() >> 10
        ) * self._full >> 14  # Rounded down, so never above the brighter end.
        code = self._wanted[CURRENT]
        if level > 255 * code:
            code = min(level // _NEW_TRIM, self._driver.full_code)
        elif level < _LEAST_TRIM * code and code > LEAST_CODE:
            code = max(level // 255 + 1, LEAST_CODE)
        self._want(code, level // code)
        self._registers.send_level()
        return self._step_ms

    def part(self, duty_code: int, light: float) -> float:
        """The part of the set current that flows."""
        return duty_code / 255

    def stop(self) -> Waits:
        if "pwm" in self._driver.pins:
            self._driver.outputs.drive("pwm", 0)
        yield from ()


class PinDimmer:
    """The full current, and the duty on the PWM pin."""

    def __init__(self, driver: Apw8739, setup: Setup) -> None:
        self.duty = 0.0
        self._driver = driver
        self._registers = driver.registers
        least_duty = LEAST_MA * 1.001 / driver.full_ma
        driver.pulses = setup.pulses(("pwm",), 1000, _PWM_HZ, least_duty=least_duty, most_duty=driver.ceiling)
        driver.floor = driver.pulses.floor

    def start(self) -> None:
        self._driver.pulses.start()

    def aim(self, light: float) -> Waits:
        """From a current that was written raw, go in steps: none is a flash, and none is under 2 mA."""
        wanted, full = self._registers.wanted, self._driver.full_code
        code = (
            max(wanted[CURRENT], LEAST_CODE) if wanted[CURRENT] and self._registers.written[CURRENT] else full
        )
        brightest = max(code * self.duty, full * light, 1.25 * _LEAST_CODES)
        while code < full:
            self.duty = max(light, _LEAST_CODES / code)
            wanted[CURRENT] = code = min(int(brightest / self.duty + 0.01), full)
            yield from self.show()
        self.duty, wanted[CURRENT] = light, full

    def show(self) -> Waits:
        """This dims on a dead bus too, and leaves that to the watch."""
        registers, pulses = self._registers, self._driver.pulses
        pulses.hold(self.duty)
        if registers.fault != NO_ANSWER:
            if registers.wanted[CURRENT] != registers.written[CURRENT]:
                yield _PIN_LAG_MS + 1
            registers.send()

    def part(self, duty_code: int, light: float) -> float:
        return light

    def stop(self) -> Waits:
        pulses = self._driver.pulses
        pulses.idle()
        yield from until_played(pulses)
        pulses.stop()
