"""A scaler's signals on an STM32: a timer in PWM input mode, and a hard callback that samples the enable."""

import stm
from machine import Pin, mem32
from micropython import const
from pyb import Timer

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.options.wiring import Wiring
    from backlight.ports.contract import Output

# Timer registers and PWM input mode, RM0383 13.3.6
_SMCR = const(0x08)
_SR = const(0x10)
_CCMR1 = const(0x18)
_CCER = const(0x20)
_PSC = const(0x28)
_CCR0 = const(0x30)
_RUN = const(0x05)  # CEN, and URS: only an overflow raises the update flag
_OVERFLOWED = const(1)

_SLOWEST = const(64)  # The divider at which 16 bits count 25 ms or more on every timer.
_MOST_COUNTS = const(40_000)
_FEWEST_COUNTS = const(250)  # A shorter period is noise.

_SAMPLER = const(10)
_SAMPLE_HZ = const(700)


class Capture:
    """Each rising edge captures the period and restarts the count. Each falling edge captures the width."""

    high = noise = 0
    _divider = _SLOWEST
    _whole = False

    @staticmethod
    def claim(wiring: Wiring, role: str) -> Output:
        output = wiring.outputs(role)[0]
        if output[2] > 2:
            raise ValueError(f"{wiring.named(role)} is not on a timer's channel 1 or 2")
        return output

    def __init__(self, output: Output) -> None:
        pin, number, channel = output
        self._timer = Timer(number, prescaler=_SLOWEST - 1, period=0xFFFF)
        self._base = base = getattr(stm, f"TIM{number}")
        # Addresses are big integers, and computing one makes garbage.
        self._sr = base + _SR
        self._risen = 1 << channel
        self._period = base + _CCR0 + 4 * channel
        self._width = base + _CCR0 + 4 * (3 - channel)
        self.level = Pin(pad(pin), Pin.ALT, Pin.PULL_DOWN, alt=1 if number < 3 else 2 if number < 8 else 3)
        mem32[base + _CCER] = 0
        mem32[base + _CCMR1] = 0x0201 if channel == 1 else 0x0102
        mem32[base + _CCER] = 0x31 if channel == 1 else 0x13
        mem32[base + _SMCR] = 0x44 + 0x10 * channel
        mem32[base] = _RUN
        mem32[self._sr] = 0

    def measure(self) -> int | None:
        """The counts in the last whole period, of which `high` were high.

        It is None if no period has ended, and 0 if it was of no use.
        """
        flags = mem32[self._sr]
        # The first period after a pause is as long as the pause, and a new divider waits for an edge.
        whole, self._whole = self._whole, False
        if not flags & self._risen:
            return None
        mem32[self._sr] = ~flags
        period = mem32[self._period]
        self.high = mem32[self._width]
        # 16 bits cannot time both 100 Hz and a pulse of 4 us, so the divider follows the period.
        divider = _SLOWEST if flags & _OVERFLOWED else period * self._divider // _MOST_COUNTS + 1
        if flags & _OVERFLOWED or 2 * divider <= self._divider:
            self._divider = divider
            mem32[self._base + _PSC] = divider - 1
            return 0
        self._whole = True
        return period if whole and period > _FEWEST_COUNTS else 0

    def hz(self, counts: int) -> int:
        return round(self._timer.source_freq() / self._divider / counts)

    def close(self) -> None:
        self.level.init(Pin.IN, Pin.PULL_DOWN)
        self._timer.deinit()
        mem32[self._base + _SMCR] = mem32[self._base + _CCMR1] = 0


class Enable:
    """Calls `cut` from a hard callback once the enable has fallen.

    A pin interrupt would be quicker, but a soft reset leaves those armed while it frees their handlers.
    """

    POLL_MS = 0

    @staticmethod
    def claim(wiring: Wiring, role: str) -> None:
        wiring.claim(wiring.board.timer_name.format(_SAMPLER), role)

    def __init__(self, pin: int, inactive: int, cut: Callable[[], None]) -> None:
        self._pin = Pin(pad(pin), Pin.IN, Pin.PULL_UP if inactive else Pin.PULL_DOWN)
        self._inactive = inactive
        self._cut = cut
        self._level = self._pin()
        self._held = True  # Stored now, because the callback cannot make room for a new name.
        Timer(_SAMPLER, freq=_SAMPLE_HZ, callback=self._sample)

    def _sample(self, _: Timer) -> None:
        try:
            if self._pin() != self._level:
                self._level ^= 1
                self._trip()
        except KeyboardInterrupt:  # Uncaught, it would switch this callback off.
            self._held = True
            self._trip()

    def _trip(self) -> None:
        if self._held and self._level == self._inactive:
            self._held = False
            self._cut()

    def active(self) -> bool:
        """Whether it is active, and has not fallen since the last call."""
        if self._held:
            return self._level != self._inactive
        self._held = True
        return False

    def close(self) -> None:
        Timer(_SAMPLER).deinit()
