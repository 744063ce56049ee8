"""The drive of MicroPython's rp2 port, as a littlefs image."""

import posixpath
from collections.abc import Mapping
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

BLOCK = 4096


def build(files: Mapping[str, bytes], size: int) -> bytes:
    """Blocks that the drive does not use are left erased. Raises LittleFSError if the files do not fit."""
    context = UserContext(buffsize=size)
    drive = _drive(context, size)
    drive.format()
    drive.mount()
    for path, data in files.items():
        if folder := posixpath.dirname(path.lstrip("/")):
            drive.makedirs(folder, exist_ok=True)
        with drive.open(path, "wb") as file:
            file.write(data)
    drive.unmount()
    return bytes(context.buffer)


def read(image: bytes, path: str) -> bytes:
    context = UserContext(buffsize=len(image))
    context.buffer[:] = image
    drive = _drive(context, len(image))
    drive.mount()
    try:
        with drive.open(path, "rb") as file:
            return bytes(file.read())
    except (FileNotFoundError, LittleFSError) as error:
        raise FileNotFoundError(path) from error


def _drive(context: Any, size: int) -> Any:
    return LittleFS(context=context, mount=False, block_size=BLOCK, block_count=size // BLOCK, prog_size=256)
