"""Deflates the package's compiled files into one archive, as `lib/backlight/packed.py` describes.

An STM32's internal drive has about 41 KB for the firmware. This saves a third, and every partly used cluster.
"""

import functools
import zlib
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import pairwise

from backlightctl.build import mpy_format, texts, thorough_deflate

MAIN = "main"
"""What the package's own `__init__` is called in the archive."""
EXPORTS = f"""
from backlight import {MAIN}
globals().update({MAIN}.__dict__, __name__="backlight")
""".encode()
"""`import *` would leave out the short names."""

# As in the loader. Reading a file takes a window of this size from the board's heap, in one piece. A larger
# one saves little, and the heap of a running Black Pill has no gap for it.
_START = 1324
_WINDOW_BITS = 11
_PRIMER_BYTES = 1280
_BLOCK_BYTES = 5000  # A longer piece gains from new codes.

_STORED_BYTE = b"\x01\x00\xfe\xff"  # The length of a stored block of one byte, and its complement


def _deflate(data: bytes, primer: bytes = b"", cuts: Collection[int] = (), memory_level: int = 8) -> bytes:
    """With no end. A new block, with codes of its own, starts at each cut. The memory level caps its length.

    The last byte is in a stored block, so that the board has then read these bytes and no bit more.
    """
    packer = zlib.compressobj(9, zlib.DEFLATED, -_WINDOW_BITS, memory_level, zdict=primer)
    pieces = [data[start:end] for start, end in pairwise((0, *cuts, len(data) - 1))]
    blocks = [packer.compress(piece) + packer.flush(zlib.Z_BLOCK) for piece in pieces[:-1]]
    blocks += [
        packer.compress(pieces[-1]) + packer.flush(zlib.Z_SYNC_FLUSH)
    ]  # It adds an empty stored block.
    return b"".join(blocks)[: -len(_STORED_BYTE)] + _STORED_BYTE + data[-1:]


def _deflate_thoroughly(data: bytes, primer: bytes = b"", cuts: Collection[int] = ()) -> bytes:
    """As `_deflate`. zlib checks it."""
    starts = [
        start + (end - start) * part // parts
        for start, end in pairwise((0, *cuts, len(data)))
        for parts in [-((start - end) // _BLOCK_BYTES)]
        for part in range(parts)
    ]
    blocks = thorough_deflate.blocks(data[:-1], primer, starts[1:], 1 << _WINDOW_BITS)
    deflated = blocks + _STORED_BYTE + data[-1:]
    if zlib.decompressobj(-_WINDOW_BITS, primer).decompress(deflated) != data:
        raise ValueError("a file was deflated wrongly")
    return deflated


@functools.cache
def _smallest(compiled: bytes, primer: bytes, is_thorough: bool) -> bytes:
    """Names, texts and code are unlike each other, but in a small file a block costs more than it saves."""
    _, constants_at, code_at = mpy_format.parts(compiled)
    choices = (), (code_at,), (constants_at, code_at)
    ways = [(_deflate(compiled, primer, cuts, level), cuts) for cuts in choices for level in (5, 8)]
    deflated, cuts = min(ways, key=lambda way: len(way[0]))
    return min(deflated, _deflate_thoroughly(compiled, primer, cuts), key=len) if is_thorough else deflated


def _primer(modules: Collection[bytes]) -> bytes:
    """The names that the most files have, in the order that `name_order` gives them."""
    counts = Counter(name for compiled in modules for name in mpy_format.parts(compiled).names)
    chosen, room = set(), _PRIMER_BYTES
    for name, count in counts.most_common():
        if count > 1 and 3 < len(name) <= room:
            chosen.add(name)
            room -= len(name)
    return bytes(room) + b"".join(sorted(chosen, key=lambda name: (name[1:2] != b"_", name)))


def archive(
    loader: bytes, modules: Mapping[str, bytes], lines: Collection[str] = (), is_thorough: bool = False
) -> bytes:
    """`lines` are the texts that were taken out of the modules. Being thorough takes seconds."""
    deflate = _deflate_thoroughly if is_thorough else _deflate
    if len(loader) > _START:
        raise ValueError(f"the loader takes {len(loader)} bytes, but the archive starts at {_START}")
    primer = _primer(modules.values())
    text = "".join(line + "\n" for line in lines).encode() or b"\n"
    parts = {
        name.removesuffix(".mpy"): (len(data), _smallest(data, primer, is_thorough))
        for name, data in modules.items()
    }
    parts[texts.FILE] = len(text), deflate(text, primer)
    index, body = "", deflate(primer)
    for name, (size, deflated) in sorted(parts.items()):
        index += f" {name}={len(body)},{size}"
        body += deflated
    return loader.ljust(_START, b"\0") + zlib.compress(index.encode(), 9, -_WINDOW_BITS) + body
