"""The console's less common commands, and its advice on mistakes. Loaded on first use."""

from micropython import const

from backlight.controller import live
from backlight.json_text import to_json
from backlight.line_words import USAGE, addresses, parse_level, parse_time, parse_word
from backlight.loading import free_transient, load_extra

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight

_EXAMPLES = {"set": "40%", "fade": "80% 2s", "play": "x3 80 200ms 20 200ms", "strobe": "2ms 120Hz"}


def usage_error(command: str) -> ValueError:
    example = f", as in {command} {_EXAMPLES[command]}" if command in _EXAMPLES else ""
    return ValueError(f"usage: {command} {USAGE[command]}".strip() + example)


def unknown_error(words: list[str], names: list[str]) -> ValueError:
    word = "".join(words[:1]).rstrip(":")[:24]
    near = [each for each in USAGE if word[1:] and (each.startswith(word) or word.startswith(each))]
    if "".join(words[1:2]) in USAGE:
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
    return {"true": True, "false": False}.get(word, word) if word.isalpha() else parse_word("value", word)


def _play(backlight: Backlight, words: list[str]) -> None:
    repeat: Any = 1
    if words and words[0][0] == "x":
        repeat, words = parse_word("repeat", words[0][1:]), words[1:]
    if not words or len(words) % 2 or "+" in "".join(words) or "-" in "".join(words):
        raise usage_error("play")
    pairs = zip(words[::2], words[1::2])
    backlight.play([(parse_level(backlight, level), parse_time(ms)) for level, ms in pairs], repeat)


def call(backlight: Backlight, command: str, words: list[str]) -> str | None:
    """As `commands.call`, for those that it leaves to this."""
    if command == "help":
        return "[NAME|all] " + "; ".join([f"{each} {USAGE[each]}".strip() for each in sorted(USAGE)])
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
        return to_json(backlight.measure(parse_time(words[0]) if words else 100, *words[1:]))
    if command == "trial":
        return str(load_extra("live.trial").command(backlight, words[0]))
    if command == "reg":
        return f"0x{backlight.reg(*[_byte(word) for word in words]):02x}"
    if command == "field":
        return to_json(backlight.field(words[0], _field_value(words[1]) if words[1:] else None)).strip('"')
    if command == "play":
        _play(backlight, words)
        return None
    if words[0] == "off" and not words[1:]:
        words = ["0"]
    keep = words[1:] and words[-1] == "keep"
    words = words[:-1] if keep else words
    if words[3:]:
        raise usage_error(command)
    pulse, hz, delay = words + ["vsync", "0"][len(words) - 1 :]
    rate = None if hz == "vsync" else parse_word("hz", hz, "hz")
    more = {"keep_brightness": True} if keep else {}  # A subclass's own `strobe` may not know it.
    backlight.strobe(parse_word("pulse", pulse, "ms"), rate, parse_word("delay", delay, "ms"), **more)
    return to_json(backlight.status()["strobe"] or "off").strip('"')
