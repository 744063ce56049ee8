"""The files that a command is about to write."""

from collections.abc import Sequence
from pathlib import Path

from backlightctl.errors import UserError


def check(path: Path, suffix: str, option: str) -> None:
    """Refuse a wrong name before any work is done. The suffix also keeps a slip from replacing an input."""
    if path.suffix.lower() != suffix:
        raise UserError(f"{option} must end in {suffix}, not {str(path)!r}")
    if path.is_dir():
        raise UserError(f"{option}: {path} is a folder")
    nearest = next((folder for folder in path.parents if folder.exists()), None)
    if nearest and not nearest.is_dir():
        raise UserError(f"{option}: {nearest} is not a folder")


def make_folders(paths: Sequence[Path]) -> None:
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
