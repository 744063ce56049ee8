"""A scaler's signals on an RP2: a PIO state machine times its PWM, and a pin interrupt watches its enable."""

# mypy: disable-error-code="name-defined, call-overload"
# ruff: noqa: F821
# PIO instructions and registers are names that only the assembler knows.

from machine import Pin, freq
from micropython import const
from rp2 import StateMachine, asm_pio

from backlight.ports.rp2.machines import MACHINES, load_machine, unload
from backlight.ports.rp2.registers import NAME

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.options.wiring import Wiring

# In counts of two cycles. A period outside these is noise, or a pause in the signal.
_SHORTEST = const(250)
_LONGEST = const(3_000_000)
_SPIKES = const(3)  # So many are forgiven between two polls.


def _time_a_period() -> None:
    """When asked, reports the next period's high time and its low time. It raises no interrupt."""
    pull()
    mov(x, invert(null))
    mov(y, invert(null))
    wait(0, pin, 0)
    wait(1, pin, 0)
    label("high")
    jmp(x_dec, "test")
    label("test")
    jmp(pin, "high")
    label("low")
    jmp(pin, "done")
    jmp(y_dec, "low")  # After a minute Y runs out, and the low time is reported as 0.
    label("done")
    mov(isr, invert(x))
    push()
    mov(isr, invert(y))
    push()


class Capture:
    high = noise = 0

    @staticmethod
    def claim(wiring: Wiring, role: str) -> int:
        """Any pin will do."""
        return wiring.pins[role]

    def __init__(self, pin: int) -> None:
        self.level = line = Pin(pin, Pin.IN, Pin.PULL_DOWN)
        self._program = asm_pio()(_time_a_period)
        # From the last, because VSYNC's longer program leaves little room in PIO0.
        number = load_machine(self._program, range(MACHINES - 1, -1, -1), in_base=line, jmp_pin=line)
        if number is None:
            raise OSError(f"{NAME}: follow needs a free PIO state machine, and room for 13 instructions")
        self._number = number
        self._machine = StateMachine(number)
        self._machine.active(1)
        self._machine.put(0)

    def measure(self) -> int | None:
        """The counts in the first whole period since the last result, of which `high` were high.

        It is None if no period has ended, and 0 if it was of no use.
        """
        machine = self._machine
        if machine.rx_fifo() < 2:
            return None
        # Ctrl-C comes in only at a jump, so it cannot part these three.
        self.high = machine.get()
        low = machine.get()
        machine.put(0)
        period = self.high + low
        return period if low and _SHORTEST < period < _LONGEST else 0

    def hz(self, counts: int) -> int:
        return round(freq() / 2 / counts)

    def close(self) -> None:
        self._machine.active(0)
        unload(self._program, self._number)


class Enable:
    """Calls `cut` from a hard interrupt as the enable falls.

    The interrupt then stays off until `active` is next called, so noise costs a few interrupts a poll.
    A spike, which has ended by the time that the handler looks, is no fall.
    """

    POLL_MS = 0

    @staticmethod
    def claim(wiring: Wiring, role: str) -> None:
        """It needs nothing but its pin."""

    def __init__(self, pin: int, inactive: int, cut: Callable[[], None]) -> None:
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP if inactive else Pin.PULL_DOWN)
        self._inactive = inactive
        self._cut = cut
        self._handler = self._fell
        self._armed = False
        self.active()

    def _fell(self, pin: Pin) -> None:
        try:
            if self._spikes < _SPIKES and pin() != self._inactive:
                self._spikes += 1
            else:
                self._trip()
        except KeyboardInterrupt:  # Ctrl-C can land in an interrupt, and must not lose the fall.
            self._trip()

    def _trip(self) -> None:
        self._armed = False
        self._pin.irq(None)
        self._cut()

    def active(self) -> bool:
        """Whether it is active, and has not fallen since the last call."""
        self._spikes = 0
        if self._armed:
            return self._pin() != self._inactive
        self._armed = True
        self._pin.irq(self._handler, Pin.IRQ_RISING if self._inactive else Pin.IRQ_FALLING, hard=True)
        return False

    def close(self) -> None:
        self._pin.irq(None)
