"""JSON as people save it: with a byte-order mark, in UTF-16, with comments, fences and trailing commas.

Keys come back in lower case. Numbers come back as text, for `units` to read.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True

_MOST_DEPTH = const(8)

# A byte-order mark, a no-break space, both mus, both omegas, and a word processor's quotes.
_LOOKALIKES = {
    0xFEFF: "",
    0xA0: " ",
    0xB5: "u",
    0x3BC: "u",
    0x3A9: "ohm",
    0x2126: "ohm",
    0x201C: '"',
    0x201D: '"',
}
_LITERALS = {"true": True, "false": False, "null": None}
_ENDS_WORD = b' \t\n{}[]:,"#/'


def _as_ascii(data: bytes) -> bytes:
    """Other characters can only matter in comments, so they become question marks."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in data[:2]:
        high = 0 if data[0] in (0, 0xFE) else 1
        wide, narrow = data, bytearray()
        for index in range(0, len(wide) - 1, 2):
            unit = wide[index + high] << 8 | wide[index + 1 - high]
            narrow.extend(chr(63 if 0xD800 <= unit < 0xE000 else unit).encode())
        data = bytes(narrow)
    if data and max(data) > 126:
        for code, meant in _LOOKALIKES.items():
            data = data.replace(chr(code).encode(), meant.encode())
        data = bytes(byte if byte < 127 else 63 for byte in data)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def fail(self, problem: str) -> ValueError:
        line = self._data.count(b"\n", 0, self._at) + 1
        return ValueError(f"line {line}: {problem}")

    def peek(self) -> bytes:
        """The next character that is neither space nor comment; empty at the end."""
        data = self._data
        while True:
            first = data[self._at : self._at + 1]
            if first in (b"#", b"`") or data.startswith(b"//", self._at):
                self._at = data.find(b"\n", self._at) % (len(data) + 1)
            elif data.startswith(b"/*", self._at):
                self._at = self._find(b"*/", self._at + 2) + 2
            elif first and first in b" \t\n":
                self._at += 1
            else:
                return first

    def _find(self, mark: bytes, start: int) -> int:
        found = self._data.find(mark, start)
        if found < 0:
            raise self.fail(f"the file is cut off: no closing {mark.decode()}")
        return found

    def _take(self, mark: bytes) -> bool:
        found = self.peek()
        if not found:
            raise self.fail("the file is cut off")
        self._at += found == mark
        return found == mark

    def _text(self) -> str:
        """A quoted string, or a bare word."""
        data = self._data
        quote = b"'" if self.peek() == b"'" else b'"'
        if self._take(quote):
            start, end = self._at, self._find(quote, self._at)
            if b"\n" in data[start:end]:
                raise self.fail("a quote is not closed")
            self._at = end + 1
        else:
            start = end = self._at
            while data[end : end + 1] not in _ENDS_WORD:
                end += 1
            if end == start:
                raise self.fail(f"unexpected {chr(data[end])!r}")
            self._at = end
        text = data[start:end].decode().replace("\t", " ")
        if "\\" in text:
            text = text.replace("\\t", " ")
            for code, meant in _LOOKALIKES.items():
                text = text.replace(f"\\u{code:04x}", meant).replace(f"\\u{code:04X}", meant)
        if text and min(text) < " ":
            raise self.fail("this is not text")
        return text.strip()

    def value(self, depth: int) -> Any:
        is_list = self._take(b"[")
        if not (is_list or self._take(b"{")):
            text = self._text()
            return _LITERALS.get(text.lower(), text)
        if depth == _MOST_DEPTH:
            raise self.fail(f"nested over {_MOST_DEPTH} deep")
        close = b"]" if is_list else b"}"
        items: Any = [] if is_list else {}
        while not self._take(close):
            if is_list:
                items.append(self.value(depth + 1))
            else:
                key = "_".join(self._text().lower().replace("-", " ").replace("_", " ").split())
                if not self._take(b":"):
                    comma = " (a comma in a number is ambiguous)" if key[:1].isdigit() else ""
                    raise self.fail(f"no colon after {key[:24]!r}{comma}")
                if key in items:
                    raise self.fail(f"duplicate key {key[:24]!r}")
                items[key] = self.value(depth + 1)
            if not self._take(b",") and self.peek() != close:
                raise self.fail(f"a comma or {close.decode()} is missing")
        return items


def decode(data: bytes) -> Any:
    reader = _Reader(_as_ascii(data))
    if not reader.peek():
        raise ValueError("the file is empty")
    value = reader.value(0)
    if reader.peek():
        raise reader.fail("there is more after the end")
    return value
