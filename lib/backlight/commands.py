"""The console's language: one line in, one line out."""

from micropython import const

from backlight.controller import live
from backlight.dimming.curve import LONGEST_MS
from backlight.engine import ENGINE
from backlight.json_text import to_json
from backlight.loading import free_transient, load_extra
from backlight.options.checks import number
from backlight.options.units import parse_number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from backlight.api import Backlight

MOST_BYTES = const(256)
MOST_ERROR = const(190)

# Each command's arguments. Those in brackets can be left out.
_USAGE = {
    "set": "LEVEL",
    "fade": "LEVEL TIME",
    "on": "[TIME]",
    "off": "[TIME]",
    "toggle": "[TIME]",
    "play": "[xN] LEVEL TIME ...",
    "get": "",
    "status": "",
    "strobe": "TIME|off [HZ|vsync] [DELAY] [keep]",
    "reg": "ADDRESS [VALUE]",
    "field": "NAME [VALUE]",
    "clear": "",
    "wake": "",
    "save": "",
    "config": "[KEY|changes|save|reset] [VALUE]",
    "measure": "[TIME|pins] [JUMPER]",
    "trial": "begin|renew|end",
    "list": "",
    "help": "",
}
REQUESTS = ("set", "fade", "on", "off", "toggle", "play")
_FOR_ALL = REQUESTS + ("get", "clear", "save", "wake")
# Commands that a backlight could be named like before they were added.
_YIELDING = ("toggle", "play", "config", "wake", "measure", "trial")
_UNITS = ("%", "%-", "%+", "a", "ma", "ms", "s", "sec", "min", "h", "hz")
_EXAMPLES = {"set": "40%", "fade": "80% 2s", "play": "x3 80 200ms 20 200ms", "strobe": "2ms 120Hz"}


def percent_text(value: float) -> str:
    """To four decimals, by integers, which print alike on every port."""
    units = max(round(value * 10000), 1) if value else 0
    return f"{units // 10000}.{units % 10000:04}".rstrip("0").rstrip(".")


def _level(backlight: Backlight, word: str) -> float:
    """A percent, or a change of one: +10%, 10%+ or 10%-."""
    step = -1 if word[-1] == "-" else "+" in (word[0], word[-1])
    if word[0] == "-":
        raise ValueError("level is 0 to 100; 10%- steps down")
    if word.rstrip("+-").endswith("ma"):
        raise ValueError("wrong unit: only set takes a current, and no step of one, as in set 12mA")
    bare = word[:-1] if word[-1] in "+-" and word[0] != "+" else word
    percent = number("level", parse_number("level", bare, "%"), 0, 100)
    if step:
        return backlight.controller.stepped(backlight.level, backlight.last_lit, step * percent)
    return percent


def _time(word: str) -> float:
    ms = parse_number("time", word, "ms")
    if not 0 <= ms <= LONGEST_MS:
        raise ValueError(f"time must be from 0 to {LONGEST_MS} ms, which is 24 h, not {word}")
    return ms


def is_current(word: str) -> bool:
    return word.endswith("a") and word[0] not in "+-"


def _usage(command: str) -> ValueError:
    example = f", as in {command} {_EXAMPLES[command]}" if command in _EXAMPLES else ""
    return ValueError(f"usage: {command} {_USAGE[command]}".strip() + example)


def _unknown(words: list[str], names: list[str]) -> ValueError:
    word = "".join(words[:1]).rstrip(":")[:24]
    near = [each for each in _USAGE if word[1:] and (each.startswith(word) or word.startswith(each))]
    if "".join(words[1:2]) in _USAGE:
        advice = "This board has " + ", ".join(names)
    elif word[:1].isdigit() or word in ("brightness", "dim", "level", "step"):
        advice = "Try set 40% or set +5%"
    else:
        advice = f"Did you mean {near[0]}?" if len(near) == 1 else "Try help"
    return ValueError(f"no such command or backlight: {word!r}. {advice}")


def _byte(word: str) -> int:
    digits, base = (word[2:], 16) if word.startswith("0x") else (word, 10)
    if not 0 < len(digits) < 4 or digits.strip("0123456789abcdef"[:base]):
        raise ValueError(f"{word[:24]!r} is not a byte such as 0x80 or 128")
    return int(digits, base)


