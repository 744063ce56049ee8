"""`rp2.DMA`."""

from typing import TYPE_CHECKING, Any

from ..cpu import Callback, Irq
from ..errors import os_error
from ..memory import WORD
from . import dma
from .layout import RP2040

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
        free = [n for n in range(self._port.layout.dma_channels) if n not in claimed]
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
        if on and on[0]:
            channel.trigger()
        elif on:
            block = self._port.chip.dma
            block.abort(1 << channel.number)
            block.aborting &= ~(1 << channel.number)  # The SDK waits for the abort to end.
        return channel.busy

    def pack_ctrl(self, *, default: int | None = None, **fields: int) -> int:
        known = self._port.layout.dma_ctrl
        if default is None:
            # Before 1.26 the default chain goes where the RP2040 has it, on either processor.
            chain_shift = (known if self._port.version >= (1, 26) else RP2040.dma_ctrl)["chain_to"][0]
            default = sum(value << known[name][0] for name, value in _DEFAULTS.items())
            default |= (self.channel & 15) << chain_shift
        values = self.unpack_ctrl(default)
        for name, value in fields.items():
            if name not in known:
                raise TypeError(f"no field {name}")
            if not 0 <= value < 1 << known[name][1]:
                raise ValueError("bad field value")
            if name not in ("busy", "ahb_err"):
                values[name] = value
        return sum(value << known[name][0] for name, value in values.items())

    @classmethod
    def unpack_ctrl(cls, ctrl: int) -> dict[str, int]:
        return dma.unpack(cls._port.layout.dma_ctrl, ctrl)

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
