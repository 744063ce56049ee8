"""Pulses on an RP2: a PWM slice, and DMA that gives it one width per period.

Left alone, the `ring` repeats a short loop that holds the level. In a fade, the `metronome`'s interrupt
runs `refill`, which queues the next block, and behind it a holding loop of its own. If the interrupt does not
come, as in a flash write, that loop plays the level at which the block ended.
"""

from machine import freq, mem16, mem32
from micropython import const

import backlight_safe
from backlight.dimming.core import most_level, under_period
from backlight.dimming.timing import ms_before
from backlight.ports.micropy.port import since, spin, ticks_ms, write
from backlight.ports.rp2.metronome import METRONOME
from backlight.ports.rp2.registers import GPIO_CTRL, PWM, PWM_INTR
from backlight.ports.rp2.ring import Ring

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.dimming.curve import Fade
    from backlight.dimming.timing import Timing
    from backlight.ports.contract import Output

# RP2040 datasheet 4.5.3
_SLICE_BYTES = const(0x14)
_DIV = const(0x04)
_CTR = const(0x08)
_CC = const(0x0C)
_TOP = const(0x10)
_CSR_RUN = const(0x01)
_CSR_INVERT = const(0x0C)
_FUNCTION_PWM = const(4)

_LONGEST_US = const(140_000)  # No slice has a longer period at the usual clock.


