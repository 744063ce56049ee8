"""Brings the user's I2C to SMBus speed for one transfer, on an RP2040 or RP2350.

A `busio.I2C` tells neither its speed nor its block, so this looks at the registers of both blocks.
"""

import os

import microcontroller
from memorymap import AddressRange
from micropython import const

# RP2040 datasheet 4.3.17
_BASES = (0x40090000, 0x40098000) if "rp2350" in os.uname().sysname else (0x40044000, 0x40048000)
_CONTROL = const(0x00)
_HIGH_COUNT = const(0x1C)
_LOW_COUNT = const(0x20)
_ENABLE = const(0x6C)
_IS_CONTROLLER = const(1)

_LEAST_HZ = const(11_000)  # The block runs a little slower than its counts say.
_MOST_HZ = const(100_000)

_blocks = [AddressRange(start=base, length=_ENABLE + 4) for base in _BASES]


def _read(block: AddressRange, register: int) -> int:
    return int.from_bytes(block[register : register + 4], "little")


def _set_counts(block: AddressRange, high: int, low: int) -> None:
    """They can be written only while the block is disabled."""
    for register, value in (_ENABLE, 0), (_HIGH_COUNT, high), (_LOW_COUNT, low), (_ENABLE, 1):
        block[register : register + 4] = value.to_bytes(4, "little")


def slow_down(hz: int, changed: list[tuple[AddressRange, int, int]]) -> None:
    """Set each controller that is outside SMBus's range to this speed, and note its counts in `changed`."""
    clock_hz = microcontroller.cpu.frequency
    for block in _blocks:
        if _read(block, _ENABLE) & 1 and _read(block, _CONTROL) & _IS_CONTROLLER:
            high, low = _read(block, _HIGH_COUNT), _read(block, _LOW_COUNT)
            if not _LEAST_HZ <= clock_hz // (high + low) <= _MOST_HZ:
                changed.append((block, high, low))
                _set_counts(block, clock_hz // hz // 2, clock_hz // hz // 2)


def restore(changed: list[tuple[AddressRange, int, int]]) -> None:
    for counts in changed:
        _set_counts(*counts)
