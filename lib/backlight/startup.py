"""What the firmware does when the board starts."""

import gc
import sys

from micropython import const

from backlight.api import Backlight
from backlight.loading import free_transient, load, load_extra
from backlight.storage.restoring import ask_for_first_light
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


def _open(path: str) -> None:
    """A bad file leaves every backlight dark; a dead chip, only its own."""
    global _first
    entries, found = load("options.config_file").read(path)
    free_transient()  # A small heap cannot hold the parser beside all that comes next.
    if _RP2:
        start_packing(entries)
    make = load("options.making").make
    switches.update(found)
    is_tracked = any(["tracks" in options for options in entries])
    depths = load_extra("tracks").depths(path, entries) if is_tracked else None
    bridge = handover.Handover(entries) if _HANDS_OVER else None
    Backlight.inheriting = bool(bridge and bridge.inherits)
    opened: list[tuple[int, Backlight]] = []
    try:
        for slot, options in enumerate(entries):
            try:
                opened.append((slot, make(Backlight, path, options)))
            except OSError as error:
                name = options.get("name") or str(slot + 1)
                _problems.append(f"{name}: {error}" if entries[1:] else str(error))
            if any(backlight.closed for _, backlight in opened):
                raise ValueError(f"{path}: backlight {slot + 1} has the pins of an earlier one")
    except ValueError:
        for _, backlight in opened:
            backlight.close()
        raise
    if depths:
        opened.sort(key=lambda each: depths[each[0]])  # A leader has its caps before another takes its level.
    for slot, backlight in opened:
        name = backlight.name or str(slot + 1)
        backlights[name] = backlight
        if len(entries) > 1:
            backlight.name = name  # A dead chip must not hand its number, or `bl`, to the next.
        if not slot:
            _first = backlight
        if bridge:
            bridge.join(backlight, slot)
        ask_for_first_light(backlight, slot)
    for _, backlight in opened:  # They all power up together.
        try:
            backlight.controller.obey()
        except OSError as error:
            _problems.append(str(error))
    # Last, since starting USB takes time, and so that a bad file can still be mended on the drive.
    if not switches.get("usb_drive", True):
        hide_drive()


def start(path: str = "backlight.json") -> Any:
    """Open and light what the file describes, once, and return the first. This neither prints nor raises."""
    global _first
    if _first is None:
        try:
            Backlight.starting = True
            _open(path)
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
        _first = _first or _Absent("backlight: " + _problems[0])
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
