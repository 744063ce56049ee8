"""CXA3834AM: PWM_DIM down to its shortest pulse, DC_DIM below that, and recovery from xBL_ERR."""

import math

from micropython import const

from backlight.chips.driver import STEP_MS, Driver
from backlight.dimming.steps import FULL, Steps

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.cxa3834am_blink import Blink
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
_GLANCES = const(8)  # One tick in this many goes to the controller, which compares the pins.
_BLIND_MS = const(50)  # xBL_ERR means nothing for a moment after EN rises.
_RETRY_MS = (400, 2000, 5000)  # The PROTECT capacitor empties ten times more slowly than it fills.
_EN_LOW_MS = const(10)
_HEALTHY_MS = const(30_000)  # After this long without a fault, the count of attempts starts again.


class Cxa3834am(Driver):
    OPTIONS = ("pwm_hz", "tied", "rfb_ohm", "dc_dim_ohm", "dc_dim_ms", "retries")
    NEEDS = ("vsync",)
    RESISTOR = "rfb_ohm"

    _filter: Counter | None = None
    _blink: Blink | None = None
    _steps: Steps | None = None
    _attempts = _changed = _glances = 0
    _gave_up = _retried = _toggling = _filtering = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        tied = setup.choice("tied", False, (False, True))
        filtered = setup.get("dc_dim_ohm") or setup.get("dc_dim_ms", 10) != 10
        usual = (
            ("err",) + ("blink", "vsync") * (not tied) + ("dc_dim",) * (setup.get("dc_dim_ms") is not None)
        )
        needed = ("pwm", "en") + ("dc_dim",) * bool(filtered)
        setup.wire(needed, ("blink", "err", "vsync") + ("dc_dim",) * (not filtered), usual)
        if tied and ("blink" in self.pins or "vsync" in self.pins):
            raise ValueError("tied means that BLINK is wired to PWM_DIM: leave blink and vsync out of pins")
        allowed_hz = _TIED_HZ if tied else _PWM_HZ
        self.pulses = setup.pulses(
            ("pwm",), 1000 if tied else 25_000, allowed_hz, shortest_ns=_SHORTEST_NS, most_duty=self.ceiling
        )
        self.floor = self.pulses.floor

        full_v = _LOGIC_V * _PULL_DOWN_OHM / (_PULL_DOWN_OHM + setup.number("dc_dim_ohm", 0, 0, 1_000_000))
        self._lag_ms = setup.number("dc_dim_ms", 10, 1, 200)
        if "dc_dim" in self.pins:
            least_duty = (_LEAST_V + _RIPPLE_V_MS / self._lag_ms) / full_v
            most_duty = min(self.ceiling / self.floor, 1)
            timing = setup.timing(_FILTER_HZ, _PWM_HZ, least_duty=least_duty, most_duty=most_duty)
            self._filter = setup.counter("dc_dim", timing)
            self.floor *= self._filter.floor
        ohm = setup.number("rfb_ohm", None, 0.1, 1000)
        self.full_ma = ohm and full_v * 10 / 33 / ohm * 1000

        if "blink" in self.pins:
            from backlight.chips.cxa3834am_blink import Blink

            self._blink = Blink(self.port, setup.outputs("blink"), self.pins.get("vsync"))
        self._retries = setup.choice("retries", 3, (0, 1, 2, 3))
        if "err" in self.pins:
            self.watch_ms = _WATCH_MS
        elif setup.get("retries"):
            raise ValueError("retries needs the err pin")

    def open(self) -> None:
        self._pulses_off = self.port.switch(self.pins["pwm"], 0)
        super().open()
        if self.inherited and self._blink:
            self._blink.play()  # It is high already, and is to stay so.
        if self.watch_ms:
            self._is_healthy = self.port.reader(self.pins["err"])

    def cut(self) -> None:
        """With EN low, PWM_DIM would still let the output capacitor light the LEDs."""
        super().cut()
        self._pulses_off()

    def intact(self) -> bool:
        return super().intact() and (not self._blink or self._blink.intact())

    def repair(self) -> None:
        super().repair()
        if self._blink:
            self._blink.repair()

    def clash(self) -> str | None:
        return super().clash() or (self._blink.clash() if self._blink else None)

    def _analogue(self, light: float) -> None:
        if self._filter:
            self._filter.hold(light / self.pulses.floor)

    def wake(self, light: float) -> None:
        """DC_DIM must be in range, and not too high, before any light. A restart leaves it running."""
        if self._filter and not self._filtering:
            self._filter.start()
            self._analogue(light)
            self.port.sleep_ms(math.ceil(self._lag_ms * (1 if light >= self.pulses.floor else _SETTLED)))
            self._filtering = True
        super().wake(light)
        self._changed = self.port.ticks_ms()

    def _disable(self) -> None:
        super().dark()
        if self._blink:
            self._blink.stop()

    def _shut_down(self) -> None:
        self._disable()
        self._filtering = False
        if self._filter:
            self._filter.stop()

    def dark(self) -> None:
        self.fault = None
        self._attempts = 0
        self._gave_up = self._retried = self._toggling = False
        self._shut_down()

    def hold(self, light: float) -> None:
        if self._gave_up:
            self._shut_down()
            self.lit = True  # The level stands, for `clear`.
            return
        blink = self._blink
        if self._toggling:
            self._disable()
            self.port.sleep_ms(_EN_LOW_MS)
            self._toggling = False
        if blink and blink.prepare():
            # BLINK stays high for a while on its way. PWM_DIM makes up for that, or else the chip restarts.
            if light * blink.share() < self.pulses.floor:
                self._disable()
            else:
                self.pulses.hold(light * blink.share())
        if not self.lit:
            self.wake(light)
            self.lit = True
        if blink:
            self._play(blink)
        self.pulses.hold(light)
        self._analogue(light)

    def _play(self, blink: Blink) -> None:
        try:
            blink.play()
        except OSError:
            raise  # The port could not start the strobe, and the light is steady.
        except BaseException:
            self._disable()  # BLINK may be stuck at either level. The controller lights up again.
            raise

    def glide(self, fade: Fade) -> None:
        self.step_ms, self._steps = 0, None
        if self._gave_up:
            fade.begin()
            return
        super().glide(fade)
        if self._filter:
            self._ends_low = fade.curve.light(fade.end) < self.pulses.floor
            # The filter follows a ramp one time constant late, so it is sent the ramp that much early.
            self._lead_ms = int(self._lag_ms) + STEP_MS // 2
            self._steps = Steps(fade, self._lead_ms)
            self._duty_per_unit = 1 / (FULL * self.pulses.floor)
            self._lead_filter(fade, self._steps)

    def follow(self, fade: Fade) -> None:
        if not (self.pulses.PACED or self._gave_up):
            self.pulses.hold(fade.light())
        if self._steps and self.step_ms:
            self._lead_filter(fade, self._steps)

    def _step_filter(self, steps: Steps) -> bool:
        """False once DC_DIM is at its highest, and PWM_DIM does the dimming."""
        duty = steps.light() * self._duty_per_unit
        if self._filter:
            self._filter.hold(duty)
        return duty < 1

    def _lead_filter(self, fade: Fade, steps: Steps) -> None:
        if self._step_filter(steps):
            self.step_ms = STEP_MS
            steps.allow(STEP_MS, _WATCH_MS)
        else:
            steps.spare = 0
            due_ms = int(fade.ms_to(self.pulses.floor)) - self._lead_ms
            self.step_ms = max(due_ms, 0) + 2 if self._ends_low else 0

    def step(self) -> bool:
        steps = self._steps
        if self.blocked or not (steps and steps.spare):
            return False
        steps.spare -= 1
        return self._step_filter(steps)

    def _is_untroubled(self) -> bool:
        return not (self.fault or self._attempts or self.blocked) and bool(self._is_healthy())

    def glance(self) -> bool:
        self._glances = (self._glances + 1) % _GLANCES
        return self._glances > 0 and self._is_untroubled()

    def watch(self) -> bool:
        if not self.watch_ms or self._is_untroubled():
            return False
        waited_ms = self.port.since(self._changed)
        if self._gave_up or waited_ms < _BLIND_MS:
            return False
        retried, self._retried = self._retried, False
        if self._is_healthy():
            if self.fault:
                self.fault = None
                self._changed = self.port.ticks_ms()
            elif waited_ms > _HEALTHY_MS:
                self._attempts = 0
        elif retried or not self.fault:
            self.fault = "xBL_ERR is low"
            self._changed = self.port.ticks_ms()
            if self._retries and self._attempts == self._retries:
                self._gave_up = True
                self.fault += " after every retry: this may be an overheat, which needs the power removed"
        elif self._retries and waited_ms >= _RETRY_MS[self._attempts]:
            self._toggling = self._retried = True
            self._attempts += 1
        return self._gave_up or self._toggling

    def strobe(self, pulse_ms: float, hz: float | None, delay_ms: float) -> None:
        """The next `hold` puts it on the pin."""
        if not self._blink:
            raise ValueError("strobe needs the blink pin, and BLINK not tied to PWM_DIM")
        self._blink.ask(pulse_ms, hz, delay_ms)

    def check_current(self) -> None:
        if self._blink and not self._blink.knows_rate():
            raise ValueError("the current depends on VSYNC's rate: set it once the strobe is locked")

    def share(self) -> float:
        return self._blink.share() if self._blink else 1

    def output(self, light: float) -> float:
        return 0 if self.fault else super().output(light)

    def describe(self, status: dict[str, Any]) -> None:
        status["floor"] *= self.share()
        status["strobe"] = self._blink and self._blink.describe()


DRIVER = Cxa3834am
