"""On an STM32's small drive this is the package's `__init__`, and the other files follow it, deflated.

The loader ignores what follows a compiled module. That archive is mounted as a folder that can only be read,
so that `import` works as ever. It has three parts, all raw deflate:

1. The index: " NAME=OFFSET,SIZE" for each module, with offsets counted from the index's end.
2. The primer: the names that many modules share.
3. The modules. Each is read after the primer, and so can refer to those names.

Only the index's stream ends. The others stop where any other can follow, so one inflater serves every import,
and a used heap need not find room for another.
"""

import gc
import io
import os

from deflate import RAW, DeflateIO
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_MOUNT = "/backlight.z"
_START = const(1324)
_WINDOW_BITS = const(11)
_PRIMER_BYTES = const(1280)
_SCRAP_BYTES = const(64)
_TIGHT_BYTES = const(12_000)
_ROOMY_BYTES = const(14_000)  # As in `loading`
_LEAST_GARBAGE_BYTES = const(1000)
_FOLDER = const(0x4000)
_FILE = const(0x8000)
_ENOENT = const(2)
_CLOSE = const(4)


class Inflater(io.IOBase):
    """Reads as one module after another. A private name here would be overwritten by an export."""

    left = 0
    """The bytes of the present one."""

    def __init__(self, path: str) -> None:
        self.file = open(path, "rb")  # noqa: SIM115 (every import reads it)
        self.stream: Any = DeflateIO(self.file, RAW, _WINDOW_BITS)
        self.scrap = bytearray(_SCRAP_BYTES)

    def readinto(self, buffer: Any) -> int:
        count: int = self.stream.readinto(buffer, self.left)
        self.left -= count
        return count

    def ioctl(self, request: int, argument: int) -> int:
        """`import` asks how much to read at once, and closes it, perhaps early for lack of memory."""
        while request == _CLOSE and self.left and self.readinto(self.scrap):
            pass
        if request == _CLOSE and gc.mem_free() > _ROOMY_BYTES:
            gc.threshold(-1)
        return _SCRAP_BYTES


class _Archive:
    def __init__(self, path: str) -> None:
        self._path = path
        self._inflater = Inflater(path)
        file = self._inflater.file
        file.seek(_START)
        self._index = DeflateIO(file, RAW, _WINDOW_BITS).read().decode()
        self._body = file.tell()

    def _entry(self, path: str) -> str:
        place = self._index.find(f" {path[1:-4]}=")
        if place < 0 or not path.endswith(".mpy"):
            raise OSError(_ENOENT)
        place = self._index.find("=", place) + 1
        return self._index[place : place + 12].split()[0]

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def statvfs(self, path: str) -> tuple[int, ...]:
        return (0,) * 10

    def stat(self, path: str) -> tuple[int, ...]:
        try:
            if path != "/":
                self._entry(path)
        except MemoryError:
            if not path.endswith(".mpy"):  # `import` would call the module missing. `open` tells the truth.
                raise
        return (_FOLDER, 0, 0, 0, 0, 0, 0, 0, 0, 0) if path == "/" else (_FILE, 0, 0, 0, 0, 0, 0, 0, 0, 0)

    def ilistdir(self, path: str) -> Iterator[tuple[str, int, int]]:
        for entry in self._index.split():
            yield entry.partition("=")[0] + ".mpy", _FILE, 0

    def open(self, path: str, mode: str) -> Inflater:
        offset, size = map(int, self._entry(path).split(","))
        if self._inflater.left:  # A callback has interrupted an import.
            self._inflater = Inflater(self._path)
        inflater = self._inflater
        inflater.left = size
        gc.collect()
        # The fuller the heap, the sooner garbage must go, or what stays is strewn over the last large gaps.
        gc.threshold(max((gc.mem_free() - _TIGHT_BYTES) // 4, _LEAST_GARBAGE_BYTES))
        inflater.file.seek(self._body)
        for _ in range(_PRIMER_BYTES // _SCRAP_BYTES):
            inflater.stream.readinto(inflater.scrap)
        inflater.file.seek(self._body + offset)
        return inflater


def packed_error(number: int, *values: object) -> ValueError:
    """The build keeps each ValueError's text in the archive, and puts a call of this in its place."""
    texts: Any = open(__path__ + "/texts.mpy", "rb")  # noqa: SIM115 (reading it all closes it)
    while texts.left:
        line = texts.stream.readline()
        texts.left -= len(line)
        if not number:
            wanted = line
        number -= 1
    return ValueError(wanted[:-1].decode().format(*values))


def _mount(folder: str) -> str:
    if _MOUNT[1:] not in os.listdir("/"):
        os.mount(_Archive(folder + "/__init__.mpy"), _MOUNT)  # type: ignore[attr-defined]
    return _MOUNT


__path__: Any = _mount(__path__)  # noqa: F821 (`import` sets it)
