"""The base of the register models. Offsets and bits follow ST's reference manual for the STM32F411."""

from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar


class Peripheral:
    """1 KiB of 32-bit registers, which read back what was written unless a subclass says otherwise."""

    RESET: ClassVar[Mapping[int, int]] = {}

    def __init__(self) -> None:
        self.regs: defaultdict[int, int] = defaultdict(int, self.RESET)

    def reset(self) -> None:
        self.regs = defaultdict(int, self.RESET)

    def read(self, offset: int) -> int:
        return self.regs[offset]

    def write(self, offset: int, value: int) -> None:
        self.regs[offset] = value
