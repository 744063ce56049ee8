"""Keeps most of an RP2040's heap in one piece while the firmware starts, for a display's frame buffer.

MicroPython moves nothing, and collects only once the heap is full. Start-up makes more garbage than it keeps,
so what it keeps would lie strewn over half of the heap. Collecting often makes it fill the gaps instead.
Holding a large block meanwhile packs no better, and a rich configuration would then run out of memory.
"""

import gc
import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# The bytes between collections. Each costs 10 to 20 ms, so a backlight that leaves room to spare has fewer.
_SELDOM = const(28_000)
_OFTEN = const(7000)
_NEXT_BOOT_BYTES = const(16_000)  # How far into the heap a run gets before `backlight_safe` has stopped DMA

_usual_threshold: int | None = None
_plugs: Any = ()


def start_packing(entries: list[dict[str, Any]]) -> None:
    """Call it with the file's backlights, before they are made."""
    global _usual_threshold
    # An RP2350 and a frozen library have room anyway, and a compiler's garbage would take seconds to collect.
    if "RP2040" in sys.implementation._machine and __file__.endswith(".mpy") and hasattr(gc, "threshold"):
        _usual_threshold = gc.threshold()
        if sys.implementation.version < (1, 27):
            _plug_the_first_gaps()
        gc.threshold(_OFTEN if len(entries) > 1 or entries[0].get("inputs") else _SELDOM)


def stop_packing() -> None:
    global _usual_threshold, _plugs
    if _usual_threshold is not None:
        gc.threshold(_usual_threshold)
    _usual_threshold, _plugs = None, ()


def _plug_the_first_gaps() -> None:
    """DMA plays on after a soft reset, so its buffers must not lie where the next run writes first."""
    global _plugs
    gc.collect()
    end = id(sys.path) + _NEXT_BOOT_BYTES  # An id is an address, and that list is among the first objects.
    while id(_plugs) < end:
        _plugs = (_plugs,)  # The smallest object, which takes the first gap and keeps the earlier plugs.
