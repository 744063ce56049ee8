"""Whether a change fits the board's drive. It errs towards a refusal, which loses nothing."""

from collections.abc import Collection, Mapping
from pathlib import PurePosixPath

from backlightctl.build import payload
from backlightctl.device.install.target import Entry
from backlightctl.errors import UserError

_ENTRY_BYTES = 32  # The least that a name takes in a FAT folder, which also holds "." and ".."


class NoRoom(UserError):
    """The drive cannot take the install."""


def shortage(
    present: Mapping[str, Entry], remove: Collection[str], write: payload.Files, free: int, block: int
) -> int:
    """The bytes that must be freed first, in whole blocks."""

    def whole(size: int) -> int:
        return -(-size // block) * block

    def least_size(folder: str) -> int:
        inside = [path for path in present if str(PurePosixPath(path).parent) == folder]
        return whole(_ENTRY_BYTES * (2 + len(inside)))

    stays = [path for path in present if path not in remove]
    folders = {*stays, *(str(parent) for path in present for parent in PurePosixPath(path).parents)} - {
        *remove
    }
    freed = sum(whole(present[path].size) if present[path].digest else least_size(path) for path in remove)
    needed = sum(whole(len(data)) for data in write.values())
    for folder, size in payload.folder_sizes([*stays, *write]).items():
        if folder not in folders:
            needed += whole(size)
        elif any(path.startswith(f"{folder}/") and path not in present for path in write):
            needed += max(whole(size) - least_size(folder), 0)  # A folder never shrinks.
    return max(needed - freed - free, 0)
