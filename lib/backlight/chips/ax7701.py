"""AX7701 and AX7701A: two to four LEDs, dimmed on the active-low CTRL lines and by a bank of resistors."""

from micropython import const

from backlight.chips.driver import STEP_MS, Driver, give_way, until_played, until_ready
from backlight.options.checks import number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.chips.driver import Waits
    from backlight.dimming.curve import Fade
    from backlight.options.setup import Setup

_PWM_HZ = (200, 1000)  # Table 5
_SHORTEST_NS = const(100_000)
_ISET_MA_OHM = const(480_000)
_LEAST_OHM = const(16_000)  # 30 mA
_MOST_OHM = const(240_000)  # 2 mA
_MOST_MA = 30.0001  # With room for the rounding of a sum.

_EARLY_MS = const(20)  # A rising fade takes its next step this soon, in case the timer is late.

_LEAST_GLIDE_MS = const(8)  # A port may draw a shorter one out, and so end the fade late.

_CONTROLS = ("ctrl0", "ctrl1")
_SWITCHES = ("s1", "s2", "s3")
# Table 1: both lines high is dark. These are the ones that go low to light this many LEDs.
_PULSED = {2: _CONTROLS, 3: ("ctrl1",), 4: ("ctrl0",)}


class Ax7701(Driver):
    OPTIONS = ("leds", "pwm_hz", "min_hz", "rset_ohm", "bank_ohm")
    RESISTOR = "rset_ohm"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        leds = setup.choice("leds", 4, (2, 3, 4))
        ohm = setup.number("rset_ohm", None, _LEAST_OHM, _MOST_OHM)
        bank = setup.get("bank_ohm")
        pulsed = _PULSED[leds]
        steady = tuple([role for role in _CONTROLS if role not in pulsed])  # Unless it is strapped high.
        setup.joined = pulsed + steady
        setup.wire(
            ("en",) + pulsed + _SWITCHES * (bank is not None), steady + _SWITCHES * (bank is None), steady
        )
        if steady and self.pins.get("ctrl0") == self.pins.get("ctrl1"):
            raise ValueError(f"ctrl0 and ctrl1 on one pin light 2 LEDs, not leds={leds}")
        self._steady = [role for role in steady if role in self.pins]
        self._switches = [role for role in _SWITCHES if role in self.pins]
        most = 1 if self._switches else self.ceiling  # A lower step needs every duty.
        self.pulses = setup.pulses(
            pulsed, 1000, _PWM_HZ, 200, shortest_ns=_SHORTEST_NS, most_duty=most, inverted=True
        )

        # Each step is its light at full duty, and which switches it closes.
        self._bank = [(1.0, 0)]
        self.full_ma = ohm and _ISET_MA_OHM / ohm
        if self._switches:
            if not (ohm and isinstance(bank, (list, tuple)) and len(bank) == 3):
                raise ValueError("s1-s3 need rset_ohm and bank_ohm=[R1, R2, R3]")
            currents = [_ISET_MA_OHM / ohm]
            for each in bank:
                added = _ISET_MA_OHM / number("bank_ohm", each, _LEAST_OHM, 10_000_000)
                currents += [current + added for current in currents]
            self.full_ma = full_ma = currents[-1]
            if full_ma > _MOST_MA:
                raise ValueError("rset_ohm and bank_ohm in parallel must be 16000 or more, for 30 mA at most")
            self._bank = sorted([(current / full_ma, closed) for closed, current in enumerate(currents)])
        self._step = self._bank[0]
        self.floor = self._step[0] * self.pulses.floor

    def _step_for(self, light: float, soon: float = 0) -> tuple[float, int]:
        """The least current that can give this light, and if possible the light that is coming."""
        enough, most = max(light, soon), light / self.pulses.floor
        best = self._bank[0]
        for step in self._bank:
            if best[0] >= enough or step[0] > most:
                break
            best = step
        return best

    def _switch(self, step: tuple[float, int]) -> None:
        """Open switches before closing others, so that the current dips rather than peaks on the way."""
        closed, before = step[1], self._step[1]
        self._step = self._step[0], -1  # Any switch may be either way, should this be cut short.
        for level, changing in (0, ~closed & before), (1, closed if before < 0 else closed & ~before):
            for role in self._switches:
                if changing & 1:
                    self.outputs.drive(role, level)
                changing >>= 1
        self._step = step

    def _play(self, light: float, step: tuple[float, int]) -> Waits:
        """A new step and its duty take effect together, or else dimmer first.

        Together, a lower step comes a moment late, and that one pulse could pass `max_output`.
        """
        pulses, lower = self.pulses, step[0] < self._step[0]
        try:
            if lower and (self.ceiling < 1 or not pulses.PACED):
                self._switch(step)
            pulses.hold(light / step[0])
            yield from until_ready(pulses)
            if step != self._step:
                if pulses.PACED or self.pacer:
                    yield from until_played(pulses)
                else:
                    # One period. There `sync` takes two or three, and the dip shows.
                    yield int(999 / self.options["pwm_hz"]) + 1
                self._switch(step)
        except (Exception, KeyboardInterrupt):
            if lower:
                self._switch(step)  # Its duty would be a flash at the old current.
            raise

    def _power_up(self, light: float) -> Waits:
        self._step = self._step[0], -1
        self._switch(self._step_for(light))
        for role in self._steady:
            self.outputs.drive(role, 1)
        yield from super()._power_up(light)

    def _power_down(self) -> Waits:
        yield from super()._power_down()
        for role in self._steady + self._switches:
            self.outputs.drive(role, 0)

    def _hold(self, light: float) -> Waits:
        return self._play(light, self._step_for(light))

    def _glide(self, fade: Fade) -> Waits:
        self._last_step = self._step_for(fade.curve.light(fade.end))
        self._rising, self._due_at_ms = fade.end > fade.percent(), fade.left_ms()
        self.pulses.glide(fade, self._step[0])
        yield from ()

    def _follow(self, fade: Fade) -> int:
        """The port plays each step's part of a fade, so this has work only when the next step is due."""
        if not self._switches:
            return super()._follow(fade)
        due_ms = fade.left_ms() - self._due_at_ms
        if due_ms <= 0:
            self._begin(self._next_step(fade))
            return 1
        port_ms = self.port.refill()
        if not self.pulses.PACED:
            self.pulses.hold(fade.light() / self._step[0])
            port_ms = 1
        return min(due_ms, port_ms or due_ms)

    def _next_step(self, fade: Fade) -> Waits:
        """Take the step that the fade now needs, and note how much of the fade will be left at the next."""
        light = fade.light()
        step = self._step_for(light, fade.light(_EARLY_MS) if self._rising else 0)
        if step != self._step:
            yield from self._play(light, step)
            yield from give_way()
            if fade.left_ms() > _LEAST_GLIDE_MS:
                self.pulses.glide(fade, step[0])
        if step == self._last_step:
            self._due_at_ms = 0
            return
        if step < self._last_step:
            due_ms = fade.ms_to(step[0]) - _EARLY_MS
        else:
            due_ms = fade.ms_to(self._bank[self._bank.index(step) - 1][0])
        self._due_at_ms = fade.left_ms() - (int(due_ms) + 1 if due_ms > -2 else STEP_MS)

    def _delivered(self, light: float) -> float:
        """A step that is far above the one before may start too bright, at its shortest pulse."""
        full = self._step_for(light)[0]
        return full * self.pulses.reaches(light / full) if self.pacer else min(light, full)


DRIVER = Ax7701
