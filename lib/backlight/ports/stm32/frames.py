"""Times VSYNC on an STM32: each edge captures a timer's count, restarts it, and interrupts."""

import stm
from machine import Pin, disable_irq, enable_irq, mem32
from micropython import const
from pyb import Timer

from backlight.ports.micropy.port import pad
from backlight.ports.stm32.pulses import Pulses

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.ports.contract import Output

# Timer registers, input capture and the slave reset mode: RM0383 13.3.5 and 13.3.14
_SMCR = const(0x08)
_SR = const(0x10)
_CCMR1 = const(0x18)
_CCER = const(0x20)
_CNT = const(0x24)
_ARR = const(0x2C)
_CCR0 = const(0x30)
_OWN_INPUT = const(1)
_CAPTURE = const(1)
_FALLING = const(2)
_RESET_BY_INPUT = const(0x44)  # With the channel's number in the trigger's field.

# Among the words that `step_plain` lays out.
_DIVIDER = const(3)
_PERIOD = const(4)
_LOADED_PSC = const(8)
_LOADED_ARR = const(9)

_MOST_COUNTS = const(0xFFFF)
_SLOWEST_HZ = const(40)


class Frames:
    def __init__(self, source: Output, inverted: bool, counter: Any) -> None:
        pin, number, channel = source
        self._trimmed = 0
        self.grip(counter)
        self.clock_hz: int = counter._timer.source_freq()
        self._timer = timer = Timer(number)
        self._source_hz = timer.source_freq()
        # One timer's clock may be twice the other's, so a count is an even number of either's cycles.
        divider = self._source_hz // (_SLOWEST_HZ * _MOST_COUNTS) + 2 & ~1
        self._cycles = divider * self.clock_hz // self._source_hz
        timer.init(prescaler=divider - 1, period=_MOST_COUNTS)
        self._base = base = getattr(stm, f"TIM{number}")
        self._mode_at, self._flags_at, self._age_at = base + _SMCR, base + _SR, base + _CNT
        self._frame_at, self._captured = base + _CCR0 + 4 * channel, 1 << channel
        self._mode = _RESET_BY_INPUT | channel << 4
        self._handler = self._update
        self._overflowed, self._skipped = True, 0
        self._pin = Pin(pad(pin), Pin.ALT, Pin.PULL_DOWN, alt=1 if number < 3 else 2 if number < 8 else 3)
        mem32[base + _CCER] = 0
        mem32[base + _CCMR1] = _OWN_INPUT << 8 * (channel - 1)
        mem32[base + _CCER] = (_CAPTURE | _FALLING * inverted) << 4 * (channel - 1)
        mem32[self._mode_at] = self._mode

    def grip(self, counter: Any) -> None:
        self._counter, self._fades = counter, isinstance(counter, Pulses)
        self._count_at, self._reload_at = counter._cr1 + _CNT, counter._cr1 + _ARR
        self.divider, self.period = counter._words[_DIVIDER], counter._period
        if self._trimmed:
            self.trim(self._trimmed)

    def trim(self, counts: int) -> None:
        counter = self._counter
        self._trimmed = counts
        period = counter._words[_PERIOD] = counts or counter._period
        words = (self._fades and counter._moving) or counter._words
        words[_PERIOD] = period
        # Under the shortest pulse, the period is drawn out and must stay so.
        is_usual = (
            words[_LOADED_PSC] + 1 == words[_DIVIDER] and abs(words[_LOADED_ARR] - period) < period >> 3
        )
        if is_usual and counter._running:
            mem32[self._reload_at] = words[_LOADED_ARR] = period - 1

    def listen(self, on_frame: Callable[[int, int], int] | None) -> None:
        if on_frame:
            self._on_frame = on_frame
        self._timer.callback(on_frame and self._handler)

    def _update(self, _: Timer) -> None:
        """At an edge, and when the count runs out for want of one."""
        try:
            if not mem32[self._flags_at] & self._captured:
                self._overflowed, self._skipped = True, 0
                return
            frame = mem32[self._frame_at]
            if self._skipped:
                self._skipped -= 1
                return
            if self._overflowed:
                frame, self._overflowed = _MOST_COUNTS, False
            words, count_at, age_at = mem32, self._count_at, self._age_at
            # The age is read half way between two readings of the counter, however late this interrupt is.
            interrupts = disable_irq()
            before = words[count_at]
            age = words[age_at]
            after = words[count_at]
            enable_irq(interrupts)
            if after < before:
                after += self.period
            cycles = self._cycles
            position = ((before + after) * self.divider >> 1) - age * cycles
            self._skipped = self._on_frame(frame * cycles + cycles // 2, position)
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch this callback off.

    def intact(self) -> bool:
        running = mem32[self._base] & 1 and mem32[self._mode_at] == self._mode
        return bool(running) and self._pin.mode() == Pin.ALT and self._timer.source_freq() == self._source_hz

    def close(self) -> None:
        self._pin.init(Pin.IN, Pin.PULL_DOWN)
        self._timer.deinit()
        mem32[self._mode_at] = mem32[self._base + _CCMR1] = 0
