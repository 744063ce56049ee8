"""What the engine, the chip drivers and the inputs may ask of a port. For the type checker only.

A pin is a number: the GPIO on the RP2040, and 16 x port + pin on an STM32.
"""

from collections.abc import Callable
from typing import Any, Protocol

from backlight.dimming.curve import Fade
from backlight.dimming.timing import Timing

Output = tuple[int, int, int]
"""A pin, its PWM slice or timer, and its channel there."""

class Counter(Protocol):
    """Steady pulses. Making one touches no hardware."""

    floor: float
    """The least duty."""
    timing: Timing

    def start(self, duty: float = 0) -> None:
        """Take the pins: idle, or with a pulse of this duty that begins at once. Safe to repeat."""
    def hold(self, duty: float) -> None:
        """Play this duty from the next pulse on; where periods are left out, after those queued."""
    def hold_in_ms(self) -> int:
        """How long to let pass before asking again; 0 once no pulse is queued before the last `hold`."""
    def idle(self) -> None:
        """Play no more pulses after the one under way. Does nothing while stopped."""
    def sync(self) -> None:
        """Wait until the last `hold` or `idle` has reached the pins."""
    def sync_in_ms(self) -> int:
        """How long to let pass before asking again; 0 once `sync` would take 1.5 ms at most.

        A port with no timers has nothing to hold up, and always says 0.
        """
    def retime(self, timing: Timing) -> None:
        """Take another timing of the same polarity, and if running go over to it with the same light.

        It ends a fade, and may wait 50 ms, in which nothing else may call this counter. `hold` comes next.
        """
    def stop(self, level: int = 0) -> None:
        """Make the pins plain outputs."""
    def intact(self) -> bool:
        """Whether the clock, the timer and the pins are as this left them. Cheap, and true while stopped."""
    def repair(self) -> None:
        """Put all that right with no flash, even after a step that was cut short. `hold` comes next."""
    def clash(self) -> str | None:
        """Who else is using the timer."""

class Pulses(Counter, Protocol):
    """A dimming signal."""

    PACED: bool
    """Whether interrupts or DMA play fades. If not, the caller steps them with `hold`."""

    def busy(self) -> int:
        """True until a glide has ended."""
    def open(self) -> None: ...
    def reaches(self, duty: float) -> float:
        """The mean duty that `hold` gives for this one, as near as the port can tell."""
    def glide(self, fade: Fade, full: float = 1.0) -> None:
        """Follow a fade from the duty being held. `full` is the light at full duty."""
    def close(self) -> None: ...

class Frames(Protocol):
    """Times VSYNC against a counter, and trims that counter's period. Making one takes the hardware.

    Times are in cycles of the counter's clock.
    """

    clock_hz: int
    divider: int
    period: int
    """The counter's, in counts, before any trimming."""

    def grip(self, counter: Counter) -> None:
        """Take this counter, or the same with a new timing."""
    def trim(self, counts: int) -> None:
        """Make periods this long from the next on, with the same pulses. 0 ends that. It needs no memory."""
    def listen(self, on_frame: Callable[[int, int], int] | None) -> None:
        """Have a hard interrupt give each frame's length, and how far into a period it ended.

        It returns how many frames to leave out, up to 31.
        """
    def intact(self) -> bool: ...
    def close(self) -> None: ...

class Signals(Protocol):
    """The module that makes pulses on this processor."""

    @property
    def Counter(self) -> Callable[[list[Output], Timing], Counter]: ...
    @property
    def Pulses(self) -> Callable[[list[Output], Timing], Pulses]: ...

class Bus(Protocol):
    """I2C at 10-100 kHz, on a bus that others may use. A failure raises OSError in bounded time."""

    most_hz: int
    """Raise it to let the user's own bus stay that fast, where slowing it for each transfer is dear."""

    def send(self, address: int, data: bytes | bytearray) -> None: ...
    def receive(self, address: int, buffer: bytearray, command: int | None = None) -> None:
        """Fill the buffer. A command byte goes first, with a repeated start after it."""
    def close(self) -> None: ...

class EdgeCounter(Protocol):
    """Counts a knob's edges, even through a long call. Making one touches no hardware."""

    RESTING_POLL_MS: int
    TIMER: int | None
    """The one that it takes."""
    edges: int
    """Forwards is `a` falling first. It is up to date after `was_stirred`."""
    noisy: bool
    """One line keeps moving, which does the count no harm."""
    lost: bool
    """Set when the count has moved as no hand moves it. The reader clears it."""

    def open(self) -> None: ...
    def was_stirred(self) -> bool:
        """Whether a line moved since the last call. If not, the next move wakes, where the port can."""
    def close(self) -> None: ...

