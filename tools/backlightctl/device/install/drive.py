"""A CircuitPython board's files, on its CIRCUITPY drive."""

import contextlib
import errno
import glob
import hashlib
import os
import re
import shutil
import string
from collections.abc import Collection, Iterator
from pathlib import Path

from backlightctl.device.install.target import Advance, Entry, Identity
from backlightctl.errors import UserError

_NOTE = "boot_out.txt"
_MOUNTS = ("/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*", "/Volumes/*")
_BANNER = re.compile(r"CircuitPython (\d+)\.(\d+)\.(\d+)[^;\n]*; *([^\r\n]+)")


def _mounts_with(name: str) -> list[Path]:
    mounts = [f"{letter}:/" for letter in string.ascii_uppercase[2:]] if os.name == "nt" else _MOUNTS
    found = [path for mount in mounts for path in glob.glob(os.path.join(mount, name))]
    return sorted({Path(path).parent.resolve() for path in found})


def find_drives() -> list[Path]:
    """The mounted drives that CircuitPython has left its note on, whatever their labels."""
    return _mounts_with(_NOTE)


def find_pyboard_drives() -> list[Path]:
    """The mounted drives of STM32 boards that run MicroPython: by their label, or by a file of its own."""
    labelled = [root for root in _mounts_with("*") if root.name.startswith("PYBFLASH")]
    return sorted({*labelled, *_mounts_with("pybcdc.inf")})


def _note(root: Path) -> str:
    try:
        return (root / _NOTE).read_text(errors="replace")
    except OSError:
        raise UserError(f"{root} has no {_NOTE}: give --drive the board's CIRCUITPY drive") from None


def identify(root: Path) -> Identity:
    found = _BANNER.search(_note(root))
    if not found:
        raise UserError(f"{root / _NOTE} names no CircuitPython version: reset the board to rewrite it")
    return Identity("circuitpython", tuple(map(int, found.groups()[:3])), found[4].strip())


def serial_number(root: Path) -> str | None:
    """The board's USB serial number, which tells its port."""
    found = re.search(r"^UID:(\w+)", _note(root), re.MULTILINE)
    return found[1].upper() if found else None


class DriveTarget:
    """A `Target`."""

    def __init__(self, root: Path) -> None:
        self._root = root

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = {
                errno.ENOSPC: "is full: delete files from it, and empty its trash",
                errno.EROFS: "is read-only: take storage.remount out of boot.py, and reset the board",
            }.get(error.errno or 0, f"could not be written ({error.strerror}): plug the board in again")
            raise UserError(f"{self._root} {advice}, then flash again") from None

    def survey(self, paths: Collection[str]) -> dict[str, Entry]:
        found = {}
        for top in [self._root / path for path in paths]:
            for path in [top, *top.rglob("*")] if top.is_dir() else [top]:
                name = path.relative_to(self._root).as_posix()
                if path.is_dir():
                    found[name] = Entry(0, b"")
                elif path.exists() and not path.name.startswith("._"):  # macOS keeps those itself.
                    data = path.read_bytes()
                    found[name] = Entry(len(data), hashlib.sha256(data).digest())
        return found

    def read(self, path: str) -> bytes:
        return (self._root / path).read_bytes()

    def space(self) -> tuple[int, int]:
        block = os.statvfs(self._root).f_frsize if hasattr(os, "statvfs") else 1024
        return shutil.disk_usage(self._root).free, block

    def prepare(self, forget_levels: bool) -> None:
        """CircuitPython stops code.py itself when a file changes."""

    def remove(self, paths: list[str]) -> None:
        with self._changing():
            for path in [self._root / path for path in paths]:
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()

    def write(self, path: str, data: bytes, partial: str, advance: Advance) -> None:
        with self._changing():
            for name in partial, path:
                (self._root / name).parent.mkdir(parents=True, exist_ok=True)
            with (self._root / partial).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            (self._root / partial).replace(self._root / path)
            with (self._root / path).open("r+b") as file:
                os.fsync(file.fileno())  # The new name must reach the board too.
        advance(len(data))
