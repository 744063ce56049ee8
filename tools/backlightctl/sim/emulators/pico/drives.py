"""Each interpreter's file system as an image: littlefs for MicroPython, FAT12 for CircuitPython."""

import posixpath
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

_BLOCK = 4096


def build_littlefs(files: Mapping[str, bytes], size: int) -> bytes:
    context = UserContext(buffsize=size)
    drive = _littlefs(context, size)
    drive.format()
    drive.mount()
    for path, data in files.items():
        if folder := posixpath.dirname(path.lstrip("/")):
            drive.makedirs(folder, exist_ok=True)
        with drive.open(path, "wb") as file:
            file.write(data)
    drive.unmount()
    return bytes(context.buffer)


def read_littlefs(image: bytes, path: str) -> bytes:
    context = UserContext(buffsize=len(image))
    context.buffer[:] = image
    drive = _littlefs(context, len(image))
    drive.mount()
    try:
        with drive.open(path, "rb") as file:
            return bytes(file.read())
    except (FileNotFoundError, LittleFSError) as error:
        raise FileNotFoundError(path) from error


def _littlefs(context: Any, size: int) -> Any:
    return LittleFS(
        context=context,
        mount=False,
        block_size=_BLOCK,
        block_count=size // _BLOCK,
        prog_size=256,
    )


def build_fat(files: Mapping[str, bytes], size: int) -> bytes:
    from pyfatfs.PyFat import PyFat

    with tempfile.TemporaryDirectory() as scratch:
        image = Path(scratch, "drive")
        image.write_bytes(bytes(size))
        blank = PyFat()
        blank.mkfs(str(image), PyFat.FAT_TYPE_FAT12, size=size, label="CIRCUITPY", volume_id=1)
        blank.close()
        with _fat(image, read_only=False) as drive:
            for path, data in files.items():
                drive.makedirs(posixpath.dirname(path), recreate=True)
                drive.writebytes(path, data)
        return image.read_bytes()


def read_fat(image: bytes, path: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "drive")
        copy.write_bytes(image)
        with _fat(copy, read_only=True) as drive:
            for found in drive.walk.files():
                if found.lower() == "/" + path.lstrip("/").lower():  # FAT ignores case, and pyfatfs does not
                    return bytes(drive.readbytes(found))
    raise FileNotFoundError(path)


def _fat(image: Path, read_only: bool) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pyfatfs imports `fs`, which imports the deprecated pkg_resources
        from pyfatfs.PyFatFS import PyFatFS

        return PyFatFS(str(image), read_only=read_only)
