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

    from backlight.chips.driver import Waits
    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup

_FAULT_FUNCTION = const(0x80)

_POWER_ON_MS = const(550)
_WATCH_MS = const(250)


class Apw8739(Driver):
    OPTIONS = ("current_ma", "mode", "control", "pwm_hz", "boost_khz", "ovp_v", "limit_a", "i2c")
    NEEDS = ("bus",)

    full_ma: float

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.watch_ms = _WATCH_MS
        current_ma = setup.number("current_ma", None, 22.58, 180)
        if not current_ma:
            raise ValueError("apw8739 needs current_ma: the most that one string may carry, 22.58 to 180")
        self.full_code = max(int(current_ma / STEP_MA + 1e-4), LEAST_CODE)
        self.full_ma = min(self.full_code * STEP_MA, current_ma)
        mode = MODES.index(setup.choice("mode", "dc", MODES))
        self._flashes = not mode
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

        self.limit_a = setup.choice("limit_a", 3.3, LIMIT_A)
        self.ovp_v = setup.choice("ovp_v", 65, OVP_V)
        boost = setup.choice("boost_khz", 400, BOOST_KHZ) // 100
        boost |= LIMIT_A.index(self.limit_a) << 4 | OVP_V.index(self.ovp_v) << 5
        self.registers = Registers(setup.bus(ADDRESS), bytearray((mode, boost, 0, _FAULT_FUNCTION, 0)))
        self.dimmer: Any = kind(self, setup)
        self._by_bus = kind is BusDimmer

    def open(self, inherit: bool) -> None:
        """A chip that does not answer is refused here, where the main program can wait for it."""
        super().open(inherit)
        if not self.inherited:
            try:
                for ms in self.start_chip(0):
                    self.port.sleep_ms(ms)
            finally:
                self.outputs.enable(False)

    def check(self) -> bool:
        for _ in range(2):  # After a failure, the port frees the bus.
            try:
                return self.registers.check() or not self._intact()
            except OSError:
                pass  # `fault` says so.
        return not self._intact()

    def fault(self) -> str | None:
        return self.registers.fault if self.lit else None

    def close(self) -> None:
        self.registers.bus.close()
        super().close()

    def start_chip(self, clear: int) -> Waits:
        """Raise EN, wait for an answer, and write every register. `clear` is FAULT_CLEAR or 0."""
        registers = self.registers
        self._blank()
        yield from self._after_no_answer()
        registers.forget()
        self._enable()
        began = self.port.ticks_ms()
        while True:
            try:
                registers.blank()
                registers.write(FAULTS, registers.wanted[FAULTS] | clear)
                yield 1  # The bus is slow, so other work gets a turn.
                registers.flush()
                registers.fault = None
                yield 1
                return
            except OSError:
                if self.is_cut or self.port.since(began) > _POWER_ON_MS:
                    raise
            yield 2

    def light_of(self, codes: bytearray, light: float) -> float:
        """What these values of the registers give, while the pin is asked for this light."""
        code = codes[CURRENT] and max(codes[CURRENT], LEAST_CODE)
        return code / self.full_code * self.dimmer.part(codes[DUTY], light)

    def _blank(self) -> None:
        """The chip may keep a current through EN low, and may answer then. EN itself needs no bus."""
        try:
            if self.registers.written[CURRENT]:
                self.registers.blank()
        except (OSError, MemoryError):
            pass

    def _after_no_answer(self) -> Waits:
        """A `_blank` that failed has taken 3 ms to free the bus, so other work gets a turn."""
        if self.registers.written[CURRENT]:
            yield 1

    def _power_up(self, light: float) -> Waits:
        if self.inherited:  # Go on from what the last run left in the registers, if the chip still answers.
            self.dimmer.start()
            try:
                yield from self.dimmer.aim(light)
                self._enable()
                yield from self.dimmer.show()
                return
            except OSError:
                pass
        yield from self._power_down()
        self.dimmer.start()
        yield from self.dimmer.aim(light)
        yield from self.start_chip(FAULT_CLEAR)

    def _power_down(self) -> Waits:
        self.raw = None
        self.registers.wanted[CURRENT] = 0
        self._blank()
        self.outputs.enable(False)
        yield from self.dimmer.stop()
        yield from self._after_no_answer()

    def _repair(self) -> Waits:
        """If other code has had EN low, the chip has started afresh."""
        restarted = not self.port.drives(self.pins["en"], 1)
        yield from super()._repair()
        if restarted:
            yield from self.start_chip(0)

    def _hold(self, light: float) -> Waits:
        if self.raw is None:
            yield from self.dimmer.aim(light)
        yield from self.dimmer.show()

    def _glide(self, fade: Fade) -> Waits:
        if self._by_bus:
            self.dimmer.plan(fade)
        else:
            yield from super()._glide(fade)

    def _follow(self, fade: Fade) -> int:
        return self.dimmer.step() if self._by_bus else super()._follow(fade)

    def check_strobe(self) -> None:
        if not self._flashes:
            raise ValueError("strobe needs mode pwm")

    def access(self) -> Any:
        """The module that reads and writes registers for the user."""
        from backlight.chips import apw8739_fields

        return apw8739_fields

    def _delivered(self, light: float) -> float:
        return 0 if self.registers.fault == FLAGGED else self.light_of(self.registers.wanted, light)


DRIVER = Apw8739
