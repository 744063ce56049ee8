"""What an RP2040's or RP2350's boot ROM does with a UF2 file that is dropped on its drive."""

import struct

RP2040, RP2350_ARM = 0xE48BFF56, 0xE48BFF59

_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_FLASH_ADDRESS = 0x1000_0000
_PAGE, _SECTOR = 256, 4096


def copy_uf2(flash: bytes, uf2: bytes, family: int) -> bytes:
    """The flash afterwards. Raises ValueError if the board would not restart, or would do so too early.

    Other families' blocks are passed over. As in erratum RP2040-E14, erased sectors are noted by block
    number and not by address, so a sector that is filled only in part spoils those that follow it.
    """
    after, erased, written, total = bytearray(flash), set(), set(), None
    for start in range(0, len(uf2) - 511, 512):
        *magic, _, address, size, number, count, its_family = struct.unpack_from("<8I", uf2, start)
        magic += struct.unpack_from("<I", uf2, start + 508)
        if (tuple(magic), size, its_family) != (_MAGIC, _PAGE, family):
            continue
        offset = address - _FLASH_ADDRESS
        if total not in (None, count) or number >= count or number in written or not 0 <= offset < len(flash):
            raise ValueError(f"block {number} of {count}, at {address:#x}, does not belong")
        total = count
        if number * _PAGE // _SECTOR not in erased:
            erased.add(number * _PAGE // _SECTOR)
            after[offset & -_SECTOR : (offset & -_SECTOR) + _SECTOR] = b"\xff" * _SECTOR
        page = int.from_bytes(after[offset : offset + _PAGE]) & int.from_bytes(uf2[start + 32 : start + 288])
        after[offset : offset + _PAGE] = page.to_bytes(_PAGE)
        written.add(number)
    if len(written) != total:
        raise ValueError(f"the boot ROM got {len(written)} blocks of {total}, and waits for the rest")
    return bytes(after)
