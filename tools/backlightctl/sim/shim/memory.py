"""Addresses for Python buffers, and `mem32`."""

import bisect
import ctypes
import gc
import sys
from typing import Any, Literal, Protocol

from .cpu import Cpu

WORD = 0xFFFF_FFFF
GARBAGE = 0xA5A5_A5A5
"""What memory reads as once its buffer has gone."""

RAM = range(0x2000_0000, 0x2004_2000)
_HEAP_START = 0x2000_8000
_FORMATS: tuple[Literal["B", "H", "I"], ...] = ("B", "H", "I")


class Block:
    """A buffer that has an address. `views[n]` has items of 2**n bytes."""

    def __init__(self, base: int, buffer: Any) -> None:
        self.base, self.buffer = base, buffer
        raw = memoryview(buffer).cast("B")
        self.size = len(raw)
        self.views = [raw[: self.size >> n << n].cast(code) for n, code in enumerate(_FORMATS)]

    def references(self) -> int:
        return sys.getrefcount(self.buffer)


_UNREFERENCED = Block(0, bytearray(4)).references()


class Ram:
    def __init__(self) -> None:
        self._blocks: list[Block] = []  # by address
        self._by_id: dict[int, Block] = {}

    def clear(self) -> None:
        self._free(self._blocks[:])

    def collect(self) -> None:
        """Free the buffers that the firmware no longer refers to."""
        self._free([block for block in self._blocks if block.references() <= _UNREFERENCED])

    def _free(self, blocks: list[Block]) -> None:
        for block in blocks:
            block.size = 0
            self._blocks.remove(block)
            del self._by_id[id(block.buffer)]

    def addressof(self, buffer: Any) -> int:
        if isinstance(buffer, memoryview):
            return self.addressof(buffer.obj) + _host_address(buffer) - _host_address(buffer.obj)
        if id(buffer) not in self._by_id:
            size = memoryview(buffer).nbytes
            if (base := self._gap(size)) is None:
                gc.collect()
                self.collect()
                if (base := self._gap(size)) is None:
                    raise MemoryError(f"memory allocation failed, allocating {size} bytes")
            self._by_id[id(buffer)] = block = Block(base, buffer)
            bisect.insort(self._blocks, block, key=lambda b: b.base)
        return self._by_id[id(buffer)].base

    def _gap(self, size: int) -> int | None:
        base = _HEAP_START + 16
        for block in self._blocks:
            if base + size + 16 <= block.base:
                break
            base = (block.base + block.size + 31) & ~15  # a gap, so that an overrun reads garbage
        return base if base + size <= RAM.stop else None

    def find(self, address: int, size: int) -> Block | None:
        index = bisect.bisect(self._blocks, address, key=lambda b: b.base) - 1
        if index >= 0 and address + (1 << size) <= (block := self._blocks[index]).base + block.size:
            return block
        return None

    def read(self, address: int, size: int = 2) -> int:
        if block := self.find(address, size):
            return block.views[size][address - block.base >> size]
        return GARBAGE >> 32 - (8 << size)

    def write(self, address: int, value: int, size: int = 2) -> None:
        if block := self.find(address, size):
            block.views[size][address - block.base >> size] = value


def _host_address(buffer: Any) -> int:
    return ctypes.addressof((ctypes.c_char * 0).from_buffer(buffer))


class Registers(Protocol):
    def read(self, address: int, /) -> int: ...

    def write(self, address: int, value: int, /) -> None: ...


class Mem32:
    """Reads come back signed, as on the 32-bit ports."""

    def __init__(self, cpu: Cpu, ram: Ram, registers: Registers) -> None:
        self._cpu, self._ram, self._registers = cpu, ram, registers

    def __getitem__(self, address: int) -> int:
        address = _aligned(address)
        value = (self._ram if address in RAM else self._registers).read(address)
        self._cpu.touch()
        return value - (value >> 31 << 32)

    def __setitem__(self, address: int, value: int) -> None:
        self._cpu.require_power()
        address = _aligned(address)
        (self._ram if address in RAM else self._registers).write(address, value & WORD)
        self._cpu.touch()


class Mem16:
    """Only reading is modelled."""

    def __init__(self, words: Mem32) -> None:
        self._words = words

    def __getitem__(self, address: int) -> int:
        return self._words[address & ~2] >> 8 * (address & 2) & 0xFFFF


def _aligned(address: int) -> int:
    if address & 3:
        raise ValueError(f"address {address & WORD:08x} is not aligned to 4 bytes")
    return address & WORD
