"""Small stand-ins for interpreter images, written from the UF2 and binary info formats."""

import struct

RP2040, RP2350, RISC_V, SAMD51 = 0xE48BFF56, 0xE48BFF59, 0xE48BFF5A, 0x55114460
FLASH, RAM = 0x1000_0000, 0x2000_0000
READ, WRITE = 1, 2
PICO_W_DRIVE = (0x12C000, 848 * 1024)


def block(address, data, number, count, family, flags=0x2000):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, flags, address, 256, number, count, family)
    return head + data.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def image(
    family=RP2040,
    name="MicroPython",
    version="v1.26.1",
    machine="Raspberry Pi Pico W with RP2040",
    drive=PICO_W_DRIVE,
    pages=21,
    other_drives=(),
    uninitialised=0,
):
    """The program is 21 pages long, so its second sector is partial.

    `other_drives` are listed first, each with its flags. `uninitialised` bytes follow, and are left out.
    """
    program = bytearray(21 * 256)

    def put(offset, data):
        program[offset : offset + len(data)] = data
        return FLASH + offset

    stored = FLASH + len(program) - 40
    end = stored + uninitialised
    entries = [
        struct.pack("<H2sII", 6, b"RP", 0x02031C86, put(0x400, name.encode())),
        struct.pack("<H2sII", 6, b"RP", 0x11A9BC3A, put(0x440, version.encode())),
        struct.pack("<H2sII", 5, b"RP", 0x68F465DE, end),
    ]
    for start, size, flags in [*other_drives, *([(*drive, READ | WRITE)] if drive else [])]:
        entries.append(struct.pack("<H2s4IH", 7, b"MP", FLASH + 0x400, FLASH + start, size, 0, flags))
    # What start-up copies to RAM: the data, which is the last thing stored, and an empty scratch bank.
    copies = put(
        0x500, struct.pack("<7I", stored - 512, RAM, RAM + 512, end, RAM + 0x40000, RAM + 0x40000, 0)
    )
    put(0x480, f"; {machine}".encode())
    table = put(0x700, b"".join(struct.pack("<I", put(0x600 + 32 * n, e)) for n, e in enumerate(entries)))
    put(0x1D4, struct.pack("<5I", 0x7188EBF2, table, table + 4 * len(entries), copies, 0xE71AA390))
    blocks = [
        block(FLASH + 256 * n, program[256 * n : 256 * n + 256], n, pages, family) for n in range(pages)
    ]
    preamble = (
        block(0x10FF_FF00, b"\xef" * 256, 0, 2, 0xE48BFF57, 0xA000) if family in (RP2350, RISC_V) else b""
    )
    return preamble + b"".join(blocks)


def pico2_image(**changes):
    pico2_w = {"machine": "Raspberry Pi Pico 2 W with RP2350", "drive": (0x180000, 2560 * 1024)}
    return image(**{"family": RP2350} | pico2_w | changes)
