"""What the shim and the emulated boards have in common, so that one scenario runs on all of them.

Pins go by the processor's names: "GP2" on the RP2040, "A8" on an STM32.
Time is in nanoseconds, never runs backwards, and goes on through resets.
"""

from collections.abc import Callable
from typing import Protocol

Level = int | None
"""0 or 1 as the microcontroller drives a pin or pulls it, or None where it leaves the pin floating."""

PinListener = Callable[[int, Level], None]


class BoardError(Exception):
    """Code on the board raised an exception."""

    def __init__(self, kind: str, message: str, traceback: str = "") -> None:
        super().__init__(f"{kind}: {message}")
        self.kind = kind
        self.message = message
        self.traceback = traceback

    def __reduce__(self) -> tuple[type["BoardError"], tuple[str, str, str]]:
        """So that it can come back from another process."""
        return type(self), (self.kind, self.message, self.traceback)


class BusTarget(Protocol):
    """A device on an I2C bus, byte by byte."""

    def bus_start(self, t_ns: int, address: int, read: bool, clock_hz: float) -> bool:
        """A START or repeated START and the address byte. Returns the acknowledge."""

    def bus_write(self, t_ns: int, byte: int) -> bool:
        """A byte from the controller. Returns the acknowledge."""

    def bus_read(self, t_ns: int) -> int:
        """A byte for the controller."""

    def bus_stop(self, t_ns: int) -> None:
        """A STOP."""


class Board(Protocol):
    """A board with its files in place. Wire it, then `boot()` it. Time passes only inside its methods."""

    @property
    def now_ns(self) -> int: ...

    def watch(self, pin: str, listener: PinListener) -> None:
        """Report the pin's level now, and each change in time order across all pins."""

    def drive(self, pin: str, level: Level) -> None:
        """Hold a pin from outside. SDA or SCL held at 0 stalls the I2C block, as on the silicon."""

    def pull_up(self, pin: str) -> None:
        """Fit a resistor to 3.3 V that beats the pad's own pull: the pin is 1 wherever it is not driven."""

    def attach_i2c(self, sda: str, scl: str, target: BusTarget) -> None:
        """Put a device, with its pull-ups, on the I2C block that serves these pins."""

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None:
        """Call back once at that time, whatever the board is doing."""

    def boot(self) -> None:
        """Power up, or cut the power and bring it back. Files stay.

        Returns once the start-up scripts have ended, or are waiting for serial input.
        """

    def soft_reset(self) -> None:
        """Reset from the raw REPL as mpremote does: boot.py runs and main.py does not."""

    def run(self, ms: float) -> None:
        """Let time pass, at the prompt or in whatever program is running."""

    def exec(self, code: str, timeout_ms: float = 10_000) -> str:
        """Run code at the prompt and return what it printed, with plain newlines. Raises BoardError."""

    def send(self, data: bytes) -> None:
        """Type on the serial line."""

    def receive(self) -> bytes:
        """What came over the serial line since the last call, apart from the output of `exec`."""

    def read_file(self, path: str) -> bytes:
        """A file, by its path from the root of the board's drive."""


class AnalogBoard(Board, Protocol):
    """A board whose ADC has a model."""

    def drive_analog(self, pin: str, volts: Callable[[], float]) -> None:
        """Put a voltage on a pin. The ADC asks for it at each conversion."""
