"""The drive of MicroPython's rp2 port, as a littlefs image."""

import posixpath
from collections.abc import Mapping
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

BLOCK = 4096


class _Flash(UserContext):
    """Notes each block that littlefs reads. It reads back all that it writes."""

    def __init__(self, size: int) -> None:
        super().__init__(buffer=bytearray(b"\xff" * size))
        self.seen: set[int] = set()

    def read(self, cfg: Any, block: int, off: int, size: int) -> Any:
        self.seen.add(block)
        return super().read(cfg, block, off, size)


def build(files: Mapping[str, bytes], size: int) -> bytes:
    """The whole drive. Raises LittleFSError if the files do not fit."""
    return bytes(_write(files, size).buffer)


def blocks(files: Mapping[str, bytes], size: int) -> dict[int, bytes]:
    """By offset, the blocks that make any flash into this drive, whatever it held.

    Some are blank: a folder has two blocks, and an old one with a higher revision would win over the new one.
    """
    flash = _write(files, size)
    return {n * BLOCK: bytes(flash.buffer[n * BLOCK : (n + 1) * BLOCK]) for n in sorted(flash.seen)}


def _write(files: Mapping[str, bytes], size: int) -> _Flash:
    context = _Flash(size)
    drive = _drive(context, size)
    drive.format()
    drive.mount()
    for path, data in files.items():
        if folder := posixpath.dirname(path.lstrip("/")):
            drive.makedirs(folder, exist_ok=True)
        with drive.open(path, "wb") as file:
            file.write(data)
    drive.unmount()
    return context


def read(image: bytes, path: str) -> bytes:
    context = UserContext(buffer=bytearray(image))
    drive = _drive(context, len(image))
    drive.mount()
    try:
        with drive.open(path, "rb") as file:
            return bytes(file.read())
    except (FileNotFoundError, LittleFSError) as error:
        raise FileNotFoundError(path) from error


def _drive(context: Any, size: int) -> Any:
    return LittleFS(context=context, mount=False, block_size=BLOCK, block_count=size // BLOCK, prog_size=256)
