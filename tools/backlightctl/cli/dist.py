"""`backlightctl dist [FOLDER]`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.errors import UserError


def dist(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the two trees go.")] = Path(
        "build"
    ),
) -> None:
    """Build what goes on a board, for every board and chip, less backlight.json.

    Example: backlightctl dist build
    """
    import shutil

    from backlightctl.build import payload

    for root in [folder / runtime for runtime in payload.RUNTIMES]:
        # A clone of MicroPython has this name too.
        if root.exists() and any(root.iterdir()) and not (root / payload.PACKAGE).is_dir():
            raise UserError(f"{root} is not an earlier build: move it, or name another folder")
    for runtime in payload.RUNTIMES:
        root, files = folder / runtime, payload.build(runtime)
        if root.exists():
            shutil.rmtree(root)
        (root / payload.PACKAGE).mkdir(parents=True)
        for path, data in files.items():
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_bytes(data)
        typer.echo(f"{root}: {len(files)} files, {sum(map(len, files.values()))} bytes")
