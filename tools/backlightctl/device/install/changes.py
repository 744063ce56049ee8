"""Works out what must change on a board, and changes it in an order that is safe to interrupt.

When the library changes, our start-up scripts go first and come back last, and a file gets its name only once
it is whole. So a board that is cut off never starts a mixture of versions: it comes up at its prompt, and the
next run finishes.
"""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass

from backlightctl.build import owners, payload, safe
from backlightctl.device.install import space
from backlightctl.device.install.target import Advance, Entry, Target
from backlightctl.errors import UserError
from backlightctl.sim.configuration import NAME

_PACKAGE = payload.PACKAGE.rstrip("/")
_PARTIAL = f"{_PACKAGE}/partial"
_LONE_PARTIAL = "backlight.partial"  # For a board whose library is frozen, and so has no folder
_SAFE = [f"{folder}backlight_safe.{kind}" for folder in ("", "lib/") for kind in ("py", "mpy")]
_SAFE_PARTS = safe.PARTS.rstrip("/")  # Only sources and debug builds have this folder.
_OURS = (_PACKAGE, _SAFE_PARTS, *_SAFE)
_SHADOWS = ("backlight.py", "backlight.mpy", "backlight")  # The root comes before lib/ in sys.path.
_LAST = (NAME, *owners.SCRIPTS)

# CircuitPython runs only the first of code.txt, code.py, main.txt and main.py.
_BEFORE_CODE = "code.txt"
_AFTER_CODE = ("main.txt", "main.py")


@dataclass(frozen=True)
class Changes:
    remove: list[str]
    write: payload.Files
    unchanged: list[str]
    kept: dict[str, bytes]
    """The user's own files that stay in place of ours, or among them."""
    lost: dict[str, Entry]
    """The files that go, less those that come back the same."""
    partial: str = _PARTIAL
    """Each file's name until it is whole."""

    @property
    def size(self) -> int:
        return sum(map(len, self.write.values()))


def _entry(data: bytes) -> Entry:
    return Entry(len(data), hashlib.sha256(data).digest())


