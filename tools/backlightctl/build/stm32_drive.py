"""The room on MicroPython's drive in an STM32's internal flash."""

_SECTOR = 512
_FAT_SECTORS = 34  # The boot sector, one FAT and a root folder of 512 entries

FACTORY_FILES = {"README.txt": b"This is a MicroPython board", "pybcdc.inf": b"; Windows USB CDC ACM"}
"""What MicroPython puts on a new drive beside the two scripts, and how each begins. Nothing needs them."""
FACTORY_BYTES = 8 * _SECTOR
SAVED_BYTES = 2 * _SECTOR
"""One backlight's saved level."""
SPARE_BYTES = 2 * _SECTOR
"""For the user's own scripts. Extras never take these."""


def size(board: str) -> int:
    """The bytes that files and folders can have."""
    return ((224 if board == "pyboard" else 128) - _FAT_SECTORS) * _SECTOR


def usual_room(board: str) -> int:
    """What the firmware aims to stay within on a new drive, if backlight.json takes one cluster."""
    return size(board) - FACTORY_BYTES - SAVED_BYTES - SPARE_BYTES - _SECTOR
