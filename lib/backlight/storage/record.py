"""The records of the saved level and of saved options, and how to tell a whole one from damage.

docs/reference/start-up.md gives their layouts.

Every later version must keep the kind, the version and the CRC where they are, so that this one can tell its
records from damage. A store never overwrites the newest record, so a cut write leaves that one to be read.
"""

import struct
import sys

from micropython import const

from backlight.storage.basics import FULL, LEVEL, MOST_BYTES, OPTIONS, checksum

if sys.implementation.name == "micropython":  # CircuitPython's store keeps hold of this module.
    TRANSIENT = True

_LEVEL_VERSION = const(2)
_OPTIONS_VERSION = const(1)
PART = const(16)
"""Every record has a head of this many bytes, and is a whole number of such parts."""

_HEAD = "<2sBBII2s"
_TAIL = "<IIII"


def check_bytes(data: bytes) -> bytes:
    return struct.pack("<H", checksum(data))


def size(head: bytes) -> int:
    """A level has a second part only in version 2, which is written only if that is needed."""
    _, version, _, _, length, _ = struct.unpack_from(_HEAD, head + bytes(PART))
    if head[:2] == OPTIONS and version == _OPTIONS_VERSION:
        return PART + min(-(-length // PART) * PART, MOST_BYTES)
    return 2 * PART if head[:2] == LEVEL and version == _LEVEL_VERSION else PART


def is_whole(data: bytes) -> bool:
    """Whether these bytes begin with a record of any version."""
    if data[:2] not in (LEVEL, OPTIONS) or data[14:PART] != check_bytes(data[:14]):
        return False
    end = size(data)
    return end == PART or (len(data) >= end and data[12:14] == check_bytes(data[PART:end]))


def _pack(kind: bytes, version: int, key: int, sequence: int, number: int, body: bytes) -> bytes:
    head = struct.pack(_HEAD, kind, version, key, sequence, number, check_bytes(body) if body else bytes(2))
    return head + check_bytes(head) + body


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


def pack_level(key: int, sequence: int, level: int, extras: tuple[int, ...]) -> bytes:
    tail = struct.pack(_TAIL, *extras) if any(extras) else b""
    return _pack(LEVEL, _LEVEL_VERSION if tail else 1, key, sequence, level, tail)


def newest_level(candidates: list[bytes], key: int) -> tuple[int | None, int, tuple[int, ...]]:
    """Its sequence number, level and extras. Of those, the first and the third are levels too."""
    sequence, level, tail = _newest(candidates, key, LEVEL)
    extras = struct.unpack_from(_TAIL, tail + bytes(PART))
    return sequence, level, extras if max(extras[0], extras[2]) <= FULL else (0, 0, 0, 0)
