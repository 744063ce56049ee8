"""Refuses an install that a board's drive can never hold."""

from backlightctl.build import payload
from backlightctl.errors import UserError

_CIRCUITPYTHON_STM32_BYTES = 44_032  # 48 KB of internal flash, less the FAT's own sectors
_NOTE_BYTES = 512  # boot_out.txt


def circuitpython_stm32_shortage(files: payload.Files) -> str | None:
    """Why these do not fit the internal drive, and what would work."""
    needed = payload.clusters(files) + _NOTE_BYTES
    if needed <= _CIRCUITPYTHON_STM32_BYTES:
        return None
    return (
        f"CircuitPython's drive in an STM32's internal flash holds {_CIRCUITPYTHON_STM32_BYTES} bytes, and "
        f"this install takes {needed}. Use MicroPython on this board, or a Black Pill that has an SPI flash "
        "chip, with CircuitPython's build stm32f411ce_blackpill_with_flash"
    )


def check(files: payload.Files, runtime: str, board: str, machine: str) -> None:
    internal = (
        runtime == "circuitpython" and payload.FAMILIES[board] == "stm32" and "with-flash" not in machine
    )
    if internal and (shortage := circuitpython_stm32_shortage(files)):
        raise UserError(shortage)
