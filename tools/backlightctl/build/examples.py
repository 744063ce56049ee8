"""The example scripts, which travel inside the package."""

from pathlib import Path

from backlightctl.build import owners, payload


def scripts() -> dict[str, Path]:
    found = sorted((payload.ROOT / "firmware").glob("*.py"))
    return {path.name: path for path in found if path.name not in owners.SCRIPTS}


def copy_to(folder: Path) -> dict[Path, bool]:
    """Each script's place, and whether it is there now. A different file of that name is left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    outcome = {}
    for name, source in scripts().items():
        if not (folder / name).exists():
            (folder / name).write_bytes(source.read_bytes())
        outcome[folder / name] = (folder / name).read_bytes() == source.read_bytes()
    return outcome
