"""Keeps a backlight's level: in flash for the next power-up, and in a register for the next soft reset."""

from micropython import const

from backlight.engine import ENGINE, Task
from backlight.loading import free_transient, load
from backlight.ports.choice import port
from backlight.request import CALL, RESTORE, Request
from backlight.storage.basics import FULL, HOT, LEVEL, NIGHT, to_percent, to_units
from backlight.storage.choice import store
from backlight.storage.usb_drive import IN_USE, drive_state

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.controller import Controller

# The retained word: the level (20 bits), whether it is lit, two marks that inputs set, bits 12-18 of the
# ticks at the last write, and whether the level was steered.
_LIT = const(1 << 20)
_STEERED = const(1 << 30)
_STAMP = const(0x7F000)
_STAMP_SHIFT = const(11)
_STAMP_SLACK_MS = const(3072)  # With _REST_MS's second, what the stamp leaves out.
_TICKS = const(0x3FFFFFFF)

_LOOK_MS = const(1000)
_SETTLE_MS = const(5000)
_REST_MS = const(61_024)  # A minute, and a second.


class Record:
    """All are whole numbers, and 0 stands for none."""

    def __init__(self, level: int = 0, extras: tuple[int, ...] = (0, 0, 0, 0)) -> None:
        self.level = level
        self.corrected_level, self.corrected_centilux = extras[:2]
        """The level that a hand chose, and the room's light then, in hundredths of a lux."""
        self.other_level, self.is_night = extras[2:]
        """Whether `level` is the night's, and the level of the day or night that is not in force."""

    def extras(self) -> tuple[int, ...]:
        return self.corrected_level, self.corrected_centilux, self.other_level, self.is_night


class SavedLevel(Task):
    """The task only looks whether a save is due. A flash write waits for the prompt, or for `poll`."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.record = Record()
        """What the next save writes. Inputs keep their own parts of it up to date."""
        self.resumed = False
        """Whether the level came back after a soft reset."""
        self._intent = controller.intent
        self._key = controller.driver.outputs.key()
        self._slot: int | None = None
        self._may_save = self._automatic = self._pending = self._asked = self._learnt = False
        self._quiet = 0, 0
        self._in_flash = self._noted = self.marks = 0
        self._changed = self._written = port.ticks_ms()
        controller.listeners.append(self)
        ENGINE.add(self)

    def recall(self, option: Any, slot: int | None) -> tuple[Request, bool]:
        """The level to start with, and whether lit. With a slot, the state before a soft reset wins."""
        sequence, level, extras = self._stored()
        self.record = Record(level, extras)
        self._may_save = sequence is not None and store.WRITABLE
        self._automatic = self._may_save and option == "last"
        self._in_flash = self.record.level = self.record.level or FULL // 2
        self._slot = slot
        word = 0 if slot is None else store.kept(slot)
        now = port.ticks_ms()
        # Ticks go on through a soft reset, so resets neither bring a write forward nor put it off for ever.
        age = max((now - (word >> _STAMP_SHIFT & _STAMP) & (_STAMP | 0xFFF)) - _STAMP_SLACK_MS, 0)
        self.marks |= word & (HOT | NIGHT)
        self.resumed = 0 < word % _LIT <= FULL
        if not self.resumed:
            age = _REST_MS
            word = self._in_flash if option in ("last", "off", 0) else to_units(option)
            word |= _STEERED | (0 if option in ("off", 0) else _LIT)
        self._written = now - age & _TICKS
        return Request(to_percent(word % _LIT), 0, RESTORE if word & _STEERED else CALL), bool(word & _LIT)

    def _stored(self) -> Any:
        return load("storage.record").newest_level(store.records(LEVEL, self._key), self._key)

    def follow_option(self, option: Any) -> None:
        """`restore` has changed."""
        self._automatic = self._may_save and option == "last"
        self.notice(self._intent.request)

    def notice(self, request: Request) -> None:
        if request.sequence:
            return
        last_lit = self._intent.last_lit
        level, steered = to_units(last_lit.end), not last_lit.source.saved
        if self._slot is not None:
            flags = self.marks | (_LIT if request.end else 0) | (_STEERED if steered else 0)
            store.keep(self._slot, level | flags | (self._written & _STAMP) << _STAMP_SHIFT)
        if level != self._noted:  # A host that keeps sending the same level has settled.
            self._noted, self._changed = level, port.ticks_ms()
        differs = self._learnt or (level != self._in_flash and not steered)
        self._expect(self._asked or (self._automatic and differs))

    def mark(self, bit: int, on: bool) -> None:
        """Keep HOT or NIGHT through a soft reset."""
        if on != bool(self.marks & bit):
            self.marks ^= bit
            if self._slot is not None:
                store.keep(self._slot, store.kept(self._slot) & ~bit | self.marks)

    def learn(self) -> None:
        """A hand has changed another part of `record`, which is then saved as a level would be."""
        self._learnt, self._changed = True, port.ticks_ms()
        self._expect(self._pending or self._automatic)

    def _expect(self, pending: bool) -> None:
        if pending != self._pending:
            self._pending = pending
            self.wake()

    def save_soon(self) -> None:
        self._asked = True
        self._expect(True)

    def put_off(self, ms: int) -> None:
        self._quiet = port.ticks_ms(), ms

    def save(self) -> None:
        self._written, self._asked = port.ticks_ms(), False
        try:
            sequence, stored_level, stored_extras = self._stored()
            if sequence is None:
                raise OSError("the saved level is from a newer firmware, and is left alone")
            self._learnt = False
            self.record.level = level = to_units(self._intent.last_lit.end)
            extras = self.record.extras()
            if level != stored_level or extras != stored_extras:
                data = load("storage.record").pack_level(self._key, sequence + 1, level, extras)
                store.write(LEVEL, self._key, sequence + 1, data)
        finally:
            free_transient()
        self._in_flash = level
        self.notice(self._intent.request)  # A callback may have set another level meanwhile.

    def usb_drive(self) -> str | None:
        return drive_state()

    def _due(self) -> bool:
        since, request = port.since, self._intent.request
        if not self._pending or since(self._quiet[0]) < self._quiet[1] or drive_state() == IN_USE:
            return False
        if request.ms and not request.sequence:
            self._changed = port.ticks_ms()
        return self._asked or (since(self._changed) > _SETTLE_MS and since(self._written) > _REST_MS)

    def poll(self) -> None:
        """Save if it is time. Never call this from a callback."""
        if self._due():
            try:
                self.save()
            except (OSError, MemoryError):
                pass  # A full drive or heap must not stop the console. The next try is in a minute.

    def run(self) -> int:
        if self._due():
            store.at_prompt(self.poll)
        return _LOOK_MS if self._pending else 0

    def close(self) -> None:
        """The level stays noted, so that the firmware's next start brings it back."""
        self._slot = None
        self._may_save = self._automatic = self._asked = self._pending = False
        ENGINE.remove(self)


def attach(backlight: Backlight) -> SavedLevel:
    backlight.saved = SavedLevel(backlight.controller)
    return backlight.saved
