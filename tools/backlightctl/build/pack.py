"""Deflates the package's compiled files into one archive, which `lib/backlight/packed.py` mounts.

An STM32's internal drive has about 41 KB for the firmware. This saves a third, and every partly used cluster.
"""

import zlib
from collections.abc import Mapping

MAIN = "main"
"""What the package's own `__init__` is called in the archive."""
EXPORTS = f"""
from backlight import {MAIN}
globals().update({MAIN}.__dict__, __name__="backlight")
""".encode()
"""`import *` would leave out the short names."""

# As in the loader. Reading a file takes a window of this size from the board's heap.
_START = 840
_WINDOW_BITS = 11


def _deflate(data: bytes) -> bytes:
    """The memory level sets how long a block is, and the best length differs from file to file."""
    packers = [zlib.compressobj(9, zlib.DEFLATED, -_WINDOW_BITS, level) for level in range(3, 10)]
    return min((packer.compress(data) + packer.flush() for packer in packers), key=len)


def archive(loader: bytes, modules: Mapping[str, bytes]) -> bytes:
    if len(loader) > _START:
        raise ValueError(f"the loader takes {len(loader)} bytes, but the archive starts at {_START}")
    index, body = "", b""
    for name, data in sorted(modules.items()):
        index += f" {name.removesuffix('.mpy')}={len(body)}"
        body += _deflate(data)
    return loader.ljust(_START, b"\0") + f"{index}\n".encode() + body
