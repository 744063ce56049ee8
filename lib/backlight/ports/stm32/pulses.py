"""Pulses on an STM32: a timer's preloaded registers, which a hard callback steps during a fade.

Below the shortest pulse the period grows instead. At rest nothing runs but the timer.
"""

from array import array

import stm
from machine import Pin, mem32
from micropython import const
from pyb import Timer

import backlight_safe
from backlight.dimming.core import CORE, GOAL, LEFT, Ramp, most_level, under_period
from backlight.dimming.timing import SPIN_US, ms_before
from backlight.ports.micropy.port import pad, since, spin, ticks_ms, write
from backlight.ports.stm32 import pacer

if CORE == "thumb":
    from backlight.ports.stm32.step_thumb import load, stepper
else:
    from backlight.ports.stm32.step_plain import load, stepper  # type: ignore[assignment]

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output

# Timer registers, RM0383 chapter 12
_SMCR = const(0x08)
_SR = const(0x10)
_EGR = const(0x14)
_CCMR1 = const(0x18)
_CCER = const(0x20)
_CNT = const(0x24)
_PSC = const(0x28)
_ARR = const(0x2C)
_CCR0 = const(0x30)
_PAUSE = const(0x80)  # ARPE
_RUN = const(0x81)  # CEN and ARPE
_HOLD_UPDATE = const(0x02)
_SLAVE_MODES = const(0x4007)
_PWM_PRELOADED = const(0x68)
_MOST_COUNTS = const(0xFFFF)
_SLOWEST_US = const(25_000)  # No chip takes a longer period.

# Among the words that `step_plain` lays out.
_TIMER = const(0)
_LOADED = const(8)


