"""The saved level's record, and how to tell a whole one from damage.

A record is 16 bytes, little-endian: "BL", the format version, the EN pin's number, a sequence number (4),
the level in ten-thousandths of a percent (4), two zero bytes, and the CRC-16/CCITT-FALSE of the other 14.
Every later version must keep "BL", the version and the CRC where they are, so that this one can tell its
records from damage. A store never overwrites the newest record, so a cut write leaves that one to be read.
"""

import struct


def checksum(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        top = crc >> 8 ^ byte
        top ^= top >> 4
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF
    return struct.pack("<H", crc)


def is_whole(record: bytes) -> bool:
    return record[:2] == b"BL" and record[14:] == checksum(record[:14])
