"""`microcontroller.nvm` on the RP2040: one flash sector."""

from typing import Any

from ..drive import Flash

_SECTOR = 4096


class Nvm:
    """Blank bytes are programmed in place. Any other assignment erases and rewrites the whole sector."""

    def __init__(self, flash: Flash) -> None:
        self._flash = flash
        self.data = bytearray(b"\xff" * _SECTOR)
        self.erases = 0

    def __len__(self) -> int:
        return _SECTOR

    def __getitem__(self, index: Any) -> Any:
        return self.data[index]

    def __setitem__(self, index: int | slice, value: Any) -> None:
        if isinstance(index, slice):
            span, data = range(_SECTOR)[index], bytes(memoryview(value))
            if span.step != 1:
                raise NotImplementedError("only slices with step=1 (aka None) are supported")
            if len(span) != len(data):
                raise ValueError("Slice and value different lengths.")
            start = span.start
        else:
            start, data = range(_SECTOR)[index], bytes([value])
        self._flash.begin("nvm")
        if self.data[start : start + len(data)].strip(b"\xff"):
            start, data = 0, bytes(self.data[:start] + data + self.data[start + len(data) :])
            self.data[:] = b"\xff" * _SECTOR
            self.erases += 1

        def store(part: bytes) -> None:
            self.data[start : start + len(part)] = part

        self._flash.program(data, store)
        self._flash.finish()
