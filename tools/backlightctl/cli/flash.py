"""`backlightctl flash` and `uninstall`."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from backlightctl.cli.options import Debug, Device, Drive, File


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
    drive: Drive = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace your own start-up scripts with the firmware's.")
    ] = False,
    keep: Annotated[
        bool, typer.Option("--keep", help="Leave your own start-up scripts, even with --force.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Install the firmware and a configuration on a board, and start it.

    Whatever it replaces is named, and copied into backlight-backup/ first.

    Example: backlightctl flash backlight.json
    """
    from backlightctl.device.install.flash import Installer

    Installer(file, force, keep, debug, typer.echo, _progress).run(device, drive)


def uninstall(device: Device = None, drive: Drive = None) -> None:
    """Go dark, and remove the firmware from a board.

    Your own files, backlight.json and the saved levels stay.

    Example: backlightctl uninstall
    """
    from backlightctl.device.install.uninstall import remove_firmware

    remove_firmware(device, drive, typer.echo)
