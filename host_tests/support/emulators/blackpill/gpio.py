"""Ports A, B and C, and the level that the port, a timer and the outside world give each pin."""

import re
from collections.abc import Callable
from functools import cache

from backlightctl.sim.board import Level, PinListener

from .clock import Clock
from .peripheral import Peripheral
from .timer import Timer

MODER, OTYPER, PUPDR, IDR, ODR, BSRR, AFRL = 0x00, 0x04, 0x0C, 0x10, 0x14, 0x18, 0x20
OUTPUT, ALTERNATE = 1, 2
PULLS = (None, 1, 0, None)
# The debug pins leave reset in their alternate function, with pulls.
DEBUG_PINS = {"A": {MODER: 0xA800_0000, PUPDR: 0x6400_0000}, "B": {MODER: 0x280, PUPDR: 0x100}, "C": {}}


@cache
def split_pin(pin: str) -> tuple[str, int]:
    if not re.fullmatch(r"[ABC](\d|1[0-5])", pin):
        raise ValueError(f"{pin!r} is not a pin of the Black Pill; they are named like 'A8'")
    return pin[0], int(pin[1:])


class Port(Peripheral):
    def __init__(self, letter: str, sense: Callable[[str], int], changed: Callable[[], None]) -> None:
        self._letter = letter
        self._sense = sense
        self._changed = changed
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.regs.update(DEBUG_PINS[self._letter])

    def read(self, offset: int) -> int:
        if offset == IDR:
            return sum(self._sense(f"{self._letter}{bit}") << bit for bit in range(16))
        return self.regs[offset]

    def write(self, offset: int, value: int) -> None:
        if offset == BSRR:
            self.regs[ODR] = (self.regs[ODR] & ~(value >> 16) | value) & 0xFFFF
        else:
            self.regs[offset] = value
        self._changed()


class Pins:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.ports = {letter: Port(letter, self.sense, self.report) for letter in "ABC"}
        self.outside: dict[str, Level] = {}
        self.pulled_up: set[str] = set()
        """Pins with a resistor to the supply outside the chip."""
        self.rests_high: set[str] = set()
        """Pins where such a resistor beats the pad's own pull, and `level` shows it."""
        self._channels: dict[str, dict[int, tuple[Timer, int]]] = {}
        self._listeners: dict[str, list[PinListener]] = {}
        self._reported: dict[str, Level] = {}

    def connect(self, timer: Timer) -> None:
        for channel, pins in enumerate(timer.spec.channels):
            for pin in pins.split():
                self._channels.setdefault(pin, {})[timer.spec.af] = timer, channel

    def watch(self, pin: str, listener: PinListener) -> None:
        self._reported[pin] = self.level(pin)
        self._listeners.setdefault(pin, []).append(listener)
        listener(self._clock.now_ns, self._reported[pin])
        for timer, channel in self._channels.get(pin, {}).values():
            timer.watch(channel)

    def report(self) -> None:
        """Tell the listeners of every pin that has changed."""
        for pin, before in tuple(self._reported.items()):
            level = self.level(pin)
            if level != before:
                self._reported[pin] = level
                for listener in self._listeners[pin]:
                    listener(self._clock.now_ns, level)

    def function(self, pin: str) -> int | None:
        """The alternate function that has the pin, if any."""
        letter, bit = split_pin(pin)
        regs = self.ports[letter].regs
        if regs[MODER] >> 2 * bit & 3 != ALTERNATE:
            return None
        return regs[AFRL + bit // 8 * 4] >> bit % 8 * 4 & 15

    def level(self, pin: str) -> Level:
        """What the chip drives, or else pulls, the pin to."""
        driven = self._driven(pin)
        if driven is not None:
            return driven
        if pin in self.rests_high:
            return 1
        letter, bit = split_pin(pin)
        return PULLS[self.ports[letter].regs[PUPDR] >> 2 * bit & 3]

    def sense(self, pin: str) -> int:
        """What the input reads. A floating pin reads 0."""
        for level in (self._driven(pin), self.outside.get(pin)):
            if level is not None:
                return level
        return 1 if pin in self.pulled_up else self.level(pin) or 0

    def _driven(self, pin: str) -> Level:
        letter, bit = split_pin(pin)
        regs = self.ports[letter].regs
        level: Level = None
        if regs[MODER] >> 2 * bit & 3 == OUTPUT:
            level = regs[ODR] >> bit & 1
        elif (function := self.function(pin)) in self._channels.get(pin, ()):
            timer, channel = self._channels[pin][function or 0]
            level = timer.output(channel)
        return None if level and regs[OTYPER] >> bit & 1 else level
