"""The records of the saved level and of saved options, and how to tell a whole one from damage.

docs/start-up.md gives their layouts.

Every later version must keep the kind, the version and the CRC where they are, so that this one can tell its
records from damage. A store never overwrites the newest record, so a cut write leaves that one to be read.
"""

import struct

from micropython import const

LEVEL = b"BL"
OPTIONS = b"BO"
_LEVEL_VERSION = const(2)
_OPTIONS_VERSION = const(1)
PART = const(16)
"""Every record has a head of this many bytes, and is a whole number of such parts."""
MOST_BYTES = const(528)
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


def size(head: bytes) -> int:
    """A level has a second part only in version 2, which is written only if that is needed."""
    _, version, _, _, length, _ = struct.unpack_from(_HEAD, head + bytes(PART))
    if head[:2] == OPTIONS and version == _OPTIONS_VERSION:
        return PART + min(-(-length // PART) * PART, MOST_BYTES)
    return 2 * PART if head[:2] == LEVEL and version == _LEVEL_VERSION else PART


def is_whole(data: bytes) -> bool:
    """Whether these bytes begin with a record of any version."""
    if data[:2] not in (LEVEL, OPTIONS) or data[14:PART] != checksum(data[:14]):
        return False
    end = size(data)
    return end == PART or (len(data) >= end and data[12:14] == checksum(data[PART:end]))


def _pack(kind: bytes, version: int, key: int, sequence: int, number: int, body: bytes) -> bytes:
    head = struct.pack(_HEAD, kind, version, key, sequence, number, checksum(body) if body else bytes(2))
    return head + checksum(head) + body


def _newest(candidates: list[bytes], key: int, kind: bytes) -> tuple[int | None, int, bytes]:
    """This key's highest sequence number, with its number and body. None if a later version wrote."""
    best: tuple[int, int, bytes] = 0, 0, b""
    # The latest comes first, so that few of a long list need their checksums worked out.
    for data in candidates[::-1]:
        found, version, owner, sequence, number, _ = struct.unpack_from(_HEAD, data + bytes(PART))
        if version > (_LEVEL_VERSION if kind == LEVEL else _OPTIONS_VERSION) and is_whole(data):
            return None, 0, b""
        is_sane = found == kind and (kind == OPTIONS or 0 < number <= FULL)
        if is_sane and owner == key and sequence > best[0] and is_whole(data):
            best = sequence, number, data[PART : size(data)]
    return best


def pack_options(key: int, sequence: int, text: bytes) -> bytes:
    return _pack(OPTIONS, _OPTIONS_VERSION, key, sequence, len(text), text + b" " * (-len(text) % PART))


def newest_options(candidates: list[bytes], key: int) -> tuple[int | None, bytes]:
    sequence, length, body = _newest(candidates, key, OPTIONS)
    return sequence, body[:length]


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
        return _pack(LEVEL, _LEVEL_VERSION if tail else 1, key, sequence, self.level, tail)


def newest(candidates: list[bytes], key: int) -> tuple[int | None, Record]:
    sequence, level, tail = _newest(candidates, key, LEVEL)
    record = Record(level)
    extras = struct.unpack_from(_TAIL, tail + bytes(PART))
    if max(extras[0], extras[2]) <= FULL:
        record.corrected_level, record.corrected_centilux = extras[:2]
        record.other_level, record.is_night = extras[2:]
    return sequence, record
