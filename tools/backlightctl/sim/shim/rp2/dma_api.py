"""`rp2.DMA`."""

from typing import TYPE_CHECKING, Any

from ..cpu import Callback, Irq
from ..errors import os_error
from ..memory import WORD
from . import dma

if TYPE_CHECKING:
    from .port import Rp2

_READ, _WRITE, _COUNT, _CTRL_TRIG, _CTRL, _COUNT_TRIG, _WRITE_TRIG, _READ_TRIG = 0, 1, 2, 3, 4, 7, 11, 15
_CLOSED = 0xFF
_DEFAULTS = {"enable": 1, "size": 2, "inc_read": 1, "inc_write": 1, "treq_sel": dma.UNPACED, "irq_quiet": 1}


class RegisterView:
    """A channel's 16 words."""

    def __init__(self, port: "Rp2", number: int) -> None:
        self._cpu, self._channel = port.cpu, port.chip.dma.channels[number]
        self.address = dma.BASE + 0x40 * number

    def __len__(self) -> int:
        return 16

    def __getitem__(self, index: int) -> int:
        value = self._channel.read(range(16)[index])
        self._cpu.touch()
        return value

    def __setitem__(self, index: int, value: int) -> None:
        self._cpu.require_power()
        self._channel.write(range(16)[index], value & WORD)
        self._cpu.touch()


def _register(index: int) -> Any:
    def read(self: "DMA") -> int:
        return self.registers[index]

    def write(self: "DMA", value: Any) -> None:
        self.registers[index] = self._word(value)

    return property(read, write)


class DMA:
    _port: "Rp2"
    read, write, count, ctrl = map(_register, (_READ, _WRITE, _COUNT, _CTRL))

    def __init__(self) -> None:
        self._port.cpu.touch()
        claimed = self._port.dma_claims
        free = [n for n in range(dma.CHANNELS) if n not in claimed]
        if not free:
            raise os_error("EBUSY")
        self.channel = free[0]
        claimed[self.channel] = self
        self._view = RegisterView(self._port, self.channel)

    @property
    def registers(self) -> RegisterView:
        if self.channel == _CLOSED:
            raise ValueError("channel closed")
        return self._view

    def _word(self, value: Any) -> int:
        if isinstance(value, RegisterView):
            return value.address
        return value if isinstance(value, int) else self._port.parts.ram.addressof(value)

    def config(
        self,
        *,
        read: Any = None,
        write: Any = None,
        count: Any = None,
        ctrl: Any = None,
        trigger: bool = False,
    ) -> None:
        given = [
            (plain, starting, value)
            for plain, starting, value in (
                (_READ, _READ_TRIG, read),
                (_WRITE, _WRITE_TRIG, write),
                (_COUNT, _COUNT_TRIG, count),
                (_CTRL, _CTRL_TRIG, ctrl),
            )
            if value is not None
        ]
        for n, (plain, starting, value) in enumerate(given, 1):
            self.registers[starting if trigger and n == len(given) else plain] = self._word(value)
        if trigger and not given:
            self.active(True)

    def active(self, *on: object) -> bool:
        channel = self.registers._channel
        self._port.cpu.touch()
        if on:
            (channel.trigger if on[0] else channel.stop)()
        return channel.busy

    def pack_ctrl(self, *, default: int | None = None, **fields: int) -> int:
        values = {**_DEFAULTS, "chain_to": self.channel & 15} if default is None else dma.unpack(default)
        for name, value in fields.items():
            if name not in dma.FIELDS:
                raise TypeError(f"no field {name}")
            if not 0 <= value < 1 << dma.FIELDS[name][1]:
                raise ValueError("bad field value")
            if name not in ("busy", "ahb_err"):
                values[name] = value
        return sum(value << dma.FIELDS[name][0] for name, value in values.items())

    unpack_ctrl = staticmethod(dma.unpack)

    def irq(self, handler: Callback | None = None, hard: bool = False) -> None:
        block, bit = self._port.chip.dma, 1 << self.registers._channel.number
        if self.channel not in block.handlers:
            block.raised &= ~bit
        block.handlers[self.channel] = Irq(self._port.cpu, self, handler, hard).fire
        block.write(dma.INTE0, block.enabled | bit if handler else block.enabled & ~bit)
        self._port.cpu.touch()

    def close(self) -> None:
        """Before 1.27 this gives the channel up without stopping it."""
        if self.channel == _CLOSED:
            return
        block = self._port.chip.dma
        if self._port.version >= (1, 27):
            block.channels[self.channel].write(_CTRL, 0)
            block.channels[self.channel].stop()
        if block.handlers.pop(self.channel, None):
            block.enabled &= ~(1 << self.channel)
        self._port.dma_claims.pop(self.channel, None)
        self.channel = _CLOSED
