"""The console's language: one line in, one line out."""

from micropython import const

from backlight.controller import live
from backlight.engine import ENGINE
from backlight.json_text import to_json
from backlight.line_words import IS_TIGHT, USAGE, addresses, parse_level, parse_time, parse_word
from backlight.loading import load, unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from backlight.api import Backlight

MOST_BYTES = const(256)
MOST_ERROR = const(190)

REQUESTS = ("set", "fade", "on", "off", "toggle", "play")
_FOR_ALL = REQUESTS + ("get", "clear", "save", "wake")
# Commands that a backlight could be named like before they were added.
_YIELDING = ("toggle", "play", "config", "wake", "measure", "trial")
_UNITS = ("%", "%-", "%+", "a", "ma", "ms", "s", "sec", "min", "h", "hz")


def percent_text(value: float) -> str:
    """To four decimals, by integers, which print alike on every port."""
    units = max(round(value * 10000), 1) if value else 0
    return f"{units // 10000}.{units % 10000:04}".rstrip("0").rstrip(".")


def is_current(word: str) -> bool:
    return word.endswith("a") and word[0] not in "+-"


def call(backlight: Backlight, command: str, words: list[str]) -> str | None:
    """Returns the reply, or None where that is the brightness."""
    if command == "status":
        return to_json(backlight.status())
    if command == "set" and is_current(words[0]):
        backlight.set_current(parse_word("current", words[0], "ma"))
    elif command in ("set", "fade"):
        level, ms = parse_level(backlight, words[0]), parse_time(words[1]) if words[1:] else 0
        if words[0][-1] != "-" or backlight.controller.latest().asks_for_light():  # A fade to off goes on.
            backlight.fade(level, ms)
    elif command == "play" or (command in USAGE and command not in _FOR_ALL):
        reply: str | None = load("rare_lines").call(backlight, command, words)
        return reply
    elif command != "get":
        getattr(backlight, command)(*[parse_time(word) for word in words])
    return None


def _words(line: str | bytes) -> list[str]:
    """In lower case, with each unit joined to its number."""
    if not isinstance(line, (str, bytes, bytearray)):
        raise ValueError("the line is not plain text")
    head = line[: MOST_BYTES + 2]
    data = (head.encode() if isinstance(head, str) else bytes(head)).rstrip(b"\r\n").replace(b"\t", b" ")
    if len(data) > MOST_BYTES or len(line) > len(head):
        raise ValueError(f"the line is over {MOST_BYTES} bytes")
    if data and (min(data) < 32 or max(data) > 126):
        raise ValueError("the line is not plain text")
    words: list[str] = []
    for word in data.decode().lower().split():
        if word in _UNITS and words and words[-1][-1].isdigit():
            words[-1] += word
        else:
            words.append(word)
    return words


def first_words() -> list[str]:
    return list(USAGE) + addresses() + ["all"]


def parse(backlight: Backlight, line: str | bytes) -> tuple[list[Backlight], str, list[str]]:
    """The backlights that a line is for, its command, and that command's arguments."""
    names, words = addresses(), _words(line)
    targets = [backlight]
    is_address = words and (
        words[0] not in USAGE
        or (words[0] in _YIELDING and words[0] in names and "".join(words[1:2]) in USAGE)
    )
    address = words[0].rstrip(":") if is_address else ""
    if address in names or address == "all":
        targets = (live or targets) if address == "all" else [live[names.index(address)]]
        words = words[1:]
    if not words or words[0] not in USAGE:
        raise load("rare_lines").unknown_error(words, names)
    command, words = words[0], words[1:]
    usage = USAGE[command].split()
    if command not in ("play", "config") and not len(usage) - USAGE[command].count("[") <= len(words) <= len(
        usage
    ):
        raise load("rare_lines").usage_error(command)
    if command in ("help", "list"):
        return [backlight], command, words
    # Only what every chip has can go to all, so that no line is obeyed by some and refused by others.
    if address == "all" and (command not in _FOR_ALL or is_current("".join(words[:1]))):
        raise ValueError("that is not for all: name one backlight")
    return targets, command, words


def _post(targets: list[Backlight], command: str, words: list[str]) -> None:
    """Ask them all before any obeys, so that they move together."""
    ENGINE.together(lambda: [call(target, command, words) for target in targets])


def run(backlight: Backlight, line: str | bytes) -> Iterator[str]:
    """Yields the reply. A line that names no backlight goes to this one.

    It is a generator so that its large frame stays off CircuitPython's stack, of which a fade needs most.
    """
    try:
        targets, command, words = parse(backlight, line)
        is_request = command in REQUESTS and not is_current("".join(words[:1]))
        if is_request:
            _post(targets, command, words)
        replies, failure = [], None
        for target in targets:
            try:
                if is_request:
                    target.controller.obey()
                reply = None if is_request else call(target, command, words)
                replies.append(percent_text(target.brightness) if reply is None else reply)
            except OSError as error:
                failure = failure or error  # One dead chip does not hold up the rest.
        if failure:
            raise failure
        reply = "ok " + " ".join(replies)
    except (ValueError, OSError) as error:
        reply = f"error: {error}"[:MOST_ERROR]
    finally:
        if IS_TIGHT:
            unload("rare_lines")
            unload("status")
            unload("options.units")
    yield reply