def _field_value(word: str) -> Any:
    return {"true": True, "false": False}.get(word, word) if word.isalpha() else parse_number("value", word)


def _play(backlight: Backlight, words: list[str]) -> None:
    repeat: Any = 1
    if words and words[0][0] == "x":
        repeat, words = parse_number("repeat", words[0][1:]), words[1:]
    if not words or len(words) % 2 or "+" in "".join(words) or "-" in "".join(words):
        raise _usage("play")
    pairs = zip(words[::2], words[1::2])
    backlight.play([(_level(backlight, level), _time(ms)) for level, ms in pairs], repeat)


def call(backlight: Backlight, command: str, words: list[str]) -> str | None:
    """Returns the reply, or None where that is the brightness."""
    if command == "help":
        return "[NAME|all] " + "; ".join([f"{each} {_USAGE[each]}".strip() for each in sorted(_USAGE)])
    if command == "list":
        return " ".join([f"{name}={live[index].chip}" for index, name in enumerate(addresses())])
    if command == "config":
        try:
            return str(load_extra("live.console_line").config(backlight, words))
        finally:
            free_transient()
    if command == "measure" and words == ["pins"]:
        return to_json(load_extra("measuring").pad_levels(backlight))
    if command == "measure":
        return to_json(backlight.measure(_time(words[0]) if words else 100, *words[1:]))
    if command == "trial":
        return str(load_extra("live.trial").command(backlight, words[0]))
    if command == "status":
        return to_json(backlight.status())
    if command == "reg":
        return f"0x{backlight.reg(*[_byte(word) for word in words]):02x}"
    if command == "field":
        return to_json(backlight.field(words[0], _field_value(words[1]) if words[1:] else None)).strip('"')
    if command == "strobe":
        if words[0] == "off" and not words[1:]:
            words = ["0"]
        keep = words[1:] and words[-1] == "keep"
        words = words[:-1] if keep else words
        if words[3:]:
            raise _usage(command)
        pulse, hz, delay = words + ["vsync", "0"][len(words) - 1 :]
        rate = None if hz == "vsync" else parse_number("hz", hz, "hz")
        more = {"keep_brightness": True} if keep else {}  # A subclass's own `strobe` may not know it.
        backlight.strobe(parse_number("pulse", pulse, "ms"), rate, parse_number("delay", delay, "ms"), **more)
        return to_json(backlight.status()["strobe"] or "off").strip('"')

    if command == "set" and is_current(words[0]):
        backlight.set_current(parse_number("current", words[0], "ma"))
    elif command in ("set", "fade"):
        level, ms = _level(backlight, words[0]), _time(words[1]) if words[1:] else 0
        if words[0][-1] != "-" or backlight.controller.latest().asks_for_light():  # A fade to off goes on.
            backlight.fade(level, ms)
    elif command == "play":
        _play(backlight, words)
    elif command != "get":
        getattr(backlight, command)(*[_time(word) for word in words])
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


def addresses() -> list[str]:
    return [each.name or str(index + 1) for index, each in enumerate(live)]


def first_words() -> list[str]:
    return list(_USAGE) + addresses() + ["all"]


def parse(backlight: Backlight, line: str | bytes) -> tuple[list[Backlight], str, list[str]]:
    """The backlights that a line is for, its command, and that command's arguments."""
    names, words = addresses(), _words(line)
    targets = [backlight]
    is_address = words and (
        words[0] not in _USAGE
        or (words[0] in _YIELDING and words[0] in names and "".join(words[1:2]) in _USAGE)
    )
    address = words[0].rstrip(":") if is_address else ""
    if address in names or address == "all":
        targets = (live or targets) if address == "all" else [live[names.index(address)]]
        words = words[1:]
    if not words or words[0] not in _USAGE:
        raise _unknown(words, names)
    command, words = words[0], words[1:]
    usage = _USAGE[command].split()
    if command not in ("play", "config") and not len(usage) - _USAGE[command].count("[") <= len(words) <= len(
        usage
    ):
        raise _usage(command)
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
    yield reply
