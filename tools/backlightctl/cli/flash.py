"""`backlightctl flash FILE`."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Device, File


@contextlib.contextmanager
def _progress(size: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    console = Console(stderr=True)
    columns = "Copying", BarColumn(), DownloadColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=size)
        yield lambda count: bar.advance(task, count)


def flash(
    file: File,
    device: Device = None,
    drive: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A CircuitPython board's drive. Default: found.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the board's own start-up scripts and backlight.json.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep", help="Leave the board's own start-up scripts, even with --force.")
    ] = False,
) -> None:
    """Install the firmware and a configuration on a board, and start it.

    Example: backlightctl flash backlight.json
    """
    from backlightctl.device.install.flash import Installer

    Installer(file, force, keep, typer.echo, _progress).run(device, drive)
