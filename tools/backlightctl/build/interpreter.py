"""What a MicroPython image for the RP2040 or RP2350 says about itself, in the SDK's binary info."""

import itertools
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from backlightctl.build import uf2_format
from backlightctl.build.uf2_format import PAGE, SECTOR, Uf2
from backlightctl.errors import UserError

OLDEST = (1, 25)

_PROCESSORS = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350"}  # By UF2 family
_RISC_V = 0xE48BFF5A
_FLASH = range(0x1000_0000, 0x1100_0000)
_RAM = range(0x2000_0000, 0x2008_2001)
_MOST_BYTES = 2 * len(_FLASH) + 512

_HEADER = re.compile(rb"\xf2\xeb\x88\x71(.{12})\x90\xa3\x1a\xe7", re.DOTALL)
_NUMBER, _TEXT, _DRIVE = 5, 6, 7  # The types of entry
_NAME, _VERSION, _PROGRAM_END = 0x02031C86, 0x11A9BC3A, 0x68F465DE
_WRITABLE = 2  # Among a drive's flags. A ROMFS partition lacks it.
_MOST_COPIES = 10
_MACHINE = re.compile(rb"; ([ -~]{1,80} with RP2(?:040|350))\0")  # The end of the prompt's banner


@dataclass(frozen=True)
class Interpreter:
    image: Uf2
    processor: str
    version: str
    machine: str
    """As `os.uname()` gives it."""
    drive: range
    """Its addresses."""


def read_interpreter(path: Path) -> Interpreter:
    """Raises UserError for any file on which the firmware would not run."""
    try:
        with path.open("rb") as file:
            return _identify(uf2_format.unpack(file.read(_MOST_BYTES)))
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise UserError(f"{path} {error}. Use the board's .uf2 file from micropython.org") from None


def _identify(image: Uf2) -> Interpreter:
    if image.family == _RISC_V:
        raise ValueError("is for the RP2350's RISC-V cores, and the firmware needs its Arm cores")
    if image.family not in _PROCESSORS:
        raise ValueError(f"is for another processor (UF2 family {image.family:#x}), not an RP2040 or RP2350")
    if any(address % PAGE or len(page) != PAGE for address, page in image.pages.items()):
        raise ValueError("is damaged: its blocks are not whole flash pages")
    entries = list(_entries(image))
    texts = {key: _text(image, value) for kind, key, value, *_ in entries if kind == _TEXT}
    if texts.get(_NAME) != "MicroPython":
        raise ValueError(f"is {texts.get(_NAME) or 'an unnamed program'}, not MicroPython")
    version = texts.get(_VERSION, "").removeprefix("v")
    if not (numbers := re.match(r"(\d+)\.(\d+)", version)):
        raise ValueError("does not say which release of MicroPython it is")
    if (int(numbers[1]), int(numbers[2])) < OLDEST:
        raise ValueError(f"is MicroPython {version}, which is too old: {OLDEST[0]}.{OLDEST[1]} is the oldest")

    ends = [value for kind, key, value, *_ in entries if (kind, key) == (_NUMBER, _PROGRAM_END)]
    drives = [
        range(start, start + size)
        for kind, _, start, size, flags in entries
        if kind == _DRIVE and flags & _WRITABLE
    ]
    if not ends or not drives:
        raise ValueError("does not say where its drive is")
    if len(drives) > 1:
        raise ValueError(f"has {len(drives)} writable drives, and does not say which holds the files")
    end, drive = ends[0], drives[0]
    if (
        not _FLASH.start < end <= drive.start < drive.stop <= _FLASH.stop
        or (drive.start | drive.stop) % SECTOR
    ):
        raise ValueError(f"is damaged: its drive cannot be at {drive.start:#x} to {drive.stop:#x}")
    holes = list(_uninitialised(image))
    for page in set(range(_FLASH.start, end, PAGE)) - image.pages.keys():
        if not any(page in hole and min(page + PAGE, end) <= hole.stop for hole in holes):
            raise ValueError("is cut short: part of its program is missing")
    processor = _PROCESSORS[image.family]
    banner = _MACHINE.search(image.read(_FLASH.start, end - _FLASH.start))
    machine = banner[1].decode() if banner else f"A board with {processor}"
    if not machine.endswith(processor):
        raise ValueError(f"is marked for the {processor}, but was built for another processor: {machine}")
    return Interpreter(image, processor, version, machine, drive)


def _entries(image: Uf2) -> Iterator[tuple[int, int, int, int, int]]:
    """Each entry's type, the three words after it, and its flags if it is a drive."""
    if header := _HEADER.search(image.read(_FLASH.start, SECTOR)):
        start, end, _ = struct.unpack("<3I", header[1])
        for address in range(start, min(end, start + SECTOR), 4):
            if address & -PAGE not in image.pages:
                raise ValueError("is cut short: part of its program is missing")
            entry = int.from_bytes(image.read(address, 4), "little")
            yield struct.unpack("<H2x3I4xH", image.read(entry, 22))


def _uninitialised(image: Uf2) -> Iterator[range]:
    """Addresses that the program counts as its own but never reads, and which a file may leave out.

    The linker keeps room for uninitialised data between the parts that start-up copies into RAM.
    """
    if header := _HEADER.search(image.read(_FLASH.start, SECTOR)):
        table = image.read(struct.unpack("<3I", header[1])[2], 12 * _MOST_COPIES)
        copies = itertools.takewhile(lambda copy: copy[0], struct.iter_unpack("<3I", table))
        parts = [(source, source + stop - start) for source, start, stop in copies if start in _RAM]
        for (_, stop), (start, _) in itertools.pairwise(parts):
            yield range(stop, start)


def _text(image: Uf2, address: int) -> str:
    return image.read(address, 64).partition(b"\0")[0].decode(errors="ignore")
