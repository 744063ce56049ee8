"""Opens and lights the backlights of a file, as the board starts. It is freed once it has."""

import gc
import sys

from micropython import const

from backlight.api import Backlight
from backlight.loading import free_transient, load, load_extra
from backlight.storage.restoring import ask_for_first_light

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True

_HANDS_OVER = sys.implementation.name == "micropython"
if _HANDS_OVER:
    from backlight.storage.handover import Handover


def open_all(
    path: str, entries: list[dict[str, Any]], backlights: dict[str, Backlight], problems: list[str]
) -> None:
    """A bad file leaves every backlight dark; a dead chip, only its own."""
    is_tracked = any(["tracks" in options for options in entries])
    depths = load_extra("tracks").depths(path, entries) if is_tracked else None
    bridge = Handover(entries) if _HANDS_OVER else None
    Backlight.inheriting = bool(bridge and bridge.inherits)
    opened: list[tuple[int, Backlight]] = []  # Each with its slot: its place in the file.
    try:
        for slot, options in enumerate(entries):
            try:
                opened.append((slot, load("options.making").make(Backlight, path, options)))
            except OSError as error:
                name = options.get("name") or str(slot + 1)
                problems.append(f"{name}: {error}" if entries[1:] else str(error))
            if any(backlight.closed for _, backlight in opened):
                raise ValueError(f"{path}: backlight {slot + 1} has the pins of an earlier one")
    except ValueError:
        for _, backlight in opened:
            backlight.close()
        raise
    free_transient()  # A small heap cannot hold the checks of the options beside all that comes next.
    gc.collect()
    if depths:
        opened.sort(key=lambda each: depths[each[0]])  # A leader has its caps before another takes its level.
    for slot, backlight in opened:
        name = backlight.name or str(slot + 1)
        backlights[name] = backlight
        if len(entries) > 1:
            backlight.name = name  # A dead chip must not hand its number, or `bl`, to the next.
        if bridge:
            bridge.join(backlight, slot)
        ask_for_first_light(backlight, slot)
    for _, backlight in opened:  # They all power up together.
        try:
            backlight.controller.obey()
        except OSError as error:
            problems.append(str(error))
