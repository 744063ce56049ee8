"""One installation, from finding the board to seeing the firmware run."""

import contextlib
import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from backlightctl.build import payload
from backlightctl.device import ports
from backlightctl.device.connection import Connection
from backlightctl.device.install import changes, drive, repl
from backlightctl.device.install.target import Advance, Identity, Target
from backlightctl.device.remote import NoBacklight, ask
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import NAME, check_configuration, read_data, start_up_problem

_OLDEST = {"micropython": (1, 25), "circuitpython": (9, 0)}
_ADAFRUIT = 0x239A  # The USB vendor of most CircuitPython builds
_TITLES = {"micropython": "MicroPython", "circuitpython": "CircuitPython"}
_SITES = {"micropython": "micropython.org", "circuitpython": "circuitpython.org"}


@dataclass
class Installer:
    path: Path
    force: bool
    keep: bool
    say: Callable[[str], None]
    progress: Callable[[int], AbstractContextManager[Advance]]
    """Shows a copy of this many bytes."""
    _data: bytes = field(default=b"", init=False)
    _changing: bool = field(default=False, init=False)
    _kept: bool = field(default=False, init=False)

    def run(self, device: str | None, root: Path | None) -> None:
        self._data = read_data(self.path)
        self._check_for_any_board()
        if root is None:
            device = device or ports.default_device()
        device = None if device == "auto" else device
        if root is None and device is None:
            root = _lone_drive()
        if root is None:
            with contextlib.closing(Connection(device or "auto")) as connection:
                self._through_port(connection)
            return
        self._copy(drive.identify(root), lambda: drive.DriveTarget(root))
        try:
            port = device or _port_of(root)
            connection = Connection(port)
        except UserError as error:
            self.say(f"CircuitPython now restarts by itself. That was not checked: {error}")
            return
        with contextlib.closing(connection):
            connection.interrupt()
            self._start(connection)

    def _check_for_any_board(self) -> None:
        """Which board it is for is not known yet, so refuse only what none would take."""
        first = None
        for board in None, *payload.FAMILIES:
            try:
                check_configuration(self._data, str(self.path), board)
            except UserError as error:
                first = first or error
            else:
                return
        raise UserError(str(first))

    def _through_port(self, connection: Connection) -> None:
        was_idle = connection.listener(min(connection.timeout / 10, 5)) == "repl"
        if not was_idle:
            connection.interrupt()
        try:
            identity = repl.identify(connection)
            if identity.runtime == "circuitpython":
                self._copy(identity, lambda: drive.DriveTarget(_drive_of(identity)))
            else:
                self._copy(identity, lambda: repl.ReplTarget(connection))
        except UserError:
            if not was_idle and not self._changing:
                with contextlib.suppress(UserError):
                    connection.restart()  # Give back the program that was stopped.
            raise
        self._start(connection)

    def _copy(self, identity: Identity, make_target: Callable[[], Target]) -> None:
        title = _check_interpreter(identity)
        board = self._profile(identity)
        configuration = check_configuration(self._data, str(self.path), board, identity.runtime)
        chips = sorted({each.chip for each in configuration.plans})
        self.say(f"Found {identity.machine}, running {title}.")
        files = payload.build(identity.runtime, board, chips) | {NAME: self._data}
        target = make_target()
        todo = changes.work_out(target, files, self.force, self.keep)
        self._changing = True
        with self.progress(todo.size) as advance:
            changes.apply(target, todo, advance)
        stale = len([path for path in todo.remove if path not in todo.write])
        self.say(
            f"Installed {', '.join(chips)} for the {board}: {len(todo.write)} files copied and verified "
            f"({todo.size} bytes), {len(todo.unchanged)} unchanged, {stale} removed."
        )
        for name in todo.kept:
            self.say(f"Kept the board's own {name}.")
        self._kept = bool(todo.kept)

    def _profile(self, identity: Identity) -> str:
        asked = [entry.get("board") for entry in dry_run.parse(self._data)]
        try:
            profiles = {dry_run.profile_for(identity.machine, each) for each in asked}
        except UserError as error:
            advice = f'Change "board" in {self.path}, or connect' if any(asked) else "Connect"
            raise UserError(f"{error}. {advice} a board that fits") from None
        return "generic" if "generic" in profiles else profiles.pop()  # It brings the Pico's profile along.

    def _start(self, connection: Connection) -> None:
        connection.restart()
        listener = connection.listener()
        if problem := start_up_problem(connection.printed):
            raise UserError(f"installed, but the board reports: {problem}")
        if listener is None and self._kept:
            self.say(
                "The board's own program is running. It serves no console, so that is all that is known."
            )
            return
        try:
            for pair in ask(connection, "list").split():
                name = pair.partition("=")[0]
                status = json.loads(ask(connection, f"{name}: status"))
                if status["fault"]:
                    raise UserError(f"{status['chip']} reports: {status['fault']}")
                self.say(f"Running: backlight {name}, {status['chip']}, brightness {status['brightness']}.")
        except UserError as error:
            if not (isinstance(error, NoBacklight) and self._kept and "did not start" not in str(error)):
                raise UserError(f"installed, but {error}") from None
            self.say("The board's own scripts leave no backlight open.")


def _check_interpreter(identity: Identity) -> str:
    """Returns its name and version."""
    runtime = identity.runtime
    if runtime not in _OLDEST:
        raise UserError(f"the board runs {runtime}: install MicroPython or CircuitPython on it")
    title = f"{_TITLES[runtime]} {'.'.join(map(str, identity.version))}"
    if identity.version < _OLDEST[runtime]:
        oldest = ".".join(map(str, _OLDEST[runtime]))
        raise UserError(f"{title} is too old: install {oldest} or later from {_SITES[runtime]}")
    return title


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


def _port_of(root: Path) -> str:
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
