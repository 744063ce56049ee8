"""APW8739: four strings, set up over SMBus and dimmed there or on its PWM pin."""

import math

from micropython import const

from backlight.chips.driver import STEP_MS, Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup

# Table 12
ADDRESS = const(0x31)
DIMMING = const(0x00)
BOOST = const(0x01)
CURRENT = const(0x02)
FAULTS = const(0x03)
DUTY = const(0x04)
IDENTITY = const(0x06)

BY_REGISTER = const(0x04)  # in DIMMING
_MODE_AND_CONTROL = const(0x07)
_LIMITS = const(0x70)  # in BOOST
FAULT_FLAG = const(0x01)  # in FAULTS
FAULT_CLEAR = const(0x08)
_FAULT_FUNCTION = const(0x80)
_VENDOR_MASK = const(0x70)  # in IDENTITY
_VENDOR = const(0x60)
_NO_CURRENT = const(0x80)

MODES = ("pwm", "dc", "mixed")
BOOST_KHZ = (200, 300, 400, 500, 600, 700, 800, 900)
LIMIT_A = (2.2, 3.3)
OVP_V = (35, 50, 60, 65)
STEP_MA = 180 / 255
LEAST_CODE = const(0x20)  # Lower codes give the same current.
LEAST_MA = const(2)
_PWM_HZ = (200, 1000)

_POWER_ON_MS = const(550)
_WATCH_MS = const(250)

_NO_ANSWER = "no answer at 0x31"
_FLAGGED = "fault flag: the switch pin or the diode is shorted"


