"""Writes each runtime's files into a folder, and leaves alone what it did not write or was edited since."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from backlightctl import backups
from backlightctl.build import frozen, owners, payload
from backlightctl.errors import UserError
from backlightctl.plural import count

_RECORD = ".backlightctl-{}.json"  # Beside a tree, so that it is not copied to a board.


def write(folder: Path, debug: bool, say: Callable[[str], None]) -> None:
    build = payload.debug_build if debug else payload.build
    _write_trees(folder, {runtime: build(runtime) for runtime in payload.RUNTIMES}, say)


def write_frozen(
    folder: Path,
    debug: bool,
    say: Callable[[str], None],
    board: str | None = None,
    chips: payload.Names = None,
    inputs: payload.Names = None,
    with_extras: bool = True,
) -> None:
    try:
        files = frozen.with_manifest(frozen.library(board, chips, inputs, debug, with_extras), debug)
    except ValueError as error:
        raise UserError(str(error)) from None
    _write_trees(folder, {"frozen": files | payload.scripts("micropython", board)}, say)
    manifest = (folder / "frozen/manifest.py").resolve().as_posix()
    say(f'Add include("{manifest}") to your manifest, and build MicroPython.')


def _write_trees(folder: Path, trees: dict[str, payload.Files], say: Callable[[str], None]) -> None:
    for name in trees:
        root = folder / name
        built_before = (root / payload.PACKAGE).is_dir() or (folder / _RECORD.format(name)).exists()
        if root.exists() and any(root.iterdir()) and not built_before:  # A clone of MicroPython, say
            raise UserError(f"{root} is not an earlier build: move it, or name another folder")
    for name, files in trees.items():
        _write_tree(folder / name, files, folder / _RECORD.format(name), say)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _read_record(record: Path) -> dict[str, str] | None:
    """The digest of each file as it was written. None if that is not known."""
    try:
        return dict(json.loads(record.read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _write_tree(root: Path, files: payload.Files, record: Path, say: Callable[[str], None]) -> None:
    found = [path for path in root.rglob("*") if path.is_file()]
    present = {path.relative_to(root).as_posix(): path.read_bytes() for path in found}
    differing = {path: data for path, data in present.items() if files.get(path) != data}
    written = _read_record(record)
    if written is None:
        # Two versions' modules must not mix, and any of these may have been edited.
        written = {}
        if older := {path: data for path, data in differing.items() if owners.is_library_file(path)}:
            say(f"{root}: an earlier build's library is moved to {backups.keep(older, root.parent)}.")
            written = {path: _digest(data) for path, data in older.items()}

    kept = []
    for path, data in differing.items():
        if written.get(path) == _digest(data) or (path in owners.SCRIPTS and owners.is_our_script(data)):
            (root / path).unlink()
            for parent in Path(path).parents[:-1]:
                if not any((root / parent).iterdir()):
                    (root / parent).rmdir()
        else:
            kept.append(path)
    for path, data in files.items():
        if not (root / path).exists():
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_bytes(data)
    record.write_text(json.dumps({path: _digest(data) for path, data in files.items()}, indent=0))

    say(f"{root}: {count(len(files), 'file')}, {sum(map(len, files.values()))} bytes")
    for path in sorted(kept):
        say(f"  Kept your {path}" + (". Delete it to get the firmware's." if path in files else "."))
