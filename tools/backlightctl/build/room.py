"""What an STM32's internal drive cannot hold of an install, and what would work."""

from collections.abc import Collection

from backlightctl.build import payload, stm32_drive
from backlightctl.errors import UserError

_CIRCUITPYTHON_STM32_BYTES = 44_032  # 48 KB of internal flash, less the FAT's own sectors
_NOTE_BYTES = 512  # boot_out.txt

FROZEN = "a frozen build (backlightctl dist --frozen)"


def lacks(extras: list[str]) -> str:
    return f"the drive has no room for {', '.join(extras)}. The rest works, and {FROZEN} has more room"


def micropython_stm32_shortage(
    board: str, chips: list[str], inputs: list[str], configuration: bytes, named: Collection[str] = ()
) -> str | None:
    """For a new drive."""
    files, extras = payload.fitted(board, chips, inputs, stm32_drive.usual_room(board), named)
    needed = payload.clusters(files | {"backlight.json": configuration})
    free = stm32_drive.size(board) - needed
    if free < 0:
        return (
            f"this install does not fit the {board}'s internal drive, which is {-free} bytes too small. "
            f"Use {FROZEN}, or a board with a larger drive"
        )
    notes = [lacks(extras)] if extras else []
    if free < stm32_drive.SAVED_BYTES:
        notes.append(f"the internal drive will be too full to save a level, which {FROZEN} mends")
    if free < stm32_drive.SAVED_BYTES + stm32_drive.FACTORY_BYTES:
        notes.append(f"to make room, flash removes MicroPython's {' and '.join(stm32_drive.FACTORY_FILES)}")
    return "; ".join(notes) or None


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
