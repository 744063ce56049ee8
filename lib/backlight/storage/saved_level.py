"""Keeps a backlight's level: in flash for the next power-up, and in a register for the next soft reset."""

import struct
import sys

from micropython import const

from backlight.storage.record import checksum, is_whole
from backlight.storage.usb_drive import IN_USE, drive_state

if sys.implementation.name == "circuitpython":
    from backlight.storage import nvm as store
else:
    from backlight.storage import files as store  # type: ignore[no-redef]

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.ports.contract import Port

_VERSION = const(1)
_LAYOUT = "<2sBBIIH"
_FULL = const(1_000_000)

# The retained word: the level (20 bits), whether it is lit, bits 10-18 of the ticks at the last write,
# and whether the level was steered.
_LIT = const(1 << 20)
_STEERED = const(1 << 30)
_STAMP = const(0x7FC00)
_STAMP_SHIFT = const(11)
_TICKS = const(0x3FFFFFFF)

_SETTLE_MS = const(5000)
_REST_MS = const(61_024)  # A minute, and what the stamp leaves out.


class SavedLevel:
    def __init__(self, backlight: Backlight, port: Port) -> None:
        self._backlight = backlight
        self._port = port
        self._key = backlight.driver.pins[backlight.driver.gate()]
        self._slot: int | None = None
        self._automatic = self._pending = self._asked = self.resumed = False
        self._quiet = 0, 0
        self._saved = self._noted = 0
        self._changed = self._written = port.ticks_ms()
        self._tick_every = port.ticker(self._tick)

    def _read(self) -> int | None:
        """Note the saved level, and return its sequence number: 0 if none, None if of a newer format."""
        newest = 0, 0
        # The latest comes first, so that few of a long list need their checksums worked out.
        for record in store.records(self._key)[::-1]:
            _, version, key, sequence, level, _ = struct.unpack_from(_LAYOUT, record + bytes(14))
            if version > _VERSION and is_whole(record):
                return None
            if key == self._key and sequence > newest[0] and 0 < level <= _FULL and is_whole(record):
                newest = sequence, level
        self._saved = newest[1]
        return newest[0]

    def _level(self) -> int:
        return max(round(self._backlight.last_lit * 10000), 1)

    def restore(self, option: Any, slot: int | None, lights: bool) -> None:
        """With a slot, the state before a soft reset wins over the option. That lights only if `lights`."""
        backlight = self._backlight
        self._automatic = self._read() is not None and option == "last" and store.WRITABLE
        self._saved = self._saved or _FULL // 2
        self._slot = slot
        word = 0 if slot is None else store.kept(slot)
        now = self._port.ticks_ms()
        # Ticks go on through a soft reset, so resets neither bring a write forward nor put it off for ever.
        age = now - (word >> _STAMP_SHIFT & _STAMP) & (_STAMP | 0x3FF)
        self.resumed = 0 < word % _LIT <= _FULL
        if not self.resumed:
            age = _REST_MS
            word = self._saved if option in ("last", "off", 0) else max(round(option * 10000), 1)
            word |= _LIT if lights and option not in ("off", 0) else 0
        self._written = now - age & _TICKS
        level = word % _LIT
        backlight.last_lit = level / 10000 if level % 10000 else level // 10000
        backlight.controller.steered = steered = bool(word & _STEERED)
        if word & _LIT:
            (backlight.steer if steered else backlight.fade)(backlight.last_lit, 0)
        elif lights:
            backlight.set(0)

    def changed(self) -> None:
        controller, level = self._backlight.controller, self._level()
        if self._slot is not None and not controller.sequence:
            flags = (_LIT if controller.percent else 0) | (_STEERED if controller.steered else 0)
            store.keep(self._slot, level | flags | (self._written & _STAMP) << _STAMP_SHIFT)
        if level != self._noted:  # A host that keeps sending the same level has settled.
            self._noted, self._changed = level, self._port.ticks_ms()
        self._expect(self._asked or (self._automatic and level != self._saved and not controller.steered))

    def _expect(self, pending: bool) -> None:
        if pending != self._pending:
            self._tick_every(1000 * pending)
            self._pending = pending

    def save_soon(self) -> None:
        self._asked = True
        self._expect(True)

    def put_off(self, ms: int) -> None:
        self._quiet = self._port.ticks_ms(), ms

    def save(self) -> None:
        self._written, self._asked = self._port.ticks_ms(), False
        sequence, level = self._read(), self._level()
        if sequence is None:
            raise OSError("the saved level is from a newer firmware, and is left alone")
        if level != self._saved:
            record = struct.pack(_LAYOUT, b"BL", _VERSION, self._key, sequence + 1, level, 0)
            store.write(self._key, sequence + 1, record + checksum(record))
            self._saved = level
        self.changed()  # A callback may have set another level meanwhile.

    def usb_drive(self) -> str | None:
        return drive_state()

    def _due(self) -> bool:
        since = self._port.since
        if not self._pending or since(self._quiet[0]) < self._quiet[1] or drive_state() == IN_USE:
            return False
        if self._backlight.fading and not self._backlight.playing:
            self._changed = self._port.ticks_ms()
        return self._asked or (since(self._changed) > _SETTLE_MS and since(self._written) > _REST_MS)

    def poll(self) -> None:
        """Save if it is time. Never call this from a callback."""
        if self._due():
            try:
                self.save()
            except OSError:
                pass  # A full drive must not stop the console. The next try is in a minute.

    def _tick(self, _: object) -> None:
        if self._due():
            store.at_prompt(self.poll)

    def close(self) -> None:
        """The level stays noted, so that the firmware's next start brings it back."""
        self._slot = None
        self._automatic = self._asked = False
        self._expect(False)
