"""One installation, from finding the board to seeing the firmware run."""

import contextlib
import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from backlightctl.build import owners, payload, room
from backlightctl.device.connection import Connection
from backlightctl.device.install import beside_frozen, changes, interpreter, small_drive, space
from backlightctl.device.install.session import Session, port_of, reach
from backlightctl.device.install.target import Advance, Identity, Target
from backlightctl.device.remote import NoBacklight, ask
from backlightctl.errors import UserError
from backlightctl.plural import count
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import (
    Configuration,
    board_of,
    check_configuration,
    read_data,
    start_up_problem,
)


@dataclass
class Installer:
    path: Path
    force: bool
    keep: bool
    debug: bool
    say: Callable[[str], None]
    progress: Callable[[int], AbstractContextManager[Advance]]
    """Shows a copy of this many bytes."""
    _data: bytes = field(default=b"", init=False)
    _kept: bool = field(default=False, init=False)

    def run(self, device: str | None, root: Path | None) -> None:
        self._data = read_data(self.path)
        self._check_for_any_board()
        with reach(device, root) as session:
            self._copy(session)
            if session.connection:
                self._start(session.connection)
            elif session.root:
                self._start_beside_drive(None if device == "auto" else device, session.root)

    def _start_beside_drive(self, device: str | None, root: Path) -> None:
        try:
            connection = Connection(device or port_of(root))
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

    def _copy(self, session: Session) -> None:
        identity = session.identity
        title = interpreter.check_version(identity)
        board = self._profile(identity)
        configuration = check_configuration(self._data, str(self.path), board, identity.runtime)
        self.say(f"Found {identity.machine}, running {title}.")
        target = session.target()
        files, lacks, needless = self._choose(identity, configuration, target)
        interpreter.check_loads(identity, files)
        room.check(files, identity.runtime, board, identity.machine)
        try:
            todo = changes.work_out(target, files, self.force, self.keep, needless)
        except space.NoRoom as error:
            less = (
                "--debug"
                if self.debug
                else "an input"
                if configuration.inputs and not identity.frozen
                else ""
            )
            advice = f"Leave out {less}, or delete" if less else "Delete"
            other = f". Or use {room.FROZEN}" if _is_packed(identity, board) and not self.debug else ""
            raise UserError(f"{error}. {advice} other files from it, then flash again{other}") from None
        session.keep_copies(target, todo, self.say)
        with self.progress(todo.size) as advance:
            session.apply(target, todo, advance)
        stale = len([path for path in todo.lost if path not in todo.write])
        self.say(
            f"Installed {', '.join([*configuration.chips, *configuration.inputs])} for the {board}: "
            f"{count(len(todo.write), 'file')} copied and verified ({todo.size} bytes), "
            f"{len(todo.unchanged)} unchanged, {stale} removed."
        )
        if lacks:
            self.say(f"Note: {room.lacks(lacks)}.")
        for name, text in todo.kept.items():
            self.say(f"Kept the board's own {name}.{_note_on(name, text, identity.runtime)}")
        self._kept = bool(todo.kept)

    def _choose(
        self, identity: Identity, configuration: Configuration, target: Target
    ) -> small_drive.Install:
        if label := identity.frozen:
            if self.debug:
                raise UserError(
                    "the board's library is frozen: for tracebacks, build it with dist --frozen --debug"
                )
            files = beside_frozen.files(label, configuration)
            self.say("Its library is frozen, so it needs only the configuration and the start-up scripts.")
            if difference := label.difference():
                self.say(f"Note: {difference}. Only a new build of MicroPython changes it.")
            return small_drive.Install(files, [], [])
        if _is_packed(identity, configuration.board) and not self.debug:
            return small_drive.fit(target, configuration)
        return small_drive.Install(configuration.files(self.debug), [], [])

    def _profile(self, identity: Identity) -> str:
        entries = dry_run.parse(self._data)
        try:
            return board_of(identity.machine, entries)
        except UserError as error:
            named = any(entry.get("board") for entry in entries)
            advice = f'Change "board" in {self.path}, or connect' if named else "Connect"
            raise UserError(f"{error}. {advice} a board that fits") from None

    def _start(self, connection: Connection) -> None:
        connection.restart()
        listener = connection.listener()
        if problem := start_up_problem(connection.printed):
            advice = ""
            if "memory" in problem.lower() and self.debug:
                advice = ". It has too little memory for --debug: flash again without that"
            elif "memory" in problem.lower():
                advice = f". Leave out an input, or use {room.FROZEN}, which takes far less memory"
            raise UserError(f"installed, but the board reports: {problem}{advice}")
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


def _is_packed(identity: Identity, board: str) -> bool:
    return identity.runtime == "micropython" and payload.FAMILIES[board] == "stm32" and not identity.frozen


def _note_on(name: str, script: bytes, runtime: str) -> str:
    """What the user loses by a script of theirs that knows nothing of the firmware."""
    if owners.uses_library(script):
        return ""
    if advice := owners.ADVICE.get("code.py" if runtime == "circuitpython" else name):
        return f" It does not start the firmware: {advice}."
    return " It can use `bl`. For the console, end it with `from backlight import startup; startup.finish()`."
