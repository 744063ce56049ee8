"""A pin as the outside world meets it."""

from collections.abc import Callable

from backlightctl.sim.board import Level, PinListener

from .clock import Clock


class Pad:
    __slots__ = (
        "_clock",
        "bus_pull_up",
        "driven",
        "i2c",
        "input_enabled",
        "level",
        "listeners",
        "name",
        "outside",
        "pulled_up",
        "sensor",
    )

    def __init__(self, clock: Clock, name: str) -> None:
        self._clock = clock
        self.name = name
        self.level: Level = None  # what the processor drives or pulls
        self.driven = False
        self.outside: Level = None
        self.bus_pull_up = False
        self.pulled_up = False  # by a resistor outside, which `level` shows
        self.i2c = False  # connected to an I2C block
        self.input_enabled = True
        self.listeners: list[PinListener] = []
        self.sensor: Callable[[], None] | None = None  # told when `read()` may have changed

    def configure(self, output: Level, pull: Level = None) -> None:
        self.driven = output is not None
        self.set(output if self.driven else 1 if self.pulled_up else pull)
        if self.sensor:
            self.sensor()

    def set(self, level: Level) -> None:
        if level != self.level:
            self.level = level
            for listener in self.listeners:
                listener(self._clock.now, level)

    def hold(self, level: Level) -> None:
        self.outside = level
        if self.sensor:
            self.sensor()

    def read(self) -> int:
        """The strongest wins: the processor's driver, an outside one, a bus pull-up, the pad's own pull."""
        if not self.input_enabled:
            return 0
        if not self.driven:
            if self.outside is not None:
                return self.outside
            if self.bus_pull_up:
                return 1
        return self.level or 0
