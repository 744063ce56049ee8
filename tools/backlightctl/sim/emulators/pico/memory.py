"""The address space, as the DMA and the host reach it."""

from typing import Any

from rp2040py.rp2040 import RP2040

_ACCESSES = [f"{verb}_uint{bits}" for verb in ("read", "write") for bits in (8, 16, 32)]


class Memory:
    """Takes over `mcu`'s methods of the same names, which Python code can then no longer call.

    Before each access, the compiled core fetches the method by name to see whether it was overridden. That
    costs more than the instruction, and least when the name gives the plain function.
    """

    def __init__(self, mcu: Any) -> None:
        self.clock = mcu.clock
        bound = [getattr(mcu, name) for name in _ACCESSES]
        self.read_uint8, self.read_uint16, self.read_uint32 = bound[:3]
        self.write_uint8, self.write_uint16, self.write_uint32 = bound[3:]
        if ".native." in RP2040.__module__:
            for name in _ACCESSES:
                setattr(mcu, name, getattr(RP2040, name))
