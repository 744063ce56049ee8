"""An STM32 offers its drive over USB. Writing to it while a computer has it mounted corrupts it."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

IN_USE = "in use"

_OTG_FS_DCFG = 0x5000_0800
_DEVICE_ADDRESS = const(0x7F0)

_pyb: Any = __import__("pyb") if getattr(sys, "platform", "") == "pyboard" else None
_was_found = False


def hide_drive() -> None:
    """USB is set up once for each power-up, just after boot.py. Any later, this changes nothing."""
    if hasattr(_pyb, "usb_mode"):
        _pyb.usb_mode("VCP")


def drive_state() -> str | None:
    """IN_USE once a computer may have mounted it, or else "unused" or "hidden". None if there is none.

    A computer gives the board an address, and a charger does not. A computer that sleeps, or resets the bus,
    looks like one that has gone, and keeps its mount. So once one has been seen, that holds.
    """
    global _was_found
    if not hasattr(_pyb, "usb_mode"):
        return None
    if "MSC" not in (_pyb.usb_mode() or ""):
        return "hidden"
    _was_found = _was_found or bool(__import__("stm").mem32[_OTG_FS_DCFG] & _DEVICE_ADDRESS)
    return IN_USE if _was_found else "unused"
