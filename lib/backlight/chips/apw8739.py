"""APW8739: four strings, set up over SMBus and dimmed there or on its PWM pin."""

from micropython import const

from backlight.chips.apw8739_dimmers import BusDimmer, PinDimmer
from backlight.chips.apw8739_registers import (
    ADDRESS,
    BOOST_KHZ,
    BY_REGISTER,
    CURRENT,
    DUTY,
    FAULT_CLEAR,
    FAULTS,
    FLAGGED,
    LEAST_CODE,
    LIMIT_A,
    MODES,
    OVP_V,
    STEP_MA,
    Registers,
)
from backlight.chips.driver import Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup

_FAULT_FUNCTION = const(0x80)

_POWER_ON_MS = const(550)
_WATCH_MS = const(250)


class Apw8739(Driver):
    OPTIONS = ("current_ma", "mode", "control", "pwm_hz", "boost_khz", "ovp_v", "limit_a", "i2c")
    NEEDS = ("bus",)

    full_ma: float
    counters: list[Any]  # The pin's pulses, if it dims.
    watch_ms = _WATCH_MS

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        current_ma = setup.number("current_ma", None, 22.58, 180)
        if not current_ma:
            raise ValueError("apw8739 needs current_ma: the most that one string may carry, 22.58 to 180")
        self.full_code = max(int(current_ma / STEP_MA + 1e-4), LEAST_CODE)
        self.full_ma = min(self.full_code * STEP_MA, current_ma)
        mode = MODES.index(setup.choice("mode", "dc", MODES))
        needed: tuple[str, ...] = ("en", "sda", "scl") if setup.get("i2c") is None else ("en",)
        lines = ("sda", "scl") * (len(needed) == 1)  # Beside `i2c`, it is `bus` that refuses these.
        kind: type[BusDimmer | PinDimmer]
        if setup.choice("control", "smbus" if mode else "pin", ("smbus", "pin")) == "pin":
            kind = PinDimmer
            setup.wire(needed + ("pwm",), lines)
        elif mode:
            kind = BusDimmer
            mode |= BY_REGISTER
            setup.wire(needed, ("pwm",) + lines)
        else:
            raise ValueError("mode pwm dims on the PWM pin only: it needs control pin")

        self.min_output = setup.get("min_output", 0)
        self.limit_a = setup.choice("limit_a", 3.3, LIMIT_A)
        self.ovp_v = setup.choice("ovp_v", 65, OVP_V)
        boost = setup.choice("boost_khz", 400, BOOST_KHZ) // 100
        boost |= LIMIT_A.index(self.limit_a) << 4 | OVP_V.index(self.ovp_v) << 5
        self.registers = Registers(setup.bus(ADDRESS), bytearray((mode, boost, 0, _FAULT_FUNCTION, 0)))
        self.dimmer = kind(self, setup)
        self.step = self.dimmer.step  # type: ignore[method-assign]

    @property
    def fault(self) -> str | None:  # type: ignore[override]
        return self.registers.fault if self.lit else None

    def open(self) -> None:
        self.rest()
        for pulses in self.counters:
            pulses.open()
        if self.inherited:
            return
        try:
            self.power_up(0)
        finally:
            self.enable(0)

    def close(self) -> None:
        self.registers.bus.close()
        for pulses in self.counters:
            pulses.close()
        for pin in self.pins.values():
            self.port.release(pin)

    def _blank(self) -> None:
        """The chip may keep a current through EN low, and may answer then. EN itself needs no bus."""
        try:
            if self.registers.written[CURRENT]:
                self.registers.blank()
        except (OSError, MemoryError):
            pass

    def power_up(self, clear: int) -> None:
        """Raise EN, wait for an answer, and write every register. `clear` is FAULT_CLEAR or 0."""
        registers = self.registers
        self._blank()
        registers.forget()
        self.enable(1)
        began = self.port.ticks_ms()
        while True:
            try:
                registers.blank()
                registers.write(FAULTS, registers.wanted[FAULTS] | clear)
                registers.flush()
                registers.fault = None
                return
            except OSError:
                if self.blocked or self.port.since(began) > _POWER_ON_MS:
                    raise
                self.port.sleep_ms(2)

    def repair(self) -> None:
        """If other code has had EN low, the chip has started afresh."""
        restarted = self.lit and not self.port.drives(self.pins["en"], 1)
        super().repair()
        if restarted:
            self.power_up(0)

    def _take_over(self, light: float) -> bool:
        """Go on from what the last run left in the registers. False if the chip no longer answers."""
        self.inherited = False
        self.dimmer.start()
        self.dimmer.aim(light)
        self.enable(1)
        try:
            self.dimmer.show()
        except OSError:
            return False
        return True

    def hold(self, light: float) -> None:
        dimmer = self.dimmer
        if not self.lit:
            if not (self.inherited and self._take_over(light)):
                self.dark()
                dimmer.start()
                dimmer.aim(light)
                self.power_up(FAULT_CLEAR)
            self.lit = True
        elif self.raw is None:
            dimmer.aim(light)
        dimmer.show()

    def dark(self) -> None:
        self.lit = False
        self.raw = None
        self.registers.wanted[CURRENT] = 0
        self._blank()
        self.enable(0)
        self.dimmer.stop()

    def glide(self, fade: Fade) -> None:
        self.dimmer.glide(fade)

    def follow(self, fade: Fade) -> None:
        self.dimmer.follow(fade)

    def busy(self) -> int:
        return sum([pulses.busy() for pulses in self.counters])

    def watch(self) -> bool:
        try:
            return self.registers.check()
        except OSError:
            return self.registers.check()  # The port has freed the bus meanwhile.

    def light_of(self, codes: bytearray, light: float) -> float:
        """What these values of the registers give, while the pin is asked for this light."""
        code = codes[CURRENT] and max(codes[CURRENT], LEAST_CODE)
        return code / self.full_code * self.dimmer.part(codes[DUTY], light)

    def output(self, light: float) -> float:
        return 0 if self.fault == FLAGGED else self.light_of(self.registers.wanted, light)

    def reg(self, *arguments: Any) -> int:
        from backlight.chips.apw8739_fields import reg

        return reg(self, *arguments)

    def field(self, *arguments: Any) -> Any:
        from backlight.chips.apw8739_fields import field

        return field(self, *arguments)


DRIVER = Apw8739
