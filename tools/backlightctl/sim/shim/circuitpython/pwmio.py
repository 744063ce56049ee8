"""`pwmio.PWMOut`, with each port's rounding and its way of sharing timers."""

import operator
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from ..counter import Counter
from .digitalio import Pin, Resource


@dataclass
class SharedTimer:
    counter: Counter
    frequency: int = 0
    variable: bool = False
    channels: set[int] = field(default_factory=set)


class PWMOut(Resource, ABC):
    _port: Any

    def __init__(
        self, pin: Pin, *, duty_cycle: int = 0, frequency: int = 500, variable_frequency: bool = False
    ) -> None:
        self._check_free(pin)
        self._duty = _checked(duty_cycle)
        self._number, self._channel = self._choose(pin, operator.index(frequency), variable_frequency)
        timer: SharedTimer = self._port.timer(self._number)
        self._timer = timer
        counter = timer.counter
        counter.sync()
        if not timer.channels:
            self._set_frequency(frequency)
            timer.variable = variable_frequency
        self._claim(pin)
        timer.channels.add(self._channel)
        self._write_compare()
        if not counter.running:
            counter.load()
            counter.move(0)
            counter.enable(True)
        counter.taps = [*counter.taps, (self._channel, pin.pad, 1)]
        counter.plan()

    @abstractmethod
    def _choose(self, pin: Pin, frequency: int, variable: bool) -> tuple[int, int]:
        """A timer and a channel index."""

    @abstractmethod
    def _set_frequency(self, frequency: int) -> None: ...

    @abstractmethod
    def _compare(self, top: int) -> int: ...

    def _read_frequency(self) -> int:
        return self._timer.frequency

    def _write_compare(self) -> None:
        counter = self._timer.counter
        values = list(counter.next_compare)
        values[self._channel] = self._compare(counter.next_top)
        counter.next_compare = tuple(values)

    @property
    def duty_cycle(self) -> int:
        self._use()
        return self._duty

    @duty_cycle.setter
    def duty_cycle(self, duty: int) -> None:
        self._use()
        self._duty = _checked(duty)
        self._timer.counter.sync()
        self._write_compare()
        self._timer.counter.buffered()

    @property
    def frequency(self) -> int:
        self._use()
        return self._read_frequency()

    @frequency.setter
    def frequency(self, frequency: int) -> None:
        self._use()
        if not self._timer.variable:
            raise AttributeError("Invalid variable_frequency")
        self._timer.counter.sync()
        self._set_frequency(operator.index(frequency))
        self._write_compare()
        self._timer.counter.plan()

    def _release(self) -> None:
        counter = self._timer.counter
        counter.sync()
        counter.taps = [tap for tap in counter.taps if tap[1] is not self._pins[0].pad]
        self._timer.channels.discard(self._channel)
        counter.enable(bool(self._timer.channels))
        counter.plan()
        super()._release()


def _checked(duty: int) -> int:
    if not 0 <= operator.index(duty) <= 0xFFFF:
        raise ValueError("duty_cycle must be 0-65535")
    return duty


class Rp2PWMOut(PWMOut):
    @property
    def _system_hz(self) -> int:
        return int(self._port.cpu_hz)

    def _choose(self, pin: Pin, frequency: int, variable: bool) -> tuple[int, int]:
        number = int(pin.pad.name[2:])
        timer = self._port.timer(number >> 1 & 7)
        if number & 1 in timer.channels or (timer.channels and timer.variable and not variable):
            raise RuntimeError("Internal resource(s) in use")
        if timer.channels and variable:
            raise ValueError("Invalid variable_frequency")
        if timer.channels and frequency != timer.frequency:
            raise ValueError("Invalid frequency")
        return number >> 1 & 7, number & 1

    def _set_frequency(self, frequency: int) -> None:
        if not 0 < frequency <= self._system_hz // 2:
            raise ValueError("Invalid frequency")
        counter = self._timer.counter
        count, self._timer.frequency = counter.count, frequency
        if frequency > self._system_hz >> 16:
            sixteenths, counter.next_top = 16, min(self._system_hz // frequency - 1, 65534)
        else:
            rounded = ((self._system_hz >> 12) + (frequency + 1) // 2) // frequency
            sixteenths, counter.next_top = min(rounded, 0xFFF), 65534
        counter.tick = counter.next_tick = sixteenths
        counter.move(count)

    def _compare(self, top: int) -> int:
        if self._duty == 0xFFFF:
            return top + 1
        return max((self._duty * top + 32767) // 65534, min(self._duty, 1))

    def _read_frequency(self) -> int:
        counter = self._timer.counter
        if self._timer.frequency > self._system_hz >> 16:
            return self._system_hz // (counter.next_top + 1)
        return ((self._system_hz >> 12) + counter.next_tick // 2) // counter.next_tick


class StmPWMOut(PWMOut):
    def _choose(self, pin: Pin, frequency: int, variable: bool) -> tuple[int, int]:
        """The pin's first timer that is free, or that already runs at this fixed frequency."""
        refusal: Exception = ValueError("Invalid pin")
        for output in self._port.board.outputs[pin.pad.name]:
            timer = self._port.timer(output.timer)
            if output.complementary:
                continue
            if output.channel - 1 in timer.channels or (timer.channels and timer.variable):
                refusal = RuntimeError("Internal resource(s) in use")
            elif timer.channels and frequency != timer.frequency:
                refusal = ValueError("Invalid frequency")
            elif timer.channels and variable:
                refusal = ValueError("Invalid variable_frequency")
            else:
                return output.timer, output.channel - 1
        raise refusal

    def _set_frequency(self, frequency: int) -> None:
        """The smallest prescaler that fits. The timer starts again."""
        source_hz = self._port.board.timer_hz(self._number)
        if not 0 < frequency <= source_hz:
            raise ValueError("Invalid frequency")
        prescaler = source_hz // (65536 * frequency) + 1
        counter, self._timer.frequency = self._timer.counter, frequency
        counter.next_tick, counter.next_top = 16 * prescaler, source_hz // (prescaler * frequency) - 1
        counter.load()
        counter.move(0)

    def _compare(self, top: int) -> int:
        return self._duty * (top + 1) // 65535
