"""The board as an I2C target, on machine.I2CTarget. A hard interrupt serves the bus.

When that interrupt is late it finds several events at once, and the drivers do not report them in the order
of the wires. So each processor has a subclass, which asks its block what really happened.
"""

from machine import Pin
from micropython import const, schedule

from backlight.ports.micropy.port import pad

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Device(Protocol):
        def begin(self) -> None: ...
        def receive(self, byte: int) -> None: ...
        def end(self) -> None: ...
        def send(self) -> int: ...
        def take_back(self) -> None:
            """A read begins, and the last byte that `send` gave was not sent."""


# I2CTarget's events
READ_BEGINS = const(1)
WRITE_BEGINS = const(2)
READ_REQUEST = const(4)
WRITE_REQUEST = const(8)
WRITE_ENDS = const(32)


class Target:
    """`written` is called after each write, outside the interrupt. It must clear `queued`."""

    EVENTS = READ_REQUEST | WRITE_REQUEST | WRITE_ENDS

    def __init__(
        self, block: int, address: int, sda: int, scl: int, device: Device, written: Callable[[Any], None]
    ) -> None:
        # Each name that the handler stores is stored here first, since a new one needs memory.
        self.busy = self.queued = False
        self.error: BaseException | None = None
        """What ended the handler. The target is then closed."""
        self._target: Any = None
        self.block, self.address, self.device = block, address, device
        self.sda, self.scl = Pin(pad(sda)), Pin(pad(scl))
        self.byte = bytearray(1)
        self._written = written

    def construct(self) -> Any:
        """The machine.I2CTarget."""
        raise NotImplementedError

    def handle(self, target: Any, event: int) -> None:
        """Move bytes between the block and the device. This must not allocate."""
        raise NotImplementedError

    def open(self) -> None:
        self.close()  # A soft reset hands an RP2's pins back as they were, so they must be inputs first.
        self._target = target = self.construct()
        self._irq = target.irq()
        self.error = None
        target.irq(self._serve, self.EVENTS, True)

    def idle(self) -> bool:
        """Whether both lines are high."""
        return bool(self.sda() and self.scl())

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
            if event == WRITE_ENDS:
                self.device.end()
                if not self.queued:
                    try:
                        schedule(self._written, None)
                        self.queued = True
                    except Exception:
                        pass  # The queue is full. The owner's next poll does the same work.
        except BaseException as error:  # Ctrl-C can land here too. Left alone, the block would hold SCL.
            self.error = error
            self.close()
