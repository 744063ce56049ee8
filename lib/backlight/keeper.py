"""Keeps a backlight's level: in flash for the next power-up, and in a register for the next soft reset.

A record is 16 bytes, little-endian: "BL", the format version, the EN pin's number, a sequence number (4),
the level in ten-thousandths of a percent (4), two zero bytes, and the CRC-16/CCITT-FALSE of the other 14.
A store never overwrites the newest record, so a cut write leaves that one to be read.
"""

import struct

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from backlight.controller import Backlight
    from backlight.ports.interface import Port

_VERSION = const(1)
_LAYOUT = "<2sBBIIH"
_FULL = const(1_000_000)
_LIT = const(1 << 20)  # In the retained word, above the level.

_SETTLE_MS = const(5000)
_REST_MS = const(60_000)


def checksum(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = crc << 1 ^ (0x11021 if crc & 0x8000 else 0)
    return struct.pack("<H", crc)


def is_whole(record: bytes) -> bool:
    return record[:3] == b"BL\x01" and record[14:] == checksum(record[:14])


class Keeper:
    def __init__(self, backlight: Backlight, port: Port) -> None:
        self._backlight = backlight
        self._port = port
        self._store = port.store()
        self._key = backlight.driver.pins["en"]
        self._slot: int | None = None
        self._automatic = self._pending = False
        self._saved = 0
        self._changed = self._written = port.ticks_ms()
        self._tick_every = port.ticker(self._tick)

    def _read(self) -> int | None:
        """Note the saved level, and return its sequence number: 0 if none, None if of a newer format."""
        newest = 0, 0
        for record in self._store.records(self._key):
            if record[:2] == b"BL" and record[2:3] not in (b"", b"\0", b"\1", b"\xff"):
                return None
            if is_whole(record) and record[3] == self._key:
                sequence, level = struct.unpack(_LAYOUT, record[:14])[3:5]
                if 0 < level <= _FULL:
                    newest = max(newest, (sequence, level))
        self._saved = newest[1]
        return newest[0]

    def _level(self) -> int:
        return max(round(self._backlight.last_lit * 10000), 1)

    def restore(self, option: Any, slot: int | None) -> None:
        """With a slot, the state before a soft reset wins over the option."""
        backlight = self._backlight
        self._automatic = self._read() is not None and option == "last" and self._store.WRITABLE
        self._saved = self._saved or _FULL // 2
        self._slot = slot
        word = 0 if slot is None else self._store.kept(slot)
        if not 0 < word & ~_LIT <= _FULL:
            word = self._saved if option in ("last", "off", 0) else max(round(option * 10000), 1)
            word |= 0 if option in ("off", 0) else _LIT
        level = word & ~_LIT
        backlight.last_lit = level / 10000 if level % 10000 else level // 10000
        backlight.set(backlight.last_lit if word & _LIT else 0)

    def changed(self) -> None:
        level = self._level()
        if self._slot is not None:
            self._store.keep(self._slot, level | (_LIT if self._backlight.brightness else 0))
        self._changed = self._port.ticks_ms()
        self._expect(self._automatic and level != self._saved)

    def _expect(self, pending: bool) -> None:
        if pending != self._pending:
            self._pending = pending
            self._tick_every(1000 * pending)

    def save(self) -> None:
        self._written = self._port.ticks_ms()
        sequence, level = self._read(), self._level()
        if sequence is None:
            raise OSError("the saved level is from a newer firmware, and is left alone")
        if level != self._saved:
            record = struct.pack(_LAYOUT, b"BL", _VERSION, self._key, sequence + 1, level, 0)
            self._store.write(self._key, sequence + 1, record + checksum(record))
            self._saved = level
        self._expect(False)

    def _due(self) -> bool:
        since = self._port.since
        if self._pending and self._backlight.fading:
            self._changed = self._port.ticks_ms()
        return self._pending and since(self._changed) > _SETTLE_MS and since(self._written) > _REST_MS

    def poll(self) -> None:
        """Save if it is time. Never call this from a callback."""
        if self._due():
            try:
                self.save()
            except OSError:
                pass  # A full drive must not stop the console. The next try is in a minute.

    def _tick(self, _: object) -> None:
        if self._due():
            self._store.at_prompt(self.poll)

    def close(self) -> None:
        """The level stays noted, so that the firmware's next start brings it back."""
        self._slot = None
        self._automatic = False
        self._expect(False)
