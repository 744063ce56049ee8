"""What the installer needs of a board's file system."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Protocol

from backlightctl.build.frozen import Label

Advance = Callable[[int], None]
"""Told of each further number of bytes written."""


@dataclass(frozen=True)
class Identity:
    runtime: str
    version: tuple[int, ...]
    machine: str
    mpy: int = field(default=0, compare=False)
    """MicroPython's `sys.implementation._mpy`: which compiled files it loads."""
    frozen: Label | None = field(default=None, compare=False)
    """Of a library that is built into the interpreter."""


@dataclass(frozen=True)
class Entry:
    size: int
    digest: bytes
    """SHA-256. Empty for a folder."""


class Target(Protocol):
    """Paths are relative to the root of the board's drive."""

    def survey(self, paths: Collection[str]) -> dict[str, Entry]:
        """Those of these paths that exist, and all that is inside the folders among them."""

    def read(self, path: str) -> bytes:
        """The whole file."""

    def space(self) -> tuple[int, int]:
        """The free bytes, and the size of a block."""

    def prepare(self, forget_levels: bool) -> None:
        """Called once, before the first change."""

    def remove(self, paths: list[str]) -> None:
        """Files and empty folders, in this order."""

    def write(self, path: str, data: bytes, partial: str, advance: Advance) -> None:
        """Write `partial`, then rename it, so that `path` is never half written. Makes the folders."""
