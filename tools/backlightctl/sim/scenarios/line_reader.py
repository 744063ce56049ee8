"""A script's lines, however an editor or a shell saved them."""

import codecs
import io
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from backlightctl.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))  # Byte-order marks, and DOS's end of file.


def clean(line: str) -> str:
    """Without its comment, and with single plain spaces."""
    return " ".join(line.partition("#")[0].translate(_INVISIBLE).split())


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Every line starts with an ASCII character, so without a mark its zero byte gives UTF-16 away.
    if len(start) > 1 and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"


def _decoded(stream: io.BufferedReader) -> Iterator[str]:
    text = io.TextIOWrapper(stream, _encoding(stream.peek(4)[:4]), errors="replace")
    try:
        yield from text
    finally:
        if not stream.closed:
            text.detach()  # The stream is the caller's to close.


def _checked(lines: Iterable[str], source: str) -> Iterator[str]:
    """A comment may be in any code page."""
    for number, line in enumerate(map(clean, lines), 1):
        if "\ufffd" in line or "\0" in line:
            raise UserError(f"line {number} of {source} is not plain text: save it as UTF-8")
        if line:
            yield line


def piped() -> Iterator[str]:
    """Each line of standard input, as it comes."""
    stream = getattr(sys.stdin, "buffer", None)
    return _checked(_decoded(stream) if isinstance(stream, io.BufferedReader) else sys.stdin, "the input")


def read(path: Path) -> list[str]:
    """A script's lines. The path - is standard input."""
    if str(path) == "-":
        return list(piped())
    try:
        with path.open("rb") as stream:
            return list(_checked(_decoded(stream), str(path)))
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
