"""Pulses on an STM32: a timer's preloaded registers, which a hard callback steps during a fade.

Below the shortest pulse the period grows instead. At rest nothing runs but the timer.
"""

from array import array
from time import ticks_us

import stm
from machine import Pin, mem32
from micropython import const
from pyb import Timer

import backlight_safe
from backlight.dimming.core import GOAL, Ramp, plan, render
from backlight.ports.micropy.port import pad, spin, write

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output

# Timer registers, RM0383 chapter 12
_SR = const(0x10)
_EGR = const(0x14)
_PSC = const(0x28)
_ARR = const(0x2C)
_CCR0 = const(0x30)
_RUN = const(0x81)  # CEN and ARPE
_HOLD_UPDATE = const(0x02)
_MOST_COUNTS = const(0xFFFF)

_PACER = const(11)  # The timer that steps every fade.
_STEP_US = const(1000)

_opened: list["Pulses"] = []


class Counter:
    """A timer at a steady duty."""

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        self._outputs = outputs
        self._number = number = outputs[0][1]
        self._inverted = timing.inverted
        # Addresses are big integers, which an interrupt could not compute.
        self._cr1 = base = getattr(stm, f"TIM{number}")
        self._sr = base + _SR
        self._psc = base + _PSC
        self._arr = base + _ARR
        self._ccrs = [base + _CCR0 + 4 * output[2] for output in outputs]
        clock_hz = Timer(number).source_freq()
        self._divider, self._period, self._shortest, self._longest = timing.fit(clock_hz)
        self._longest_us = self._longest * self._divider * 1_000_000 // clock_hz
        scale = 1
        while self._longest // scale > _MOST_COUNTS:
            scale *= 2
        self._least = -(-(self._period * -(-self._shortest // scale) << 14) // (self._longest // scale))
        self._running = False
        self.floor = self._least / (self._period << 14)

    def _level(self, duty: float) -> int:
        """Whole counts, where the period does not grow."""
        level = max(self._least, int(min(duty, 1.0) * (self._period << 14)))
        return level + 0x2000 & ~0x3FFF if level > self._shortest << 14 else level

    def start(self, duty: float = 0) -> None:
        if self._running:
            return
        number = self._number
        timer = Timer(number, prescaler=self._divider - 1, period=self._period - 1)
        for _, _, channel in self._outputs:
            timer.channel(channel, Timer.PWM_INVERTED if self._inverted else Timer.PWM, pulse_width=0)
        if duty:
            self.hold(duty)
        mem32[self._cr1 + _EGR] = 1
        # The pull keeps the light off when a soft reset leaves the pin undriven.
        pull = Pin.PULL_UP if self._inverted else Pin.PULL_DOWN
        for pin, _, _ in self._outputs:
            Pin(pad(pin), Pin.ALT, pull, alt=1 if number < 3 else 2 if number < 8 else 3)
        mem32[self._cr1 + _EGR] = 1  # A first pulse counts from when it reached the pins.
        self._running = True
        backlight_safe.note_timer(number, True)

    def _load(self, scale: int, period: int, width: int) -> None:
        """Have all of these take effect at the same update. An interrupt may call this."""
        mem32[self._cr1] = _RUN | _HOLD_UPDATE
        try:
            mem32[self._psc] = self._divider * scale - 1
            mem32[self._arr] = period - 1
            mem32[self._ccrs[0]] = width
            mem32[self._ccrs[-1]] = width
            mem32[self._sr] = 0
            # With the usual period loaded, one channel's next width needs only its own register.
            self._simple = period == self._period and scale == len(self._ccrs) == 1 and self._ccrs[0]
        finally:
            mem32[self._cr1] = _RUN

    def _stretch(self, level: int) -> None:
        """Play the shortest pulse in a longer period, on a slower clock if 16 bits cannot count it."""
        scale = 1
        while True:
            width = (self._shortest + scale - 1) // scale
            charge, rate = width << 14, level
            while rate > 0x3FFF:
                charge >>= 1
                rate >>= 1
            period = self._period * (charge // rate) + self._period * (charge % rate) // rate
            period = min(period, self._longest // scale)
            if period <= _MOST_COUNTS:
                self._load(scale, period, width)
                return
            scale *= 2

    def hold(self, duty: float) -> None:
        level = self._level(duty)
        if level < self._shortest << 14:
            self._stretch(level)
        else:
            self._load(1, self._period, level >> 14)

    def intact(self) -> bool:
        return True

    def repair(self) -> None:
        """`start` and `hold` are safe to repeat."""

    def clash(self) -> str | None:
        return None

    def sync(self) -> None:
        spin(self._sr, 1, 2 * self._longest_us)

    def darken(self) -> None:
        if self._running:
            self._load(1, self._period, 0)
            self.sync()

    def stop(self, level: int = 0) -> None:
        for pin, _, _ in self._outputs:
            write(pin, level)
        if self._running:
            self._running = False
            backlight_safe.note_timer(self._number, False)
            Timer(self._number).deinit()


class Pulses(Counter):
    PACED = True
    busy = 0

    def open(self) -> None:
        self._ramp = Ramp(self._period, 0, 1, _STEP_US)
        self._widths = array("H", (0,))
        _opened.append(self)

    def hold(self, duty: float) -> None:
        self.busy = 0
        self._ramp.rest(self._level(duty))
        super().hold(duty)

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        self._knots = fade.curve.knots()
        self._ramp.begin(fade, full, self._level(fade.curve.light(fade.end) / full))
        self.busy = 1
        if not mem32[stm.TIM11] & 1:  # The pacer is not running yet.
            Timer(_PACER, freq=1_000_000 // _STEP_US)
        Timer(_PACER).callback(_pace)

    def step(self) -> None:
        """One step of a fade, dithered against the last. Called from the hard callback."""
        state = self._ramp.state
        left = plan(state, self._knots, ticks_us())
        level = state[GOAL]
        if level < self._shortest << 14:
            self._stretch(level)
        else:
            render(state, self._widths)
            if self._simple:
                mem32[self._simple] = self._widths[0]
            else:
                self._load(1, self._period, self._widths[0])
        self.busy = left

    def darken(self) -> None:
        self.busy = 0
        super().darken()

    def close(self) -> None:
        if self in _opened:
            _opened.remove(self)


def _pace(timer: Timer) -> None:
    """The hard callback. It allocates nothing, and stops its timer once nothing is fading."""
    try:
        idle = True
        for pulses in _opened:
            if pulses.busy:
                pulses.step()
                idle = False
        if idle:
            timer.deinit()
    except KeyboardInterrupt:
        pass  # Uncaught, it would switch this callback off. The next step catches up.
