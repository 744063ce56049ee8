"""What all who keep something share: the kinds of record, a level's units, and the checksum."""

from micropython import const

LEVEL = b"BL"
OPTIONS = b"BO"
MOST_BYTES = const(528)
FULL = const(1_000_000)
"""Levels are kept in ten-thousandths of a percent."""
HOT = const(1 << 21)
NIGHT = const(1 << 22)
"""Marks that last through a soft reset, in the word that `saved_level` keeps."""


def to_units(percent: float) -> int:
    return max(round(percent * 10000), 1)


def to_percent(units: int) -> float:
    return units / 10000 if units % 10000 else units // 10000


def checksum(data: bytes) -> int:
    """CRC-16/CCITT-FALSE."""
    crc = 0xFFFF
    for byte in data:
        top = crc >> 8 ^ byte
        top ^= top >> 4
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF
    return crc
