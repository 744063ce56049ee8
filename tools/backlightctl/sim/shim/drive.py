"""The board's flash: its files, what a write costs, and what a power cut leaves."""

import io
import posixpath
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from .clock import to_ns
from .cpu import Cpu
from .errors import NotModelled, os_error

_DIRECTORY, _FILE = 0x4000, 0x8000


class Write(NamedTuple):
    t_ns: int
    path: str
    in_callback: bool


class Flash:
    def __init__(self, cpu: Cpu, cut_power: Callable[[], None]) -> None:
        self.cpu = cpu
        self.write_ms = 2.0
        self.writes: list[Write] = []
        self.bytes_left: int | None = None  # until the power is cut
        self._cut_power = cut_power

    def begin(self, path: str) -> None:
        self.cpu.require_power()
        self.writes.append(Write(self.cpu.clock.now, path, self.cpu.in_callback))

    def program(self, data: bytes, store: Callable[[bytes], None]) -> None:
        """Store as much as the power lasts for."""
        self.cpu.require_power()
        store(data[: self.bytes_left])
        if self.bytes_left is not None:
            self.bytes_left -= len(data)
            if self.bytes_left <= 0:
                self._cut_power()
                self.cpu.require_power()

    def finish(self) -> None:
        self.cpu.stall(to_ns(self.write_ms))
        self.cpu.touch()


class Drive:
    """`files` goes by paths from the drive's root. The firmware's paths go through `root` and `cwd`."""

    def __init__(self, flash: Flash, files: Mapping[str, bytes], root: str, read_only: bool) -> None:
        self.flash = flash
        self.files = {path.lstrip("/"): bytes(data) for path, data in files.items()}
        self.root = self.cwd = root
        self._read_only = read_only
        self._made = {""}

    def key(self, path: str) -> str:
        """The name in `files`. It starts with a slash if the path is outside the drive."""
        full = "/" + posixpath.normpath(posixpath.join(self.cwd, path)).lstrip("/")
        prefix = self.root.rstrip("/") + "/"
        return "" if full == self.root else full.removeprefix(prefix)

    def is_directory(self, key: str) -> bool:
        prefix = key + "/"
        return key in self._made or any(name.startswith(prefix) for name in self.files)

    def _existing(self, path: str) -> str:
        key = self.key(path)
        if key not in self.files and not self.is_directory(key):
            raise os_error("ENODEV" if key.startswith("/") else "ENOENT")
        return key

    def _writable(self, path: str) -> str:
        key = self.key(path)
        if self._read_only:
            raise os_error("EROFS")
        if key.startswith("/"):
            raise os_error("ENODEV")
        if not self.is_directory(posixpath.dirname(key)):
            raise os_error("ENOENT")
        if self.is_directory(key):
            raise os_error("EISDIR")
        return key

    def open(self, path: str, mode: str = "r", encoding: str | None = None) -> "File":
        kind = mode.replace("b", "").replace("t", "")
        if kind not in ("r", "r+", "w", "w+", "a"):
            raise NotModelled(f"the file mode {mode!r}")
        key = self._existing(path) if "r" in kind else self.key(path)
        if kind != "r":
            self._writable(path)
            self.flash.begin(key)
            self.files[key] = b"" if "w" in kind else self.files.get(key, b"")
        elif key not in self.files:
            raise os_error("EISDIR")
        return File(self, key, kind, text="b" not in mode)

    def stat(self, path: str) -> tuple[int, ...]:
        data = self.files.get(self._existing(path))
        return (_DIRECTORY if data is None else _FILE, 0, 0, 0, 0, 0, len(data or b""), 0, 0, 0)

    def listdir(self, path: str = "") -> list[str]:
        if self.key(path) == "/":
            return [self.root[1:]]
        prefix = (self._existing(path) + "/").lstrip("/")
        names = (name.removeprefix(prefix) for name in (*self.files, *self._made) if name.startswith(prefix))
        return sorted({name.split("/")[0] for name in names} - {""})

    def _change(self, key: str) -> None:
        """A change to a directory is whole or absent."""
        self.flash.begin(key)
        self.flash.program(b"", lambda _: None)

    def remove(self, path: str) -> None:
        self._existing(path)
        self._change(key := self._writable(path))
        del self.files[key]
        self._made.add(posixpath.dirname(key))
        self.flash.finish()

    def rename(self, old: str, new: str) -> None:
        self._existing(old)
        source, key = self._writable(old), self._writable(new)
        self._change(key)
        self.files[key] = self.files.pop(source)
        self.flash.finish()

    def mkdir(self, path: str) -> None:
        if self.key(path) in self.files or self.is_directory(self.key(path)):
            raise os_error("EEXIST")
        self._change(key := self._writable(path))
        self._made.add(key)
        self.flash.finish()

    def chdir(self, path: str) -> None:
        self.cwd = posixpath.normpath(posixpath.join(self.root, self._existing(path)))

    def getcwd(self) -> str:
        return self.cwd


class File:
    """Bytes reach the drive as they are written. The stall comes when the file is flushed or closed."""

    def __init__(self, drive: Drive, key: str, kind: str, *, text: bool) -> None:
        self._drive, self._key, self._text = drive, key, text
        self._writable = kind != "r"
        self._dirty = "w" in kind
        self._data = io.BytesIO(drive.files[key])
        self._data.seek(0, io.SEEK_END if kind == "a" else io.SEEK_SET)
        self.seek, self.tell, self.readinto = self._data.seek, self._data.tell, self._data.readinto

    def read(self, size: int = -1) -> str | bytes:
        if not self._text:
            return self._data.read(size)
        start = self._data.tell()
        text = self._data.read().decode(errors="surrogateescape")
        data = (text if size < 0 else text[:size]).encode(errors="surrogateescape")
        self._data.seek(start + len(data))
        return data.decode()

    def readline(self, size: int = -1) -> str | bytes:
        line = self._data.readline(size)
        return line.decode() if self._text else line

    def __iter__(self) -> Iterator[str | bytes]:
        while line := self.readline():
            yield line

    def write(self, data: Any) -> int:
        if not self._writable:
            raise os_error("EBADF")
        raw = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        self._dirty = True
        self._drive.flash.program(raw, self._store)
        if self._drive.root == "/":  # the RP2040's flash driver runs the scheduler
            self._drive.flash.cpu.touch()
        return len(raw)

    def _store(self, data: bytes) -> None:
        self._data.write(data)
        self._drive.files[self._key] = self._data.getvalue()

    def flush(self) -> None:
        if self._dirty and not self._drive.flash.cpu.halted:
            self._dirty = False
            self._drive.flash.finish()

    def close(self) -> None:
        self._data.close()
        self.flush()

    def __enter__(self) -> "File":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