class Apw8739(Driver):
    OPTIONS = ("current_ma", "mode", "control", "pwm_hz", "boost_khz", "ovp_v", "limit_a")
    NEEDS = ("bus",)

    full_ma: float
    pin_duty: float
    watch_ms = _WATCH_MS
    by_hand = False
    """Whether the user, and not `hold`, last set the current or the duty."""
    _unsure = False
    """Whether a change has failed or been interrupted, so that the chip may differ from `wanted`."""
    _stale = True
    """Whether a dark chip may have kept a current."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if setup.get("current_ma") is None:
            raise ValueError("apw8739 needs current_ma: the most that one string may carry, 22.58 to 180")
        self.full_code = max(int(setup.number("current_ma", None, 22.58, 180) / STEP_MA + 1e-4), LEAST_CODE)
        self.full_ma = min(self.full_code * STEP_MA, setup.get("current_ma"))
        mode = setup.choice("mode", "dc", MODES)
        self.by_pin = setup.choice("control", "pin" if mode == "pwm" else "smbus", ("smbus", "pin")) == "pin"
        if mode == "pwm" and not self.by_pin:
            raise ValueError("mode pwm dims on the PWM pin only: it needs control pin")
        setup.wire(("en", "sda", "scl") + ("pwm",) * self.by_pin, ("pwm",) * (not self.by_pin))
        self.bus = setup.bus(ADDRESS)
        if self.by_pin:
            self.pulses = setup.pulses(("pwm",), 1000, _PWM_HZ, least_duty=LEAST_MA * 1.001 / self.full_ma)
            self.floor = self.pulses.floor
        else:
            setup.number("pwm_hz", None, *_PWM_HZ)
            self._least_duty = math.ceil(LEAST_MA * 255 / (LEAST_CODE * STEP_MA))
            self.floor = self._least_duty * LEAST_CODE / (255 * self.full_code)
            self.step_ms = STEP_MS

        self.most_ovp = OVP_V.index(setup.choice("ovp_v", 65, OVP_V))
        boost = BOOST_KHZ.index(setup.choice("boost_khz", 400, BOOST_KHZ)) + 2
        boost |= LIMIT_A.index(setup.choice("limit_a", 3.3, LIMIT_A)) << 4
        # What each register should hold while lit.
        self.wanted = bytearray(5)
        self.wanted[DIMMING] = MODES.index(mode) | (0 if self.by_pin else BY_REGISTER)
        self.wanted[BOOST] = boost | self.most_ovp << 5
        self.wanted[FAULTS] = _FAULT_FUNCTION

    def open(self) -> None:
        self.rest()
        if self.by_pin:
            self.pulses.open()
        try:
            self.power_up(True)
        finally:
            self.enable(0)

    def close(self) -> None:
        self.bus.close()
        if self.by_pin:
            self.pulses.close()
        for pin in self.pins.values():
            self.port.release(pin)

    def transfer(self, register: int, value: int | None = None) -> int:
        """Write a value, or without one, read.

        This never tries twice: a chip that answers the second time may have been reset in between.
        """
        try:
            if value is None:
                return self.bus.read(ADDRESS, register)
            self.bus.write(ADDRESS, register, value)
            return value
        except OSError:
            self._unsure = True
            self.fault = _NO_ANSWER
        raise OSError(f"apw8739: {_NO_ANSWER}. Check its power, EN, SDA, SCL and their pull-ups")

    def _blank(self) -> None:
        if self.transfer(IDENTITY) & _VENDOR_MASK != _VENDOR:
            raise OSError("apw8739: the device at 0x31 is something else. Check the wiring")
        self.transfer(CURRENT, 0)

    def _write_all(self) -> None:
        """The current goes last: until the others are written, it would light at full duty and 65 V."""
        self._blank()
        self.transfer(FAULTS, self.wanted[FAULTS] | FAULT_CLEAR)
        for register in DIMMING, BOOST, FAULTS, DUTY, CURRENT:
            self.transfer(register, self.wanted[register])
        self.fault = None

    def power_up(self, probe: bool = False) -> None:
        """Raise EN, wait for an answer and, unless that is all that is wanted, write every register."""
        if self._stale:
            try:
                self._blank()  # The chip may answer with EN low.
            except OSError:
                pass
        self._stale = True
        self.enable(1)
        began = self.port.ticks_ms()
        while True:
            try:
                (self._blank if probe else self._write_all)()
                break
            except OSError:
                if self.port.since(began) > _POWER_ON_MS:
                    raise
                self.port.sleep_ms(2)
        self._unsure = self._stale = False

    def move(self, old_code: int, old_duty: int) -> None:
        """From these to what is wanted. Whichever falls goes first, so nothing flashes between the writes."""
        code, duty = self.wanted[CURRENT], self.wanted[DUTY]
        if duty != old_duty and code >= old_code:
            self.transfer(DUTY, duty)
        if code != old_code:
            if self.transfer(IDENTITY) & _NO_CURRENT:
                self._write_all()
                return
            self.transfer(CURRENT, code)
        if duty != old_duty and code < old_code:
            self.transfer(DUTY, duty)

    def _mend(self) -> None:
        """Put a lit chip right. A current of zero is the reset value, and so the sign of a power loss."""
        wanted, read = self.wanted, self.transfer
        if (
            (read(IDENTITY) & _NO_CURRENT and wanted[CURRENT])
            # The chip was reset just before a current was written.
            or (read(DIMMING) ^ wanted[DIMMING]) & _MODE_AND_CONTROL
            or (read(BOOST) ^ wanted[BOOST]) & _LIMITS
        ):
            self._write_all()
        elif self._unsure:
            self.move(read(CURRENT), read(DUTY))
        self._unsure = False
        self.fault = _FLAGGED if read(FAULTS) & FAULT_FLAG else None

    def _codes(self, light: float) -> tuple[int, int]:
        """The least current that is enough, and the duty that trims it."""
        if self.by_pin:
            return self.full_code, 0
        steps = light * self.full_code
        if steps <= LEAST_CODE:
            return LEAST_CODE, max(round(steps * 255 / LEAST_CODE), self._least_duty)
        # Rounding up twice keeps the product from falling where the current takes a step.
        code = min(math.ceil(steps), self.full_code)
        return code, min(math.ceil(steps * 255 / code), 255)

    def hold(self, light: float) -> None:
        wanted, unsure = self.wanted, self._unsure
        old = wanted[CURRENT], wanted[DUTY]
        self._unsure = True
        wanted[CURRENT], wanted[DUTY] = self._codes(light)
        if not self.lit:
            self.wake(light)
        elif self.by_hand:
            self._write_all()
        elif self.by_pin:
            self._unsure = unsure
        elif unsure:
            self.watch()
        else:
            try:
                self.move(*old)
                self._unsure = False
            except OSError:
                self._mend()
        self.lit = True
        self.by_hand = False
        if self.by_pin:
            self.pin_duty = light
            self.pulses.hold(light)

    def wake(self, light: float) -> None:
        try:
            if self.by_pin:
                self.pulses.start()
            elif "pwm" in self.pins:
                self.port.write(self.pins["pwm"], 1)
            self.power_up()
        except BaseException:
            self.enable(0)
            self._rest_pwm()
            raise

    def _rest_pwm(self) -> None:
        if self.by_pin:
            self.pulses.darken()
            self.pulses.stop()
        elif "pwm" in self.pins:
            self.port.write(self.pins["pwm"], 0)

    def dark(self) -> None:
        try:
            if self.lit:
                self.bus.write(ADDRESS, CURRENT, 0)
        except OSError:
            self._stale = True  # EN does not need the bus.
        if self.by_pin:
            self.pulses.darken()
        self.enable(0)
        self.lit = False
        self.fault = None
        self._rest_pwm()

    def glide(self, fade: Fade) -> None:
        fade.begin()
        if self.by_pin:
            self.pulses.glide(fade)

    def follow(self, fade: Fade) -> None:
        if self.by_pin:
            if not self.pulses.PACED:
                self.pulses.hold(fade.light())
        elif self.fault == _NO_ANSWER:  # Leave the trying to `watch`.
            self.wanted[CURRENT], self.wanted[DUTY] = self._codes(fade.light())
        else:
            self.hold(fade.light())

    def busy(self) -> int:
        return self.by_pin and self.pulses.busy

    def watch(self) -> bool:
        """A second try follows the port's freeing of the bus."""
        try:
            self._mend()
        except OSError:
            self._mend()
        return False

    def output(self, light: float) -> float:
        if self.fault == _FLAGGED:
            return 0
        if not self.by_hand:
            return light
        code = self.wanted[CURRENT] and max(self.wanted[CURRENT], LEAST_CODE)
        return code / self.full_code * (light if self.by_pin else self.wanted[DUTY] / 255)

    def reg(self, *arguments: Any) -> int:
        from backlight.chips.apw8739_fields import reg

        return reg(self, *arguments)

    def field(self, *arguments: Any) -> Any:
        from backlight.chips.apw8739_fields import field

        return field(self, *arguments)


DRIVER = Apw8739
