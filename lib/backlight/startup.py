"""What the firmware does when the board starts."""

import gc
import sys

from micropython import const

from backlight.api import Backlight
from backlight.loading import free_transient, load
from backlight.storage.usb_drive import hide_drive

_ENOENT = const(2)

_HANDS_OVER = sys.implementation.name == "micropython"
if _HANDS_OVER:
    from backlight.storage import handover
_RP2 = _HANDS_OVER and sys.platform == "rp2"
if _RP2:
    from backlight.ports.rp2.heap import start_packing, stop_packing

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class _Absent:
    """Stands in for `bl`, so that using it tells why there is none. The console still reaches the others."""

    command = Backlight.command
    console = Backlight.console

    def __init__(self, cause: str) -> None:
        self._cause = cause

    def __bool__(self) -> bool:
        return False

    def __repr__(self) -> str:
        return self._cause

    def __getattr__(self, name: str) -> Any:
        raise OSError(self._cause)


backlights: dict[str, Backlight] = {}
"""By name. Those without one go by their place in the file: "1", "2" and so on."""
_problems: list[str] = []
_first: Any = None
switches: dict[str, bool] = {}
"""What the file sets for the whole board: "console", "echo" and "usb_drive"."""


def _read(path: str) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]]
    entries, found = load("options.config_file").read(path)
    free_transient()  # A small heap cannot hold the parser beside all that comes next.
    if _RP2:
        start_packing(entries)
    switches.update(found)
    return entries


def start(path: str = "backlight.json") -> Any:
    """Open and light what the file describes, once, and return the first. This neither prints nor raises."""
    global _first
    if _first is None:
        name = ""
        try:
            Backlight.starting = True
            entries = _read(path)
            name = str(entries[0].get("name") or 1).lower()
            # Called from here, since CircuitPython's stack has no room for another frame.
            load("opening").open_all(path, entries, backlights, _problems)
            # Last, since starting USB takes time, and so that a bad file can still be mended on the drive.
            if not switches.get("usb_drive", True):
                hide_drive()
        except Exception as error:
            missing = isinstance(error, OSError) and error.errno == _ENOENT
            _problems.append(
                f'no {path}: write one, such as {{"chip": "anx6934"}}' if missing else str(error)
            )
        finally:
            Backlight.starting = Backlight.inheriting = False
            if _HANDS_OVER:
                handover.release_the_rest()
            if _RP2:
                stop_packing()
        _first = backlights.get(name) or _Absent("backlight: " + _problems[0])
        free_transient()
        gc.collect()  # The next soft reset would sweep this garbage while the outputs are stuck.
    return _first


def finish(console: bool = False) -> None:
    """Print what went wrong, then serve the console if the caller or the file asks for it."""
    clashes = [each.clash() for backlight in backlights.values() for each in backlight.driver.counters]
    for problem in _problems + [clash for clash in clashes if clash]:
        print("backlight:", problem)
    if backlights and (console or switches.get("console")):
        from backlight.console import Console

        Console(_first).serve()
