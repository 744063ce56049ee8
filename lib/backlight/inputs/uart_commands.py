"""Console lines in the background, where nothing may sleep, touch a file or take long.

A line is run a step at a time. One that cannot be is left for the main program's `poll`, or for the prompt.
"""

from micropython import const

from backlight.commands import (
    MOST_ERROR,
    REQUESTS,
    call,
    first_words,
    is_current,
    parse,
    percent_text,
)
from backlight.json_text import to_json
from backlight.loading import load
from backlight.storage.saved_level import store  # type: ignore[attr-defined]

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from backlight.api import Backlight
    from backlight.ports.contract import Port

    Steps = Generator[int, None, str]
    """Yields the milliseconds to let pass, and returns the reply."""

_STEP_MS = const(2)
_LOOK_MS = const(10)
_PATIENCE_MS = const(1000)

_QUICK = ("get", "list", "help", "wake")

# Calls load these on first use, which would be too late.
load("status")
load("rare_lines")
load("dimming.sequence")


def could_begin_a_line(text: bytes) -> bool:
    if min(text) < 9 or max(text) > 126:
        return False
    first = "".join(text.decode().lower().split()[:1]).rstrip(":")
    return any([word.startswith(first) for word in first_words()])


def answer(backlight: Backlight, port: Port, line: bytes) -> Steps:
    """What `commands.run` does in one go."""
    try:
        targets, command, words = parse(backlight, line)
        if command == "status":
            return (yield from _status(targets[0]))
        if command == "save":
            command = "save_soon"
        elif command not in _QUICK and not _only_asks(targets[0], command, words):
            return (yield from _in_foreground(backlight, port, line, command))
        replies = []
        for target in targets:
            replies.append(call(target, command, words))
        for target in targets if command in REQUESTS else ():
            while target.controller.is_working() and not target.closed:
                yield _STEP_MS
            if target.controller.error:
                raise target.controller.error
        levels = [percent_text(target.brightness) for target in targets]
        return "ok " + (replies[0] or " ".join(levels))
    except (ValueError, OSError) as error:
        return f"error: {error}"[:MOST_ERROR]


def _only_asks(backlight: Backlight, command: str, words: list[str]) -> bool:
    """Whether it is just a request for light. A current must wait for a strobe to lock."""
    return command in REQUESTS and not (is_current("".join(words[:1])) and backlight.status().get("strobe"))


def _status(backlight: Backlight) -> Steps:
    yield _STEP_MS
    status, pairs = backlight.status(), []
    for key in sorted(status):
        yield _STEP_MS
        pairs.append(f'"{key}": {to_json(status[key])}')
    return "ok {" + ", ".join(pairs) + "}"


def _in_foreground(backlight: Backlight, port: Port, line: bytes, command: str) -> Steps:
    """The line stays in `waiting` until it is run or refused, so it is never both."""
    waiting, replies, began = [line], [], port.ticks_ms()

    def run() -> None:
        if waiting and port.since(began) < _PATIENCE_MS and not backlight.closed:
            reply = "error: it was interrupted"
            try:
                reply = backlight.command(waiting.pop())
            finally:
                replies.append(reply)

    backlight.controller.chore = run
    while not replies:
        if waiting and port.since(began) >= _PATIENCE_MS:
            waiting.pop()
            replies.append(
                f"error: {command} cannot run in the background: the board's program must call poll()"
            )
        elif waiting:
            store.at_prompt(run)
        yield _LOOK_MS
    backlight.controller.chore = None
    return replies[0]
