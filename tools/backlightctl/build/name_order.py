"""Puts a compiled file's table of names in the order that takes the least room.

The compiler numbers names as it meets them, and the code spends one byte on each use of the first 128, and
two on any other. So the most used should come first. Sorted runs of names also deflate well.
"""

import ast
import builtins
import keyword
from collections import Counter
from collections.abc import Iterator

from backlightctl.build import mpy_format

_CHEAP = 126  # The file's own name and "<module>" have the first two numbers.
_LONGEST_TEXT = 10  # The compiler keeps a longer one among the constants.
_BUILT_INS = {*dir(builtins)} - {"range", "super"}  # Those two mostly become instructions.


def _uses(node: ast.AST, own: set[str]) -> Iterator[str]:
    """Close enough: a name that is miscounted costs a byte or two, and changes nothing else."""
    match node:
        case ast.FunctionDef(decorator_list=[ast.Attribute(ast.Name("micropython"))]):
            return
        case ast.Attribute(_, name) | ast.arg(name) | ast.keyword(str(name)) | ast.alias(name):
            yield name
        case ast.FunctionDef(name) | ast.ClassDef(name):
            yield from (name, name)
        case ast.Name(name) if name in own or name in _BUILT_INS:
            yield name
        case ast.Constant(str(text)) if len(text) <= _LONGEST_TEXT:
            yield text
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.Constant) and isinstance(node, ast.Tuple | ast.JoinedStr)):
            yield from _uses(child, own)


def _is_a_name(text: str) -> bool:
    return text.isascii() and text.isidentifier() and not keyword.iskeyword(text) and text != "__debug__"


def ordered(source: bytes, compiled: bytes) -> bytes:
    """The source, after a line that is never run and leaves no code, but names everything in order."""
    spelt = {name[1:-1].decode() for name in mpy_format.parts(compiled).names if mpy_format.is_spelt(name)}
    counts = Counter(_uses(ast.parse(source), spelt))
    names = [name for name, _ in counts.most_common()] + sorted(filter(_is_a_name, spelt - {*counts}))

    def place(name: str) -> tuple[bool, bool, int, str]:
        return name not in spelt, not name.startswith("_"), len(name), name

    names = sorted(names[:_CHEAP], key=place) + sorted(names[_CHEAP:], key=place)
    mentions = "".join(f".{name}" if _is_a_name(name) else f"[{name!r}]" for name in names)
    return f"while 1:\n\tbreak\n\t(){mentions}\n".encode() + source
