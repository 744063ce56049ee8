"""Takes the firmware off a board, and nothing else."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath

from backlightctl.build import owners
from backlightctl.device.install import changes
from backlightctl.device.install.session import reach
from backlightctl.plural import count


def remove_firmware(device: str | None, root: Path | None, say: Callable[[str], None]) -> None:
    with reach(device, root) as session:
        target = session.target()
        todo = changes.work_out_removal(target)
        session.keep_copies(target, todo, say)
        session.apply(target, todo, lambda size: None)
        if session.connection:
            session.connection.restart()
    if session.identity.frozen:
        say("The library is frozen into this MicroPython, and stays. Only the start-up scripts would run it.")
    if not todo.remove:
        say("The firmware is not installed on this board.")
        return
    files = [path for path in todo.remove if PurePosixPath(path).suffix]
    say(f"Removed the firmware's {count(len(files), 'file')}. backlight.json and any saved level stay.")
    for path, text in todo.kept.items():
        say(
            f"Kept the board's own {path}"
            + (", which still imports it." if owners.uses_library(text) else ".")
        )
