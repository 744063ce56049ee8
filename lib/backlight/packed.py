"""On an STM32's small drive this is the package's `__init__`, and the other files follow it, deflated.

The loader ignores what follows a compiled module. That archive is mounted as a folder that can only be read,
so that `import` works as ever. It has three parts, all raw deflate:

1. The index: " NAME=OFFSET" for each module, counted from the index's end.
2. The primer: the names that many modules share. Its stream has no end.
3. For each module, an end for the primer's stream, which can therefore refer to those names.
"""

import gc
import os

from deflate import RAW, DeflateIO
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_MOUNT = "/backlight.z"
_START = const(910)
_WINDOW_BITS = const(11)
_PRIMER_BYTES = const(1024)
_SCRAP_BYTES = const(64)
_FOLDER = const(0x4000)
_FILE = const(0x8000)
_ENOENT = const(2)


class _Archive:
    def __init__(self, path: str) -> None:
        self._file = file = open(path, "rb")  # noqa: SIM115 (every import reads it)
        file.seek(_START)
        self._stream: Any = DeflateIO(file, RAW, _WINDOW_BITS)
        self._index = self._stream.read().decode()
        self._body = file.tell()
        self._scrap = bytearray(_SCRAP_BYTES)

    def _offset(self, path: str) -> int:
        place = self._index.find(f" {path[1:-4]}=")
        if place < 0 or not path.endswith(".mpy"):
            raise OSError(_ENOENT)
        place = self._index.find("=", place) + 1
        return self._body + int(self._index[place : place + 6].split()[0])

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def statvfs(self, path: str) -> tuple[int, ...]:
        return (0,) * 10

    def stat(self, path: str) -> tuple[int, ...]:
        try:
            if path != "/":
                self._offset(path)
        except MemoryError:
            if not path.endswith(".mpy"):  # `import` would call the module missing. `open` tells the truth.
                raise
        return (_FOLDER, 0, 0, 0, 0, 0, 0, 0, 0, 0) if path == "/" else (_FILE, 0, 0, 0, 0, 0, 0, 0, 0, 0)

    def ilistdir(self, path: str) -> Iterator[tuple[str, int, int]]:
        for entry in self._index.split():
            yield entry.partition("=")[0] + ".mpy", _FILE, 0

    def open(self, path: str, mode: str) -> Any:
        offset = self._offset(path)
        # A stream takes two large blocks at its first read. A used heap may have none but the last stream's,
        # so nothing else is made between the freeing of those and that read.
        self._stream = stream = DeflateIO(self._file, RAW, _WINDOW_BITS)
        gc.collect()
        self._file.seek(self._body)
        for _ in range(_PRIMER_BYTES // _SCRAP_BYTES):
            stream.readinto(self._scrap)
        self._file.seek(offset)
        return stream


def _mount(folder: str) -> str:
    if _MOUNT[1:] not in os.listdir("/"):
        os.mount(_Archive(folder + "/__init__.mpy"), _MOUNT)  # type: ignore[attr-defined]
    return _MOUNT


__path__: Any = _mount(__path__)  # noqa: F821 (`import` sets it)
