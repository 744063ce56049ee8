"""CircuitPython's file system, as a FAT12 image."""

import posixpath
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any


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
