"""The board as an I2C target, on machine.I2CTarget. A hard interrupt serves the bus.

When that interrupt is late it finds several events at once, and the drivers do not report them in the order
of the wires. So each processor has a subclass, which asks its block what really happened.
"""

from machine import Pin, freq
from micropython import const

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Device(Protocol):
        FRAMED: bool
        """Whether it must be told where a write ends. If not, it has `is_midway` too."""

        def begin(self) -> None: ...
        def receive(self, byte: int) -> None: ...
        def end(self) -> None: ...
        def begin_read(self, unsent: bool) -> None:
            """`unsent` says that the last byte that `send` gave was fetched ahead, and then dropped."""

        def send(self) -> int: ...


# I2CTarget's events
READ_BEGINS = const(1)
WRITE_BEGINS = const(2)
READ_REQUEST = const(4)
WRITE_REQUEST = const(8)
WRITE_ENDS = const(32)

_LOOKS = const(16)  # At the lines. So many span a byte or more.


class Target:
    """The interrupt calls `written` after a write, and not again until its owner has cleared `queued`.

    While `watched` is clear, any traffic brings that call.
    """

    EVENTS = READ_REQUEST | WRITE_REQUEST

    def __init__(
        self, block: int, address: int, sda: int, scl: int, device: Device, written: Callable[[], None]
    ) -> None:
        # Each name that the handler stores is stored here first, since a new one needs memory.
        self.busy = self.queued = self.watched = False
        self.error: BaseException | None = None
        """What ended the handler. The target is then closed."""
        self._target: Any = None
        self.block, self.address, self.device = block, address, device
        self.sda, self.scl = Pin(pad(sda)), Pin(pad(scl))
        self.byte = bytearray(1)
        self._written = written
        # While an STM32's driver reports a write's end, it acknowledges nothing, and a quick host would fail.
        self._last_event = WRITE_ENDS if device.FRAMED else WRITE_REQUEST

    def construct(self) -> Any:
        """The machine.I2CTarget."""
        raise NotImplementedError

    def handle(self, target: Any, event: int) -> None:
        """Move bytes between the block and the device. This must not allocate."""
        raise NotImplementedError

    def open(self) -> None:
        self.close()  # A soft reset hands an RP2's pins back as they were, so they must be inputs first.
        self._clock = freq()
        self._target = target = self.construct()
        self._irq = target.irq()
        self.error = None
        target.irq(self._serve, self.EVENTS | self._last_event, True)

    def follow_clock(self) -> None:
        """The block's timing is set for the processor's clock, which the program may change."""
        if freq() != self._clock:
            self.open()

    def is_stuck(self) -> bool:
        """Whether a line is low and neither moves, as they would in another target's traffic."""
        sda, scl = self.sda(), self.scl()
        if sda and scl:
            return False
        return all([self.sda() == sda and self.scl() == scl for _ in range(_LOOKS)])

    def close(self) -> None:
        """Let go of both lines, even in mid-byte. A hard interrupt may call this."""
        self.sda.init(Pin.IN)
        self.scl.init(Pin.IN)
        if self._target:
            self._target.deinit()
            self._target = None

    def _serve(self, target: Any) -> None:
        try:
            self.busy = True
            event = self._irq.flags()
            self.handle(target, event)
            if event == self._last_event:
                self.device.end()
                self._tell()
        except BaseException as error:  # Ctrl-C can land here too. Left alone, the block would hold SCL.
            self.error = error
            self.close()
        if not self.watched:
            self._tell()

    def _tell(self) -> None:
        if not self.queued:
            self.queued = self.watched = True
            self._written()
