"""Hands the light from one run of the firmware to the next, across a soft reset. MicroPython only.

`backlight_safe` holds the light meanwhile, if this has offered it. The offer is for every backlight or none.
"""

import sys

from micropython import const

import backlight_safe
from backlight.controller import live
from backlight.storage.basics import checksum

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight


def _can_be_held(backlight: Backlight) -> bool:
    """Nothing watches an enable or runs a strobe meanwhile, and what is on its way to dark stays dark."""
    driver = backlight.driver
    if not (backlight.controller.handover and backlight.settled):
        return False
    if backlight.settings.changes != (backlight.settings.saved or {}):
        return False  # The next run would not have these options.
    if not driver.lit:
        return True
    gated = backlight.inputs and backlight.inputs.gated
    strobing = driver.strobe and driver.strobe.describe()
    unusual = gated or strobing or driver.fault() or driver.raw is not None
    return not unusual and (backlight.brightness > 0 or backlight.playing)


class Handover:
    def __init__(self, entries: list[dict[str, Any]]) -> None:
        """Only the very same configuration takes a light over. For any other, it goes dark here."""
        self._signature = checksum(repr(entries).encode()) & 0x7FFF
        # Before 1.27 DMA plays on from the old heap, which compiling `backlight_safe` would write over.
        # A frozen one is not compiled, and is in no folder.
        risky = sys.platform == "rp2" and sys.implementation.version < (1, 27)
        risky = risky and backlight_safe.__file__.endswith("/backlight_safe.py")
        self._fits = len(entries) <= backlight_safe.FIRST_SPARE and not risky
        self._decided = False
        self.inherits = backlight_safe.held == self._signature
        if not self.inherits:
            backlight_safe.release()

    def join(self, backlight: Backlight, slot: int) -> None:
        if self._fits:
            backlight.controller.handover = self
            for counter in backlight.driver.counters:
                counter.note_at = backlight_safe.address(backlight_safe.FIRST_SPARE + slot)  # type: ignore[attr-defined]

    def withdraw(self) -> None:
        """The pins are about to change."""
        self._decided = False
        backlight_safe.offer(None)

    def renew(self) -> None:
        """They have settled."""
        if not self._decided:
            for backlight in live:
                if not _can_be_held(backlight):
                    break
            else:
                backlight_safe.offer(self._signature)
            self._decided = True


def release_the_rest() -> None:
    """Put out whatever light no backlight has taken over."""
    spared = 0
    try:
        for backlight in live:
            driver = backlight.driver
            if driver.inherited:
                backlight.controller.refresh()
                backlight.controller.obey()
            for pin in driver.pins.values():
                spared |= 1 << pin
    finally:
        backlight_safe.release(spared)
