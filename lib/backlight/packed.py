"""On an STM32's small drive this is the package's `__init__`, and the other files follow it, deflated.

The loader ignores what follows a compiled module. That archive's first line gives each module's name and
offset. It is mounted as a folder that can only be read, so that `import` works as ever.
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
_START = const(840)
_WINDOW_BITS = const(11)
_FOLDER = const(0x4000)
_FILE = const(0x8000)
_ENOENT = const(2)


class _Archive:
    def __init__(self, path: str) -> None:
        self._path = path
        with open(path, "rb") as file:
            file.seek(_START)
            self._index = file.readline().decode()

    def _offset(self, path: str) -> int:
        place = self._index.find(f" {path[1:-4]}=")
        if place < 0 or not path.endswith(".mpy"):
            raise OSError(_ENOENT)
        place = self._index.find("=", place) + 1
        return _START + len(self._index) + int(self._index[place : place + 6].split()[0])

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
        gc.collect()  # Otherwise what stays is strewn among garbage, all over the small heap.
        file = open(self._path, "rb")  # noqa: SIM115 (closing the stream closes it)
        file.seek(offset)
        return DeflateIO(file, RAW, _WINDOW_BITS, True)


def _mount(folder: str) -> str:
    if _MOUNT[1:] not in os.listdir("/"):
        os.mount(_Archive(folder + "/__init__.mpy"), _MOUNT)  # type: ignore[attr-defined]
    return _MOUNT


__path__: Any = _mount(__path__)  # noqa: F821 (`import` sets it)
