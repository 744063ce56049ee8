"""The saved level's record, and how to tell a whole one from damage. docs/start-up.md gives the layout.

Every later version must keep "BL", the version and the CRC where they are, so that this one can tell its
records from damage. A store never overwrites the newest record, so a cut write leaves that one to be read.
"""

import struct

from micropython import const

VERSION = const(2)
PART = const(16)
"""Version 1 is one part of this many bytes. Version 2 has a second, and is written only if that is needed."""
FULL = const(1_000_000)
"""Levels are kept in ten-thousandths of a percent."""

_HEAD = "<2sBBII2s"
_TAIL = "<IIII"


def checksum(data: bytes) -> bytes:
    """CRC-16/CCITT-FALSE."""
    crc = 0xFFFF
    for byte in data:
        top = crc >> 8 ^ byte
        top ^= top >> 4
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF
    return struct.pack("<H", crc)


def is_whole(data: bytes) -> bool:
    """Whether these bytes begin with a record of any version."""
    if data[:2] != b"BL" or data[14:PART] != checksum(data[:14]):
        return False
    return data[2] != VERSION or (len(data) >= 2 * PART and data[12:14] == checksum(data[PART : 2 * PART]))


def size(data: bytes) -> int:
    return 2 * PART if data[2] == VERSION else PART


class Record:
    """All are whole numbers, and 0 stands for none."""

    def __init__(self, level: int = 0) -> None:
        self.level = level
        self.corrected_level = self.corrected_centilux = 0
        """The level that a hand chose, and the room's light then, in hundredths of a lux."""
        self.other_level = self.is_night = 0
        """Whether `level` is the night's, and the level of the day or night that is not in force."""

    def extras(self) -> tuple[int, int, int, int]:
        return self.corrected_level, self.corrected_centilux, self.other_level, self.is_night

    def pack(self, key: int, sequence: int) -> bytes:
        tail = struct.pack(_TAIL, *self.extras()) if any(self.extras()) else b""
        version, check = (VERSION, checksum(tail)) if tail else (1, bytes(2))
        head = struct.pack(_HEAD, b"BL", version, key, sequence, self.level, check)
        return head + checksum(head) + tail


def newest(candidates: list[bytes], key: int) -> tuple[int | None, Record]:
    """This key's highest sequence number, and its record. The number is None if a later version wrote."""
    best, record = 0, Record()
    # The latest comes first, so that few of a long list need their checksums worked out.
    for data in candidates[::-1]:
        _, version, owner, sequence, level, _ = struct.unpack_from(_HEAD, data + bytes(PART))
        if version > VERSION and is_whole(data):
            return None, Record()
        if owner == key and sequence > best and 0 < level <= FULL and is_whole(data):
            best, record = sequence, Record(level)
            if version == VERSION:
                extras = struct.unpack_from(_TAIL, data, PART)
                if max(extras[0], extras[2]) <= FULL:
                    record.corrected_level, record.corrected_centilux = extras[:2]
                    record.other_level, record.is_night = extras[2:]
    return best, record