def room(target: Target) -> int:
    """Only reads. The bytes that the firmware and its configuration can have, those in use included."""
    free, block = target.space()
    present = target.survey([*_OURS, NAME, *payload.SCRIPTS["micropython"]])
    # A script may be the user's and stay, and ours takes a block at most. The package's folder is in lib/.
    sizes = [
        min(entry.size, block) if path in owners.SCRIPTS else entry.size for path, entry in present.items()
    ]
    sizes += [block] * (2 if _PACKAGE in present else 0)
    return free + sum(-(-size // block) * block for size in sizes)


def work_out(
    target: Target,
    files: payload.Files,
    force: bool = False,
    keep: bool = False,
    needless: Collection[str] = (),
) -> Changes:
    """Only reads. Refuses what would leave the firmware unstarted, or would not fit. `needless` files go."""
    scripts = [name for name in _LAST[1:] if name in files]
    has_library = any(path.startswith(payload.PACKAGE) for path in files)
    rivals = [_BEFORE_CODE, *_AFTER_CODE] if "code.py" in files else []
    present = target.survey([*_OURS, NAME, *scripts, *_SHADOWS, *rivals, *needless])
    for name in (*_SHADOWS, _BEFORE_CODE):
        if name in present:
            raise UserError(f"the board's {name} would run in place of the firmware: rename or delete it")
    for name in (NAME, *scripts):
        if name in present and not present[name].digest:
            raise UserError(f"the board's {name} is a folder: rename or delete it")

    def differs(path: str) -> bool:
        return present.get(path) != _entry(files[path])

    kept = {}
    for script in scripts:
        # A code.py that is not there yet would hide the user's main.py.
        name = next((each for each in (script, *rivals) if each in present), "")
        if not name or not differs(script) or not owners.is_users(text := target.read(name)):
            continue
        if force and not keep:
            continue
        # Once the firmware is installed, the user has already chosen.
        if script in owners.ADVICE and not (keep or _PACKAGE in present or owners.uses_library(text)):
            raise UserError(
                f"the board has its own {name}, which does not start the firmware: {owners.ADVICE[script]}. "
                "Nothing was changed; --keep leaves it as it is, and --force replaces it and keeps a copy"
            )
        kept[name] = text
        files = {path: data for path, data in files.items() if path != script}

    folders = {path.rpartition("/")[0] for path in files}
    ours = [path for path in present if path.startswith((payload.PACKAGE, _SAFE_PARTS)) or path in _SAFE]
    stale = [path for path in ours if path not in files and path not in folders]
    stale += needless
    changed = [path for path in files if differs(path)]
    lost = [path for path in (*stale, *changed) if path in present and present[path].digest]
    if stale or set(changed) - set(_LAST):
        changed += [name for name in scripts if name in files and name not in changed]
    changed.sort(key=lambda path: (_LAST.index(path) if path in _LAST else -1, path))
    replaced = [path for path in reversed(changed) if path in present]
    remove = [path for path in replaced if path in _LAST]
    unchanged = [path for path in files if path not in changed]
    if _PACKAGE in present and not any(path.startswith(payload.PACKAGE) for path in unchanged):
        stale.append(_PACKAGE)  # Only that frees the folder's own blocks.
    remove += sorted({*stale, *replaced} - {*remove}, reverse=True)  # A folder's contents come before it.
    write = {path: files[path] for path in changed}
    if changed and (short := space.shortage(present, remove, write, *target.space())):
        raise space.NoRoom(f"the board's disk is too full: this install needs {short} bytes more")
    lost_entries = {path: present[path] for path in lost if path != _PARTIAL}
    return Changes(remove, write, unchanged, kept, lost_entries, _PARTIAL if has_library else _LONE_PARTIAL)


def work_out_removal(target: Target) -> Changes:
    """Only reads. The firmware's own files go, and the folders that they leave empty."""
    present = target.survey([*_OURS, *owners.SCRIPTS])
    files = {path: entry for path, entry in present.items() if entry.digest}
    scripts = {name: target.read(name) for name in reversed(owners.SCRIPTS) if name in files}
    remove = [name for name, text in scripts.items() if owners.is_our_script(text)]
    library = {path: entry for path, entry in files.items() if owners.is_library_file(path) or path in _SAFE}
    remove += sorted({*library, _PARTIAL} & set(files))
    kept = {path: scripts.get(path, b"") for path in files if path not in remove}
    folders = [path for path in present if path not in files and path not in owners.SCRIPTS]
    remove += [
        each for each in sorted(folders, reverse=True) if not any(p.startswith(f"{each}/") for p in kept)
    ]
    # A source may have been edited. What was compiled cannot have been.
    return Changes(remove, {}, [], kept, {path: library[path] for path in library if path.endswith(".py")})


def copies(target: Target, changes: Changes) -> payload.Files:
    """What the changes would lose, less the library's sources as this tool has them."""
    sources = {_entry(path.read_bytes()) for path in payload.library().values()}
    wanted = {path: entry for path, entry in changes.lost.items() if entry.size and entry not in sources}
    found = {path: target.read(path) for path in wanted}
    if wrong := [path for path in wanted if _entry(found[path]) != wanted[path]]:
        raise UserError(
            f"could not take a copy of the board's {wrong[0]}: run this again. Nothing was changed"
        )
    return found


def apply(target: Target, changes: Changes, advance: Advance) -> None:
    """Make the changes, and read back what was written."""
    if not changes.write and not changes.remove:
        return
    target.prepare(forget_levels=NAME in changes.write)
    target.remove(changes.remove)
    # The scripts are written only once all that they start is known to be good.
    for is_script in False, True:
        batch = {path: data for path, data in changes.write.items() if (path in _LAST[1:]) == is_script}
        for path, data in batch.items():
            target.write(path, data, changes.partial, advance)
        found = target.survey(batch)
        if wrong := [path for path, data in batch.items() if found.get(path) != _entry(data)]:
            target.remove([path for path in wrong if path in found])
            raise UserError(f"{wrong[0]} did not read back as it was written: flash again")