class Counter:
    """A slice at a steady duty."""

    _duty = 0.0

    def __init__(self, outputs: list[Output], timing: Timing) -> None:
        self.timing = timing
        self._pins = [output[0] for output in outputs]
        self._slice = outputs[0][1]
        self._mode = _CSR_RUN | (_CSR_INVERT if timing.inverted else 0)
        self._csr = PWM + _SLICE_BYTES * self._slice
        self._div = self._csr + _DIV
        self._counter = self._csr + _CTR
        self._cc = self._csr + _CC
        self._top = self._csr + _TOP
        self._running = False  # True from the first line of `start` to the last of `stop`.
        self._steady: tuple[int, int] | None = None  # The half of CC that the pin shows, and its width.
        self._clock = freq()
        self._refit(self._clock)
        self.floor = self._least / (self._period << 14)

    def _refit(self, clock: int) -> None:
        """Work the counts out for this clock."""
        self._divider, self._period, self._shortest, longest = self.timing.fit(clock)
        self._spacing = longest // self._period
        self._dead = self.timing.dead(clock, self._divider)
        self._least = -(-(self._shortest - self._dead << 14) // self._spacing)
        self._most = most_level(self.timing.most_duty, self._period, self._dead) >> 14 << 14
        # Addresses are big integers, which `intact` could not work out without allocating.
        self._settings = [(GPIO_CTRL + 8 * pin, _FUNCTION_PWM) for pin in self._pins] + [
            (self._csr, self._mode),
            (self._div, self._divider << 4),
            (self._top, self._period - 1),
        ]

    def _follow_clock(self) -> None:
        clock = freq()
        if clock != self._clock:
            self._clock = 0
            self._refit(clock)
            self._clock = clock

    def _level(self, duty: float) -> int:
        level = self._most if duty >= 1 else int(duty * (self._period << 14))
        return under_period(max(min(level, self._most), self._least), self._period, self._dead)

    def _light(self, level: int) -> float:
        return 1 if level >> 14 == self._period - self._dead else level / (self._period << 14)

    def _width(self, duty: float) -> int:
        return (self._level(duty) + 0x2000 >> 14) + self._dead

    def intact(self) -> bool:
        if not self._running:
            return True
        for address, value in self._settings:
            if mem32[address] != value:
                return False
        steady = self._steady
        return self._clock == freq() and not (steady and mem16[steady[0]] != steady[1])

    def clash(self) -> str | None:
        for pin in range(2 * self._slice, 30, 16):
            for other in pin, pin + 1:
                if other not in self._pins and mem32[GPIO_CTRL + 8 * other] & 31 == _FUNCTION_PWM:
                    return f"GP{other} is also on PWM slice {self._slice}"
        return None

    def start(self, duty: float = 0) -> None:
        ours = backlight_safe.timers >> self._slice & 1  # It may have been held through a soft reset.
        self._running = True
        self._follow_clock()
        # TOP is buffered, so it can change while the slice runs. `hold` sees to a held light's divider.
        fixed = self._settings[: -1 if backlight_safe.held is None else -2]
        if not ours or [address for address, value in fixed if mem32[address] != value]:
            self._restart(duty)
        elif mem32[self._top] < self._period - 1:
            # A longer period only dims, so it can come now. A shorter one must come with its width.
            mem32[self._top] = self._period - 1
        backlight_safe.note_timer(self._slice, True)
        if duty:
            self.hold(duty)

    def _restart(self, duty: float) -> None:
        """Set the slice up afresh. DIV is not buffered, so any pulse under way must end first."""
        csr, counter = self._csr, self._counter
        functions = [GPIO_CTRL + 8 * pin for pin in self._pins]
        self._idle()
        if _FUNCTION_PWM in [mem32[function] for function in functions]:
            self.sync()
        mem32[csr] = self._mode & ~_CSR_RUN
        mem32[self._div] = self._divider << 4
        mem32[counter] = 0
        self._compare(self._width(duty) if duty else 0)  # While halted, it is not buffered.
        mem32[csr] = self._mode
        for function in functions:
            mem32[function] = _FUNCTION_PWM
        mem32[counter] = 0  # A first pulse counts from when it reached the pins.

    def repair(self) -> None:
        if self._running:
            self.start(self._duty)

    def retime(self, timing: Timing) -> None:
        duty = self._settle() if self._running else 0
        self.timing = timing
        try:
            self._refit(self._clock or freq())
            self.floor = self._least / (self._period << 14)
            if duty:
                self._switch(duty)
            elif self._running:
                self._restart(0)
        except BaseException:
            self._clock = 0  # It is not intact, and `repair` works the counts out again.
            raise

    def _settle(self) -> float:
        """The duty to carry over to a new timing."""
        return self._duty

    def _switch(self, duty: float) -> None:
        """Go over to the present counts. With no DMA to spare, the light pauses for that."""
        from backlight.ports.rp2.switchover import switch_slice

        if not switch_slice(self._slice, self._divider, self._period, self._shortest, self._width(duty)):
            self._restart(duty)
        self.hold(duty)

    def _compare(self, width: int) -> None:
        self._steady = None
        mem32[self._cc] = width * 0x10001
        mem32[self._top] = self._period - 1
        mem32[PWM_INTR] = 1 << self._slice

    def hold(self, duty: float) -> None:
        self._duty = duty
        width = self._width(duty)
        self._compare(width)
        self._steady = self._cc + 2 * (self._pins[0] & 1), width

    def hold_in_ms(self) -> int:
        return 0

    def _wrap_is_awaited(self) -> bool:
        return bool(self._running and mem32[self._csr] & _CSR_RUN and not mem32[PWM_INTR] >> self._slice & 1)

    def sync(self) -> None:
        if self._wrap_is_awaited():
            spin(PWM_INTR, 1 << self._slice, _LONGEST_US)

    def sync_in_ms(self) -> int:
        return self._ms_before_wrap(1) if self._wrap_is_awaited() else 0

    def _ms_before_wrap(self, wraps: int) -> int:
        counts = wraps * (mem32[self._top] + 1) - mem32[self._counter]
        if not mem32[self._csr] & _CSR_RUN:
            return 0
        if counts < 0:
            return 1  # A longer period than ours is still under way.
        return ms_before(counts * (mem32[self._div] >> 4) // (freq() // 1_000_000))

    def _idle(self) -> None:
        self._duty = 0
        self._compare(0)

    def idle(self) -> None:
        if self._running:
            self._idle()

    def stop(self, level: int = 0) -> None:
        self._duty = 0
        for pin in self._pins:
            write(pin, level)
        if backlight_safe.timers >> self._slice & 1:  # Otherwise the slice may be another's.
            mem32[self._csr] = 0
            backlight_safe.note_timer(self._slice, False)
        self._running = False


class Pulses(Counter):
    PACED = True
    _ring: Any = None
    note_at = 0
    """Where `backlight_safe` looks for the level to hold through a soft reset."""

    def open(self) -> None:
        self._ring = Ring(self._slice, self._cc, self._counter, self._top)
        self._fit_ring(self._clock)

    def _refit(self, clock: int) -> None:
        super()._refit(clock)
        if self._ring:
            self._fit_ring(clock)

    def _fit_ring(self, clock: int) -> None:
        self._ring.fit(clock, self._period, self._divider, self._shortest, self._spacing, self._dead)

    def intact(self) -> bool:
        return not self._running or (Counter.intact(self) and self._ring.intact())

    def clash(self) -> str | None:
        return super().clash() or METRONOME.clash()

    def repair(self) -> None:
        self._ring.disarm()
        METRONOME.repair()
        super().repair()

    def busy(self) -> bool:
        return bool(self._ring and self._ring.busy())

    def hold(self, duty: float) -> None:
        level = self._level(duty)
        if backlight_safe.held is not None and self._is_slowed():
            self._switch(duty)
        elif self._ring.hold(level):
            mem32[PWM_INTR] = 1 << self._slice
        self._note_level(level)

    def _settle(self) -> float:
        self._ring.disarm()
        return self._light(self._ring.level())

    def _is_slowed(self) -> bool:
        """Whether `backlight_safe` has made one long period of those that were left out."""
        return mem32[self._top] != self._period - 1 or mem32[self._div] != self._divider << 4

    def _switch(self, duty: float) -> None:
        from backlight.ports.rp2.switchover import switch_ring

        level, ring = self._level(duty), self._ring
        counts = self._divider, self._period, self._shortest
        if not ring.hold_by(level, lambda slot: switch_ring(self._slice, *counts, ring, slot)):
            self._restart(0)
            ring.hold(level)
        self._note_level(level)

    def hold_in_ms(self) -> int:
        periods = self._ring.periods_ahead() if self._running else 0
        return max(self._ms_before_wrap(periods), 1) if periods and mem32[self._csr] & _CSR_RUN else 0

    def sync(self) -> None:
        began = ticks_ms()
        while self._running and self._ring.periods_ahead() and since(began) < _LONGEST_US // 1000:
            pass
        super().sync()

    def sync_in_ms(self) -> int:
        periods = self._ring.periods_ahead() if self._running else 0
        return self._ms_before_wrap(periods) if periods else super().sync_in_ms()

    def reaches(self, duty: float) -> float:
        return self._light(self._level(duty))

    def glide(self, fade: Fade, full: float = 1.0) -> None:
        final = self._level(fade.curve.light(fade.end) / full)
        self._ring.glide(fade, full, final)
        self._note_level(final)

    def _note_level(self, level: int) -> None:
        if self.note_at:
            spacing = ((self._shortest - self._dead << 14) - 1) // level + 1
            width = (level * spacing + 0x2000 >> 14) + self._dead
            mem32[self.note_at] = ~(self._slice << 27 | spacing << 16 | width)

    def _idle(self) -> None:
        self._ring.idle()
        super()._idle()

    def close(self) -> None:
        self._running = False
        if self._ring:
            self._ring.close()
            self._ring = None
