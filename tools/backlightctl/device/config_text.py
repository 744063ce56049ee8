"""Changes options in the text of a backlight.json, and leaves its comments, layout and encoding alone.

The text is JSON as the firmware reads it: see `loose_json` there. No library keeps that dialect's comments.
"""

import codecs
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_QUOTES = '"\u201c\u201d'
_TOKEN = re.compile(
    rf"""(?:[\s\ufeff]|(?:\#|`|//)[^\r\n]*|/\*.*?\*/)*+
    ([{_QUOTES}][^{_QUOTES}]*[{_QUOTES}]|'[^']*'|[][{{}}:,]|[^][\s{{}}:,\#/{_QUOTES}]+)""",
    re.VERBOSE | re.DOTALL,
)
_REST_OF_LINE = re.compile(r"(?:[ \t]|/\*[^\r\n]*?\*/)*(?:(?:#|//)[^\r\n]*)?(?=[\r\n])")


@dataclass
class _Value:
    start: int
    end: int = 0
    members: dict[str, "_Value"] = field(default_factory=dict)
    """An object's by key, or a list's by place."""
    key_start: int = 0
    comma_end: int | None = None
    """Where the comma after it ends, if it has one."""


def _token(text: str, at: int) -> re.Match[str]:
    found = _TOKEN.match(text, at)
    assert found, "the firmware has read this text"
    return found


def _read(text: str, at: int = 0) -> _Value:
    token = _token(text, at)
    value, at = _Value(token.start(1), token.end()), token.end()
    if token[1] not in ("{", "["):
        return value
    while (following := _token(text, at))[1] not in ("}", "]"):
        key = str(len(value.members))
        if token[1] == "{":
            key = "_".join(re.split(r"[\s_-]+", following[1].strip(_QUOTES + "' \t").lower()))
            at = _token(text, following.end()).end()
        value.members[key] = member = _read(text, at)
        member.key_start, at = following.start(1), member.end
        if (comma := _token(text, at))[1] == ",":
            member.comma_end = at = comma.end()
    value.end = following.end()
    return value


def _add(text: str, parent: _Value, entry: str) -> str:
    """On a line of its own if the last member has one, and otherwise after it."""
    if not parent.members:
        return text[: parent.start + 1] + entry + text[parent.start + 1 :]
    last = list(parent.members.values())[-1]
    after = last.comma_end or last.end
    before = text[:after] + ("" if last.comma_end else ",")
    entry += "," if last.comma_end else ""
    indent = re.search(r"(?:\r\n|\r|\n)[ \t]*\Z", text[: last.key_start])
    comment = _REST_OF_LINE.match(text, after)
    if indent and comment:
        return before + comment[0] + indent[0] + entry + text[comment.end() :]
    return before + (indent[0] if indent else " ") + entry + text[after:]


def _put(text: str, place: int, path: list[str], new: Any) -> str:
    top = _read(text)
    top = top.members.get("backlights", top)
    value = top.members[str(place)] if text[top.start] == "[" else top
    while path and path[0] in value.members:
        value, path = value.members[path[0]], path[1:]
    is_object = text[value.start] == "{"
    for key in reversed(path[1:] if is_object else path):
        new = {key: new}
    if path and is_object:
        return _add(text, value, f'"{path[0]}": {json.dumps(new)}')
    return text[: value.start] + json.dumps(new) + text[value.end :]


def _encoding(data: bytes) -> str:
    if data.startswith(codecs.BOM_UTF16_BE) or data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data.startswith(codecs.BOM_UTF16_LE) or data[1:2] == b"\0" else "utf-8"


def edited(data: bytes, place: int, options: Mapping[str, Any]) -> bytes:
    """With these options, by their console keys, for the backlight at this place in the file, from 0."""
    encoding = _encoding(data)
    errors = "surrogateescape" if encoding == "utf-8" else "surrogatepass"
    text = data.decode(encoding, errors)
    for key, value in options.items():
        text = _put(text, place, ["inputs", *key.split(".")] if "." in key else [key], value)
    return text.encode(encoding, errors)
