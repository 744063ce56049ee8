"""`Pin.irq` on an RP2: an edge is latched until the interrupt is taken, so several may merge into one."""

from ..cpu import Callback, Cpu, Irq
from ..pads import Pad

FALLING, RISING = 4, 8


class PinIrqs:
    def __init__(self, cpu: Cpu) -> None:
        self._cpu = cpu
        self._armed: dict[Pad, Irq] = {}
        self._latched: dict[Pad, None] = {}

    def arm(self, pad: Pad, pin: object, handler: Callback | None, trigger: int, hard: bool) -> None:
        """This forgets the edges that came before."""
        self._disarm(pad)
        if handler is None:
            return
        self._armed[pad] = Irq(self._cpu, pin, handler, hard)
        level = pad.read()

        def sense() -> None:
            nonlocal level
            before, level = level, pad.read()
            if level != before and trigger & (RISING if level else FALLING):
                self._latched[pad] = None
                self._cpu.clock.request(self._interrupt)

        pad.sensor = sense

    def _disarm(self, pad: Pad) -> None:
        self._latched.pop(pad, None)
        if self._armed.pop(pad, None):
            pad.sensor = None

    def clear(self) -> None:
        for pad in list(self._armed):
            self._disarm(pad)

    def _interrupt(self) -> None:
        for pad in list(self._latched):
            if pad in self._latched:
                del self._latched[pad]
                self._armed[pad].fire()