class Counter:
    """A timer at a steady duty."""

    _running = False
    _loaded_at: Any = 0
    _under_way = 0, 0
    """PSC and ARR of the period in which the last `_load` came. The registers show only the next's."""

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        self._outputs = outputs
        self._number = number = outputs[0][1]
        self._timer = Timer(number)
        self._pins = [Pin(pad(output[0])) for output in outputs]
        self._alt = 1 if number < 3 else 2 if number < 8 else 3
        # Addresses are big integers, so each sum would allocate.
        self._cr1 = base = getattr(stm, f"TIM{number}")
        self._sr, self._ccer = base + _SR, base + _CCER
        self._loaded = base + _PSC, base + _ARR, base + _CCR0 + 4 * outputs[0][2]
        self._enables = 0
        # Each register that sets the outputs up, with the bits that matter and their value.
        self._settings = [(base, ~_HOLD_UPDATE, _RUN), (base + _SMCR, _SLAVE_MODES, 0)]
        for _, _, channel in outputs:
            half, nibble = 8 * (channel - 1 & 1), 4 * (channel - 1)
            mode = _PWM_PRELOADED | timing.inverted << 4
            self._settings.append((base + _CCMR1 + 4 * (channel > 2), 0x7B << half, mode << half))
            self._settings.append((self._ccer, 3 << nibble, 1 << nibble))
            self._enables |= 15 << nibble
        self._levels = array("i", (0,))
        self.timing = timing
        self._fit()
        self.floor = self._least / (self._period << 14)

    def retime(self, timing: Timing) -> None:
        """The prescaler, the period and the width are all preloaded, so they change at one update."""
        duty = self._light(self._level_now()) if self._running else 0
        self.timing = timing
        self._fit()
        self.floor = self._least / (self._period << 14)
        if self._running:
            self._load(self._level(duty) if duty else 0)
            spin(self._sr, 1, _SLOWEST_US)

    def _level_now(self) -> int:
        return self._levels[0]

    def _light(self, level: int) -> float:
        return 1 if level >> 14 == self._period - self._dead else level / (self._period << 14)

    def _fit(self) -> None:
        """Work out the counts for the clock as it is now."""
        clock_hz = self._timer.source_freq()
        divider, period, shortest, longest = self.timing.fit(clock_hz)
        scale = 1
        while longest // scale > _MOST_COUNTS:
            scale *= 2
        dead = self.timing.dead(clock_hz, divider)
        self._period, self._shortest, self._dead = period, shortest - dead, dead
        self._longest_us = longest * divider * 1_000_000 // clock_hz
        self._least = -(
            -(period * (-(-shortest // scale) * scale - dead) << 14) // (longest // scale * scale)
        )
        most = most_level(self.timing.most_duty, period, dead)
        self._most = most & ~0x3FFF if most >> 14 >= self._shortest else most
        ccrs = [_CCR0 + 4 * self._outputs[each][2] for each in (0, -1)]
        self._words = array("i", [self._cr1] + ccrs + [divider, period, shortest, longest, 0, 0, 0, 0, dead])
        self._clock_hz = clock_hz

    def _level(self, duty: float) -> int:
        """Whole counts, where the period does not grow."""
        level = int(min(duty, 1.0) * (self._period << 14))
        if level > self._shortest << 14:
            level = level + 0x2000 & ~0x3FFF
        return under_period(max(self._least, min(level, self._most)), self._period, self._dead)

    def _has_updated(self) -> bool:
        return bool(mem32[self._sr] & 1)

    def _load(self, level: int) -> None:
        if self._has_updated():
            self._under_way = mem32[self._loaded[0]], mem32[self._loaded[1]]
        self._loaded_at = ticks_ms()
        self._levels[0] = level
        load(self._words, self._levels)

    def _wired(self) -> bool:
        """Whether the timer is running, and its channels reach the pins."""
        for address, mask, value in self._settings:
            if mem32[address] & mask != value:
                return False
        for pin in self._pins:  # noqa: SIM110 (`all` would allocate)
            if pin.mode() != Pin.ALT or pin.af() != self._alt:
                return False
        return True

    def _as_loaded(self) -> bool:
        for index in range(3):
            if mem32[self._loaded[index]] != self._words[_LOADED + index]:
                return False
        return mem32[self._cr1] == _RUN

    def intact(self) -> bool:
        return not self._running or (
            self._timer.source_freq() == self._clock_hz and self._wired() and self._as_loaded()
        )

    def repair(self) -> None:
        if self._running:
            self.start()

    def clash(self) -> str | None:
        name = f"TIM{self._number}"
        if mem32[self._ccer] & 0x5555 & ~self._enables:
            for number in range(48):
                if _serves(name, number) and number not in [output[0] for output in self._outputs]:
                    return f"P{pad(number).name()} is also on timer {name}"
        return None if self.intact() else f"other code has changed timer {name}, its pin or its clock"

    def start(self, duty: float = 0) -> None:
        if self._timer.source_freq() != self._clock_hz:
            self._fit()
        self._running = True
        if not self._wired() or self._is_too_slow():
            self._restart(self._level(duty) if duty else 0)
        elif duty:
            self.hold(duty)
        backlight_safe.note_timer(self._number, True)

    def _is_too_slow(self) -> bool:
        """Whether another's period is under way, which could keep the next update waiting for seconds."""
        counts = (mem32[self._loaded[0]] + 1) * ((mem32[self._loaded[1]] & 0xFFFFFFFF) + 1)
        return counts // 4 > self._longest_us * (self._clock_hz // 1_000_000)

    def _restart(self, level: int) -> None:
        """Set the timer up away from the pins, then hand them over at the start of a period."""
        inverted = self.timing.inverted
        for pin in self._pins:
            if pin.mode() != Pin.OUT:
                pin.init(Pin.OUT, value=inverted)
        timer = Timer(self._number, prescaler=0, period=self._period - 1)
        mem32[self._cr1 + _SMCR] = 0  # An input capture can leave it set, even through a soft reset.
        for _, _, channel in self._outputs:
            timer.channel(channel, Timer.PWM_INVERTED if inverted else Timer.PWM, pulse_width=0)
        self._load(level)
        mem32[self._cr1] = _PAUSE
        try:
            mem32[self._cr1 + _EGR] = 1
            # The pull keeps the light off when a soft reset leaves the pin undriven.
            for pin in self._pins:
                pin.init(Pin.ALT, Pin.PULL_UP if inverted else Pin.PULL_DOWN, alt=self._alt)
        finally:
            mem32[self._cr1] = _RUN

    def hold(self, duty: float) -> None:
        self._load(self._level(duty))

    def hold_in_ms(self) -> int:
        return 0

    def _update_is_awaited(self) -> bool:
        """Not for ever, since other code may have stopped the timer."""
        in_time = since(self._loaded_at) <= self._longest_us // 500 + 1
        return self._running and in_time and not self._has_updated()

    def sync(self) -> None:
        if self._update_is_awaited():
            spin(self._sr, 1, 2 * self._longest_us)

    def sync_in_ms(self) -> int:
        """A fade leaves the period under way known only roughly, so this itself waits out the last of it."""
        prescaler, last_count = self._under_way
        counts = last_count - mem32[self._cr1 + _CNT]
        ms = ms_before(counts * (prescaler + 1) // (self._clock_hz // 1_000_000))
        if not ms and self._update_is_awaited():
            spin(self._sr, 1, SPIN_US + 100)
        return max(ms, 1) if self._update_is_awaited() else 0

    def idle(self) -> None:
        if self._running and self._wired():
            self._load(0)

    def stop(self, level: int = 0) -> None:
        for pin, _, _ in self._outputs:
            write(pin, level)
        if self._running:
            backlight_safe.note_timer(self._number, False)
            mem32[self._ccer] &= ~self._enables
            if not mem32[self._ccer] & 0x5555:  # Otherwise a neighbour needs it.
                self._timer.deinit()
            self._running = False


def _serves(timer: str, number: int) -> bool:
    """Whether this pin is switched to that timer."""
    try:
        pin = pad(number)
    except AttributeError:
        return False
    return pin.mode() == Pin.ALT and f"AF{pin.af()}_{timer}" in [each.name() for each in pin.af_list()]


class Pulses(Counter):
    PACED = True
    _state: Any
    _moving: Any = None
    """The words of a fade under way."""

    def open(self) -> None:
        """There is nothing to claim before `start`."""

    def busy(self) -> int:
        return self._state[LEFT] if self._moving else 0

    def _level_now(self) -> int:
        return self._state[GOAL] if self._moving else self._levels[0]

    def _halt(self) -> None:
        if self._moving:
            self._moving[_TIMER] = 0
            self._under_way = mem32[self._loaded[0]], mem32[self._loaded[1]]
            pacer.remove(self)
            self._moving = None

    def _as_loaded(self) -> bool:
        """In a fade, each step writes those registers afresh."""
        return pacer.intact() if self._moving else super()._as_loaded()

    def _load(self, level: int) -> None:
        self._halt()
        super()._load(level)

    def reaches(self, duty: float) -> float:
        return self._light(self._level(duty))

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        ramp = Ramp(self._period, self._dead, 0, 1, pacer.STEP_US)
        ramp.rest(self._level_now())
        self._halt()
        self._state: array[int] = ramp.state
        words = self._words[:]
        step = stepper(ramp.state, fade.curve.knots(), words, memoryview(ramp.state)[GOAL:])
        ramp.begin(fade, full, self._level(fade.curve.light(fade.end) / full))
        self._moving = words
        pacer.add(self, step)

    def stop(self, level: int = 0) -> None:
        self._halt()
        super().stop(level)

    close = _halt
