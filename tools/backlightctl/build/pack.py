"""Deflates the package's compiled files into one archive, which `lib/backlight/packed.py` mounts.

An STM32's internal drive has about 41 KB for the firmware. This saves a third, and every partly used cluster.
"""

import zlib
from collections.abc import Mapping

ARCHIVE = "modules.z"
MAIN = "main"
"""What the package's own `__init__` is called in the archive."""
EXPORTS = f"""
from backlight import {MAIN}
globals().update({MAIN}.__dict__, __name__="backlight")
""".encode()
"""`import *` would leave out the short names."""

_WINDOW_BITS = 10  # Reading a file takes a window of this size from the board's heap.


def archive(files: Mapping[str, bytes]) -> bytes:
    index, body = "", b""
    for name, data in sorted(files.items()):
        index += f" {name}={len(body)}"
        body += zlib.compress(data, 9, _WINDOW_BITS)
    return f"{index}\n".encode() + body
