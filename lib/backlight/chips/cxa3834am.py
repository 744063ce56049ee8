"""CXA3834AM: PWM_DIM down to its shortest pulse, DC_DIM below that, and recovery from xBL_ERR."""

import math

from micropython import const

from backlight.chips.driver import EN_LOW_MS, STEP_MS, Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Waits
    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup
    from backlight.ports.contract import Counter

# Recommended operating conditions
_PWM_HZ = (20_000, 40_000)
_TIED_HZ = (48, 1000)
_SHORTEST_NS = const(1000)
_LOGIC_V = 3.3
_LEAST_V = 0.31  # 0.3 V, and 3 % for the supply and the pull-down.
_PULL_DOWN_OHM = const(990_000)

_FILTER_HZ = const(25_000)
_RIPPLE_V_MS = 0.006  # Half the ripple at the least voltage, times the filter's time constant.
_SETTLED = const(6)  # Time constants.

_WATCH_MS = const(100)
_CHECKS_A_COMPARISON = const(8)  # xBL_ERR is read at every check, and the pins are compared less often.
_BLIND_MS = const(50)  # xBL_ERR means nothing for a moment after EN rises.
_RETRY_MS = (400, 2000, 5000)  # The PROTECT capacitor empties ten times more slowly than it fills.
_HEALTHY_MS = const(30_000)  # After this long without a fault, the count of attempts starts again.