class Switches(Protocol):
    """Pins with pull-ups, which switches close to ground."""

    BUSY_POLL_MS: int
    """From the start of one `stayed_closed` to the next, while a switch is in doubt."""
    poll_ms: int
    """The same while none is. It is long where an edge wakes."""

    def stayed_closed(self) -> int:
        """A bit for each that is closed, and was not seen open since the last call. It takes 3 ms at most."""
    def close(self) -> None: ...

class Contacts(Protocol):
    """The module that reads contacts. It calls `wake` from a hard interrupt."""

    def edge_counter(self, a: int, b: int, wake: Callable[[], None]) -> EdgeCounter: ...
    def switches(self, pins: list[int], wake: Callable[[], None]) -> Switches: ...

class LineWatch(Protocol):
    """A logic signal, which may be pulsed."""

    BUSY_POLL_MS: int
    """From one `was_active` to the next, while the signal is being timed."""
    poll_ms: int
    """The same at other times. It is long where an edge wakes."""

    def is_active(self) -> bool:
        """Watch for a whole period of the slowest pulses. Not for a task."""
    def was_active(self) -> bool:
        """Whether it was seen active since the last call. It takes 2 ms at most."""
    def close(self) -> None: ...

class Port(Protocol):
    CORE: str
    FAMILY: str
    """ "rp2" or "stm32"."""
    BACKGROUND: bool
    """Whether timers and interrupts can run our code."""
    LOCKS_TO_VSYNC: bool
    LOWERS_FLOOR: bool
    """Whether pulses can come more slowly than the PWM frequency."""
    LOWERS_FLOOR_UNASKED: bool
    """Whether they do so without the option `min_hz`."""

    def ticks_ms(self) -> Any: ...
    def since(self, ticks: Any) -> int:
        """Milliseconds, never negative, across the counter's wrap."""
    def sleep_ms(self, ms: int) -> None: ...
    def ticker(self, callback: Callable[[object], None]) -> Callable[[int], None]:
        """A function that sets how often the callback runs in the background; 0 stops it."""
    def soon(self, callback: Callable[[object], None]) -> None:
        """Have it called as soon as it may use memory. A hard interrupt may ask this."""
    def in_callback(self) -> bool:
        """Whether the caller is a timer's or another soft callback, and not the main program."""
    def refill(self) -> int:
        """Queue more of each fade that is running short. Returns when to come again, or 0."""
    def pad(self, pin: int) -> Any:
        """The interpreter's own name for a pin."""
    def write(self, pin: int, level: int) -> None: ...
    def reader(self, pin: int, pull_up: bool = True) -> Callable[[], int]:
        """Make it an input with a pull, and return a function that reads it without using memory."""
    def drives(self, pin: int, level: int) -> bool:
        """Whether the pin is still an output at this level."""
    def switch(self, pin: int, level: int) -> Callable[[], None]:
        """A function that drives this level, needs no memory, and may run in a hard interrupt."""
    def release(self, pin: int) -> None: ...
    def protect(self, enables: int, outputs: int, high: int) -> None:
        """Note, as bit masks, the outputs to darken after a soft reset: `enables` first, `high` high."""
    def check_core(self) -> None:
        """Raise OSError on a core that may not make calls."""
    def light_sleep(self, ms: int) -> None: ...
    def signals(self) -> Signals: ...
    def contacts(self) -> Contacts: ...
    def line_watch(self, pin: int, active: int, wake: Callable[[], None]) -> LineWatch:
        """The pin is pulled away from its active level. An edge calls `wake`, where the port can."""
    def locked_pulse(self, pin: int, vsync: int, width_us: int, delay_us: int, inverted: bool) -> Any:
        """A pulse after each rising edge on another pin, where LOCKS_TO_VSYNC."""
    def bus(self, number: int, sda: int, scl: int) -> Bus: ...
    def shared_bus(self, i2c: object) -> Bus:
        """The bus behind the user's own object."""
    def analog_input(self, pin: int) -> Any:
        """An ADC pin, with `read` and `close`."""
    def scaler_signals(self) -> Any:
        """The module whose `Capture` times a PWM input, and whose `Enable` watches an enable."""
    def bus_target(self) -> Any:
        """The class that makes the board an I2C target, or None if this interpreter cannot."""
    def uart(self) -> Any:
        """The class of a UART."""
