"""`pyb.Timer`, making the register writes that the port and ST's HAL make."""

import operator
from typing import TYPE_CHECKING, Any

from ..cpu import Callback
from ..errors import NotModelled
from . import timer as tim
from .tables import TIMER_CHANNELS

if TYPE_CHECKING:
    from .port import Stm32


def _divide(counts: int, mask: int) -> tuple[int, int]:
    """PSC and ARR for `freq=`."""
    prescaler, counts = 1, max(1, counts)
    while counts > mask:
        factor = 5 if counts % 5 == 0 else 3 if counts % 3 == 0 else 2
        prescaler, counts = prescaler * factor, counts // factor
    return prescaler - 1, counts - 1


def _accessor(offset: int) -> Any:
    def access(self: "Timer", *value: int) -> int | None:
        return self._access(offset, *value)

    return access


class Timer:
    PWM, PWM_INVERTED = 0, 1
    UP = 0
    _port: "Stm32"
    _tim: tim.Tim
    _channels: dict[int, "Channel"]
    _callback: Callback | None
    counter, prescaler, period = map(_accessor, (tim.CNT, tim.PSC, tim.ARR))

    def __new__(cls, id: int, /, **options: Any) -> "Timer":
        port = cls._port
        if id not in port.chip.timers:
            raise ValueError(f"Timer({id}) doesn't exist")
        if id not in port.pyb_timers:
            self = port.pyb_timers[id] = super().__new__(cls)
            self._tim, self._channels, self._callback = port.chip.timers[id], {}, None
            self._tim.handler = self._fire
        return port.pyb_timers[id]

    def __init__(self, id: int, /, **options: Any) -> None:
        if options:
            self.init(**options)

    def _access(self, offset: int, *value: int) -> int | None:
        self._port.cpu.require_power()
        result = None
        if value:
            self._tim.write(offset, value[0] & self._tim.mask)
        else:
            result = self._tim.read(offset)
        self._port.cpu.touch()
        return result

    def _change(self, offset: int, clear: int, put: int = 0) -> None:
        self._tim.write(offset, self._tim.read(offset) & ~clear | put)

    def source_freq(self) -> int:
        return self._port.board.timer_hz(self._tim.number)

    def freq(self) -> float:
        return self.source_freq() / (self._tim.read(tim.PSC) + 1) / (self._tim.read(tim.ARR) + 1)

    def init(
        self,
        *,
        freq: float | None = None,
        prescaler: int | None = None,
        period: int | None = None,
        callback: Callback | None = None,
    ) -> None:
        self._port.cpu.touch()
        if freq is not None:
            if freq <= 0:
                raise ValueError("must have positive freq")
            prescaler, period = _divide(int(self.source_freq() / freq), self._tim.mask)
        elif period is None:
            raise TypeError("must specify either freq, period, or prescaler and period")
        elif prescaler is None:
            raise NotModelled("pyb.Timer(period=) in milliseconds")
        self._change(tim.CR1, 0, tim.ARPE)
        self._tim.write(tim.ARR, operator.index(period))
        self._tim.write(tim.PSC, operator.index(prescaler))
        self._tim.write(tim.EGR, 1)
        if self._tim.advanced:  # setting the dead time clears MOE until a channel starts
            self._tim.write(tim.BDTR, 0)
        self._change(tim.CR1, 0, tim.CEN)
        if callback:
            self.callback(callback)

    def deinit(self) -> None:
        self._port.cpu.touch()
        self._stop()

    def _stop(self) -> None:
        self._callback = None
        self._channels.clear()
        for offset in (tim.DIER, tim.CCER, tim.CR1):
            self._tim.write(offset, 0)

    def callback(self, callback: Callback | None) -> None:
        if not (callback is None or callable(callback)):
            raise ValueError("callback must be None or a callable object")
        self._port.cpu.require_power()
        self._tim.write(tim.DIER, 0)
        self._callback = callback
        if callback:
            self._tim.write(tim.SR, 0)
            self._tim.write(tim.DIER, 1)
            self._change(tim.CR1, 0, tim.CEN)
        self._port.cpu.touch()

    def _fire(self) -> None:
        heading = f"uncaught exception in Timer({self._tim.number}) interrupt handler\n"
        if self._callback and not self._port.cpu.call(self._callback, self, heading):
            self._callback = None
            self._tim.write(tim.DIER, 0)

    def channel(
        self, number: int, mode: int | None = None, /, *, pin: Any = None, pulse_width: int = 0
    ) -> "Channel | None":
        """`pin` is checked against the timer but not the channel, and loses its pull."""
        if not 1 <= number <= 4:
            raise ValueError(f"invalid channel ({number})")
        if mode is None:
            return self._channels.get(number)
        if mode not in (self.PWM, self.PWM_INVERTED):
            raise NotModelled(f"the timer channel mode {mode}")
        self._port.cpu.touch()
        if pin is not None:
            self._attach(pin)
        index, timer = number - 1, self._tim
        if number <= TIMER_CHANNELS[timer.number]:
            ccmr, shift = (tim.CCMR2 if index > 1 else tim.CCMR1), 8 * (index & 1)
            self._change(tim.CCER, 15 << 4 * index)
            self._change(ccmr, 0x73 << shift, tim.PWM1 + mode << 4 + shift)
            # The HAL writes CCR before it turns preload on: only a first set-up takes effect at once.
            timer.write(tim.CCR1 + 4 * index, operator.index(pulse_width))
            self._change(ccmr, 0, tim.PRELOAD << shift)
            self._change(tim.CCER, 0, (5 if timer.advanced and number < 4 else 1) << 4 * index)
        if timer.advanced:
            timer.write(tim.BDTR, tim.MOE)
        self._change(tim.CR1, 0, tim.CEN)
        self._channels[number] = Channel(self, number)
        return self._channels[number]

    def _attach(self, pin: Any) -> None:
        if not hasattr(pin, "_pad"):
            raise ValueError("pin argument needs to be be a Pin type")
        for output in self._port.board.outputs[pin.name()]:
            if output.timer == self._tim.number:
                pin.init(pin.ALT, alt=output.alt)
                return
        raise ValueError(f"Pin({pin.name()}) doesn't have an af for Timer({self._tim.number})")


class Channel:
    def __init__(self, timer: Timer, number: int) -> None:
        self._timer, self._offset = timer, tim.CCR1 + 4 * (number - 1)

    def pulse_width(self, *counts: int) -> int | None:
        """Masked to the counter's width, not clamped."""
        return self._timer._access(self._offset, *counts)

    compare = pulse_width
