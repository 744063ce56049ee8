"""Reaches the board whose files are to change, over its serial line or through its drive."""

import contextlib
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from backlightctl import backups
from backlightctl.device import ports
from backlightctl.device.connection import Connection
from backlightctl.device.install import changes, drive, repl
from backlightctl.device.install.target import Advance, Identity, Target
from backlightctl.errors import UserError

_ADAFRUIT = 0x239A  # The USB vendor of most CircuitPython builds


@dataclass
class Session:
    identity: Identity
    root: Path | None
    """A CircuitPython board's drive."""
    connection: Connection | None
    """At the raw REPL. None if the board was found by its drive."""
    changing: bool = False

    def target(self) -> Target:
        if self.connection and self.identity.runtime == "micropython":
            if "STM32" in self.identity.machine and (mounted := drive.find_pyboard_drives()):
                raise UserError(
                    f"this computer has {mounted[0]} mounted, and a drive that both sides write to is "
                    "corrupted: eject it, leave the cable in, and run this again"
                )
            return repl.ReplTarget(self.connection)
        self.root = self.root or _drive_of(self.identity)
        return drive.DriveTarget(self.root)

    def keep_copies(self, target: Target, todo: changes.Changes, say: Callable[[str], None]) -> None:
        """Name what will be replaced or removed, and copy it to the computer."""
        for verb, replaced in ("Replacing", True), ("Removing", False):
            if paths := [path for path in sorted(todo.lost) if (path in todo.write) == replaced]:
                say(textwrap.fill(f"{verb} {', '.join(paths)}.", 100, subsequent_indent="  "))
        if files := changes.copies(target, todo):
            on_the_board = self.root and Path.cwd().is_relative_to(self.root.resolve())
            say(f"Copies are kept in {backups.keep(files, Path.home() if on_the_board else Path())}.")

    def apply(self, target: Target, todo: changes.Changes, advance: Advance) -> None:
        self.changing = True
        changes.apply(target, todo, advance)


@contextlib.contextmanager
def reach(device: str | None, root: Path | None) -> Iterator[Session]:
    """A refusal before the first change gives the board back the program that was stopped."""
    if root is None:
        device = device or ports.default_device() or "auto"
        root = _lone_drive() if device == "auto" else None
    if root:
        yield Session(drive.identify(root), root, None)
        return
    with contextlib.closing(Connection(device)) as connection:
        was_running = connection.take_over()
        session = Session(repl.identify(connection), None, connection)
        try:
            yield session
        except UserError:
            if was_running and not session.changing:
                with contextlib.suppress(UserError):
                    connection.restart()
            raise


def _is_port_of(root: Path, port: object) -> bool:
    number = drive.serial_number(root)
    return number is not None and number == str(getattr(port, "serial_number", "")).upper()


def _lone_drive() -> Path | None:
    """The drive of the only board, if that is a CircuitPython one."""
    roots = drive.find_drives()
    if not roots:
        return None
    others = [
        port.device
        for port in ports.usb_ports()
        if port.vid != _ADAFRUIT and not any(_is_port_of(root, port) for root in roots)
    ]
    if roots[1:] or others:
        names = ", ".join(map(str, [*roots, *others]))
        raise UserError(f"more than one board ({names}): choose one with --drive or --device")
    return roots[0]


def port_of(root: Path) -> str:
    for port in ports.usb_ports() if drive.serial_number(root) else []:
        if _is_port_of(root, port):
            return str(port.device)
    raise UserError("its serial port was not found")


def _drive_of(identity: Identity) -> Path:
    roots = [root for root in drive.find_drives() if drive.identify(root) == identity]
    if len(roots) != 1:
        problem = "more than one drive could be its own" if roots else "its CIRCUITPY drive is not mounted"
        raise UserError(f"the board runs CircuitPython, and {problem}: name the drive with --drive")
    return roots[0]
