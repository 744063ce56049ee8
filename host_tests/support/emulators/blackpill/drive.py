"""The FAT volume at the start of the board's NOR flash, written and read on the host."""

import io
import posixpath
import tempfile
from collections.abc import Mapping
from pathlib import Path

from pyfatfs.PyFat import PyFat
from pyfatfs.PyFatFS import PyFatBytesIOFS, PyFatFS

SIZE = 1024 * 1024


def build(files: Mapping[str, bytes]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "drive.img")
        image.write_bytes(bytes(SIZE))
        fat = PyFat()
        fat.mkfs(str(image), PyFat.FAT_TYPE_FAT12, size=SIZE, volume_id=1)
        fat.close()
        with PyFatFS(str(image)) as volume:
            for path, data in files.items():
                volume.makedirs(posixpath.dirname(path), recreate=True)
                volume.writebytes(path, data)
        return image.read_bytes()


def read(image: bytes, path: str) -> bytes:
    with PyFatBytesIOFS(io.BytesIO(image)) as volume:
        if not volume.isfile(path):
            raise FileNotFoundError(path)
        return bytes(volume.readbytes(path))
