"""Imports built-in modules by their names with a u, which spares MicroPython a 3 ms search of the drive."""

import re

_NAMES = ("array", "errno", "io", "machine", "os", "select", "struct", "time")
_ANY = "|".join(_NAMES).encode()

FALLBACK = f"""\
import sys
for _ in {_NAMES}:
\ttry:
\t\t__import__("u" + _)
\texcept ImportError:
\t\tsys.modules["u" + _] = __import__(_)
""".encode()
"""Runs before the rest, since a later release may drop those names."""


def rename(source: bytes) -> bytes:
    source = re.sub(rb"(?m)^(\t*)from (%b) import " % _ANY, rb"\1from u\2 import ", source)
    return re.sub(rb"(?m)^(\t*)import (%b)$" % _ANY, rb"\1import u\2 as \2", source)
