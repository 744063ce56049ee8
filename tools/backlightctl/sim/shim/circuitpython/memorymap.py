"""`memorymap` on an RP2040 or RP2350, for the registers that the firmware uses: the I2C blocks' speed."""

from typing import TYPE_CHECKING

from ..errors import NotModelled
from ..i2c import Rp2Rate
from .busio import I2C

if TYPE_CHECKING:
    from .flavours import CircuitPythonRp2

_CONTROL, _ENABLE = 0x00, 0x6C
_COUNTS = {0x1C: "high", 0x20: "low"}
_AS_CONTROLLER = 0x165


class AddressRange:
    _port: "CircuitPythonRp2"

    def __init__(self, *, start: int, length: int) -> None:
        if start not in self._port.layout.i2c_bases:
            raise NotModelled(f"memorymap at {start:#010x}")
        self._block, self._length = self._port.layout.i2c_bases.index(start), length

    def _register(self, where: slice) -> int:
        self._port.cpu.touch()
        if where.start % 4 or where.stop != where.start + 4 or where.stop > self._length:
            raise NotModelled("memorymap other than by aligned words")
        if where.start not in (_CONTROL, _ENABLE, *_COUNTS):
            raise NotModelled(f"the I2C register at {where.start:#x}")
        return int(where.start)

    def _rate(self) -> Rp2Rate | None:
        """None while the block is held in reset."""
        for owner in self._port.owners.values():
            if isinstance(owner, I2C) and owner._block == self._block:
                assert isinstance(owner._controller.rate, Rp2Rate)
                return owner._controller.rate
        return None

    def __getitem__(self, where: slice) -> bytearray:
        register, rate = self._register(where), self._rate()
        values = rate and {_CONTROL: _AS_CONTROLLER, _ENABLE: rate.enabled, 0x1C: rate.high, 0x20: rate.low}
        return bytearray((values[register] if values else 0).to_bytes(4, "little"))

    def __setitem__(self, where: slice, data: bytes) -> None:
        register, rate, value = self._register(where), self._rate(), int.from_bytes(data, "little")
        if rate and register == _ENABLE:
            rate.enabled = value & 1
        elif rate and register in _COUNTS and not rate.enabled:
            setattr(rate, _COUNTS[register], value & 0xFFFF)
