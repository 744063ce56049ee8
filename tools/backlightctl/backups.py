"""Copies, on the computer, of the files that a command replaces or removes."""

import itertools
import os
import time
from collections.abc import Mapping
from pathlib import Path

from backlightctl.errors import UserError

FOLDER = "backlight-backup"


def keep(files: Mapping[str, bytes], parent: Path) -> Path:
    """Write them into a new folder, named for the time, and return that."""
    stamp = time.strftime("%Y-%m-%d-%H%M%S")
    names = (f"{stamp}-{number}" if number > 1 else stamp for number in itertools.count(1))
    folder = next(parent / FOLDER / name for name in names if not (parent / FOLDER / name).exists())
    try:
        folder.mkdir(parents=True)
        for path, data in files.items():
            if not (folder / path).resolve().is_relative_to(folder.resolve()):
                raise UserError(f"{path!r} is not a file's name. Nothing was changed")
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            with (folder / path).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise UserError(
            f"cannot keep a copy of what would be replaced in {folder} ({error.strerror}): "
            "run this in a folder that you can write to. Nothing was changed"
        ) from None
    return folder
