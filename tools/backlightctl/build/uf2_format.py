"""The UF2 container, as the boot ROMs of the RP2040 and the RP2350 take it."""

import struct
from dataclasses import dataclass

PAGE, SECTOR = 256, 4096

_BLOCK = struct.Struct("<8I476sI")
_START, _END = (0x0A324655, 0x9E5D5157), 0x0AB16F30
_NOT_FOR_FLASH, _HAS_FAMILY = 0x0001, 0x2000
_ABSOLUTE = 0xE48BFF57


@dataclass(frozen=True)
class Uf2:
    family: int
    pages: dict[int, bytes]
    """By address."""
    preamble: bytes = b""
    """The block that opens an RP2350 image, to work around erratum RP2350-E10. It has its own numbering."""

    def read(self, address: int, size: int) -> bytes:
        """What no page holds reads as erased flash."""
        pages = range(address & -PAGE, address + size, PAGE)
        return b"".join(self.pages.get(page, b"\xff" * PAGE) for page in pages)[address % PAGE :][:size]


def unpack(data: bytes) -> Uf2:
    """Raises ValueError, with words that can follow the file's name."""
    if not data:
        raise ValueError("is empty")
    if not data.startswith(b"UF2\n"):
        raise ValueError("is not a UF2 file")
    if len(data) % _BLOCK.size:
        raise ValueError(f"is cut short: it ends inside a block, after {len(data)} bytes")
    preamble, pages, numbers, kinds = b"", {}, set(), set()
    for index, block in enumerate(_BLOCK.iter_unpack(data)):
        flags, address, size, number, count, family, body, end = block[2:]
        if (block[:2], end) != (_START, _END) or size > len(body) or number >= count:
            raise ValueError(f"is damaged at byte {index * _BLOCK.size}")
        if (index, family, count) == (0, _ABSOLUTE, 2):
            preamble = data[: _BLOCK.size]
            continue
        kinds.add((family if flags & _HAS_FAMILY else 0, count))
        numbers.add(number)
        if not flags & _NOT_FOR_FLASH:
            pages[address] = body[:size]
    if not kinds:
        raise ValueError("is cut short: it has only its first block")
    if len(kinds) > 1:
        raise ValueError("holds more than one image")
    family, count = kinds.pop()
    if len(numbers) < count:
        raise ValueError(f"is cut short: it has {len(numbers)} of its {count} blocks")
    return Uf2(family, pages, preamble)


def pack(uf2: Uf2) -> bytes:
    """In whole sectors: the RP2040's boot ROM mishandles what follows a partial one (erratum RP2040-E14)."""
    sectors = sorted({address & -SECTOR for address in uf2.pages})
    addresses = [page for sector in sectors for page in range(sector, sector + SECTOR, PAGE)]
    return uf2.preamble + b"".join(
        _BLOCK.pack(
            *_START,
            _HAS_FAMILY,
            address,
            PAGE,
            number,
            len(addresses),
            uf2.family,
            uf2.read(address, PAGE),
            _END,
        )
        for number, address in enumerate(addresses)
    )