class Cxa3834am(Driver):
    OPTIONS = ("pwm_hz", "tied", "rfb_ohm", "dc_dim_ohm", "dc_dim_ms", "retries")
    NEEDS = ("vsync",)
    RESISTOR = "rfb_ohm"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._filter: Counter | None = None
        self.blink: Any = None
        self._fault: str | None = None
        self._attempts = self._changed = self._checks = 0
        self._gave_up = self._retried = self._toggling = self._filtering = False
        self._tied = tied = setup.choice("tied", False, (False, True))
        filtered = setup.get("dc_dim_ohm") or setup.get("dc_dim_ms", 10) != 10
        usual = (
            ("err",) + ("blink", "vsync") * (not tied) + ("dc_dim",) * (setup.get("dc_dim_ms") is not None)
        )
        needed = ("pwm", "en") + ("dc_dim",) * bool(filtered)
        setup.wire(needed, ("blink", "err") + ("dc_dim",) * (not filtered), usual)
        if tied and "blink" in self.pins:
            raise ValueError("tied means that BLINK is wired to PWM_DIM: leave blink out of pins")
        allowed_hz = _TIED_HZ if tied else _PWM_HZ
        self.pulses = setup.pulses(
            ("pwm",), 1000 if tied else 25_000, allowed_hz, shortest_ns=_SHORTEST_NS, most_duty=self.ceiling
        )
        self.floor = self.pulses.floor

        full_v = _LOGIC_V * _PULL_DOWN_OHM / (_PULL_DOWN_OHM + setup.number("dc_dim_ohm", 0, 0, 1_000_000))
        self._lag_ms = setup.number("dc_dim_ms", 10, 1, 200)
        if "dc_dim" in self.pins:
            from backlight.dimming.steps import FULL, Steps

            self._make_ramp, self._full_units = Steps, FULL
            least_duty = (_LEAST_V + _RIPPLE_V_MS / self._lag_ms) / full_v
            most_duty = min(self.ceiling / self.floor, 1)
            timing = setup.timing(_FILTER_HZ, _PWM_HZ, least_duty=least_duty, most_duty=most_duty)
            self._filter = setup.counter("dc_dim", timing)
            self.floor *= self._filter.floor
        ohm = setup.number("rfb_ohm", None, 0.1, 1000)
        self.full_ma = ohm and full_v * 10 / 33 / ohm * 1000

        if "blink" in self.pins:
            from backlight.chips.cxa3834am_blink import Blink

            vsync = self.pins.get("vsync"), setup.flag("vsync_invert")
            self.strobe = self.blink = Blink(self.port, setup.outputs("blink"), *vsync)
        setup.choice("retries", 3, (0, 1, 2, 3))
        if "err" in self.pins:
            self.watch_ms = _WATCH_MS
        elif setup.get("retries"):
            raise ValueError("retries needs the err pin")

    def open(self, inherit: bool) -> None:
        self._pulses_off = self.port.switch(self.pins["pwm"], 0)
        super().open(inherit)
        if self.inherited and self.blink:
            self.blink.stay_high()
        if self.watch_ms:
            self._is_healthy = self.port.reader(self.pins["err"])

    def cut(self) -> None:
        """With EN low, PWM_DIM would still let the output capacitor light the LEDs."""
        super().cut()
        self._pulses_off()

    def check_strobe(self) -> None:
        if not (self.blink or self._tied):
            raise ValueError("strobe needs the blink pin, or BLINK tied to PWM_DIM")

    def check(self) -> bool:
        if not self.watch_ms:
            return not self._intact()
        self._checks = (self._checks + 1) % _CHECKS_A_COMPARISON
        return self._needs_restart() or not (self._checks or self._intact())

    def fault(self) -> str | None:
        return self._fault

    def _needs_restart(self) -> bool:
        """Follow xBL_ERR. True once it is time to toggle EN, or to give up."""
        if self._gave_up or (self._is_healthy() and not (self._fault or self._attempts)):
            return False
        waited_ms = self.port.since(self._changed)
        if waited_ms < _BLIND_MS:
            return False
        retries = self.options["retries"]
        retried, self._retried = self._retried, False
        if self._is_healthy():
            if self._fault:
                self._fault = None
                self._changed = self.port.ticks_ms()
            elif waited_ms > _HEALTHY_MS:
                self._attempts = 0
        elif retried or not self._fault:
            self._fault = "xBL_ERR is low"
            self._changed = self.port.ticks_ms()
            if retries and self._attempts >= retries:
                self._gave_up = True
                self._fault += " after every retry: this may be an overheat, which needs the power removed"
        elif retries and waited_ms >= _RETRY_MS[self._attempts]:
            self._toggling = self._retried = True
            self._attempts += 1
        return self._gave_up or self._toggling

    def _intact(self) -> bool:
        return super()._intact() and (not self.blink or self.blink.intact())

    def _repair(self) -> Waits:
        yield from super()._repair()
        if self.blink:
            yield from self.blink.repair()

    def _analogue(self, light: float) -> None:
        if self._filter:
            self._filter.hold(light / self.pulses.floor)

    def _power_up(self, light: float) -> Waits:
        """DC_DIM must be in range, and not too high, before any light. A restart leaves it running."""
        if self._filter and not self._filtering:
            self._filter.start()
            self._analogue(light)
            yield math.ceil(self._lag_ms * (1 if light >= self.pulses.floor else _SETTLED)) + 1
            self._filtering = True
        yield from super()._power_up(light)
        self._changed = self.port.ticks_ms()

    def _disable(self) -> Waits:
        yield from super()._power_down()
        if self.blink:
            self.blink.stop()

    def _shut_down(self) -> Waits:
        yield from self._disable()
        self._filtering = False
        if self._filter:
            self._filter.stop()

    def _power_down(self) -> Waits:
        self._fault = None
        self._attempts = 0
        self._gave_up = self._retried = self._toggling = False
        return self._shut_down()

    def _toggle(self, light: float) -> Waits:
        """Restart the chip, and keep the count of attempts."""
        self.lit = False
        yield from self._disable()
        if self._toggling:
            yield EN_LOW_MS + 1
        self._toggling = False
        yield from self._power_up(light)
        self.lit = True

    def _hold(self, light: float) -> Waits:
        blink = self.blink
        if self._gave_up:  # It still counts as lit, and the level stands, for `clear`.
            yield from self._shut_down()
            return
        if self._toggling:
            yield from self._toggle(light)
        if blink:
            yield from blink.let_run()
            if blink.dims_first:
                self.pulses.hold(light)
            if blink.passes_through_steady():
                # BLINK stays high for a while. PWM_DIM makes up for that, or else the chip restarts.
                if light * blink.share() < self.pulses.floor:
                    yield from self._toggle(light)
                else:
                    self.pulses.hold(light * blink.share())
            yield from self._play_blink()
        yield from super()._hold(light)
        self._analogue(light)

    def _play_blink(self) -> Waits:
        try:
            yield from self.blink.play()
        except OSError:
            raise  # The port could not start the strobe, and the light is steady.
        except (Exception, KeyboardInterrupt):
            self.lit = False  # BLINK may be stuck at either level, so the next output starts from dark.
            raise

    def _glide(self, fade: Fade) -> Waits:
        if self._gave_up:
            fade.begin()
            return
        yield from super()._glide(fade)
        if self._filter:
            self._ends_low = fade.curve.light(fade.end) < self.pulses.floor
            # The filter follows a ramp one time constant late, so it is sent the ramp that much early.
            self._lead_ms = int(self._lag_ms) + STEP_MS // 2
            self._ramp = self._make_ramp(fade, self._lead_ms)
            self._duty_per_unit = 1 / (self._full_units * self.pulses.floor)

    def _follow(self, fade: Fade) -> int:
        if self._gave_up:
            return 0
        pulses_ms = super()._follow(fade)
        filter_ms = self._lead_filter(fade, self._filter) if self._filter else 0
        return min(pulses_ms or filter_ms, filter_ms or pulses_ms)

    def _lead_filter(self, fade: Fade, counter: Counter) -> int:
        """DC_DIM is stepped only while it is under its highest. Above that, PWM_DIM does the dimming."""
        duty = self._ramp.light() * self._duty_per_unit
        counter.hold(duty)
        if duty < 1:
            return STEP_MS
        return max(int(fade.ms_to(self.pulses.floor)) - self._lead_ms, 0) + 2 if self._ends_low else 0

    def _delivered(self, light: float) -> float:
        return 0 if self._fault else super()._delivered(light)


DRIVER = Cxa3834am
