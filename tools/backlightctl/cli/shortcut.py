"""The commands that sit behind a brightness key, without typer: loading that costs more than all the rest.

`read` knows only their plain forms. Help, mistakes and the rest go to the full parser, in control.py.
"""

import json
from typing import NamedTuple

# Each command's arguments, as their defaults. None stands for one that must be given.
_ARGUMENTS: dict[str, list[str | None]] = {
    "set": [None],
    "get": [],
    "fade": [None, "500ms"],
    "on": ["0"],
    "off": ["0"],
    "toggle": ["0"],
}
_VALUES = {"--device": "device", "-d": "device", "--name": "name", "-n": "name", "--baud": "baud"}


class Request(NamedTuple):
    command: str
    arguments: list[str]
    device: str | None
    name: str | None
    as_json: bool
    wait: bool = False
    baud: int | None = None


def read(words: list[str]) -> Request | None:
    plain: list[str] = []
    values: dict[str, str] = {}
    flags = set()
    rest = words[::-1]
    while rest:
        word = rest.pop()
        option, equals, value = word.partition("=") if word.startswith("--") else (word, "", "")
        if option in _VALUES and (equals or rest) and (plain or _VALUES[option] != "name"):
            values[_VALUES[option]] = value if equals else rest.pop()
        elif plain and (word == "--json" or (word == "--wait" and plain[0] not in ("set", "get"))):
            flags.add(word)
        elif word.startswith("-"):
            return None
        else:
            plain.append(word)
    if not plain or plain[0] not in _ARGUMENTS:
        return None
    command, *given = plain
    defaults = _ARGUMENTS[command]
    arguments = [each for each in given + defaults[len(given) :] if each is not None]
    if len(arguments) != len(defaults):
        return None
    device, name, baud = values.get("device"), values.get("name"), values.get("baud")
    if baud is not None and not baud.isdecimal():
        return None
    return Request(
        command, arguments, device, name, "--json" in flags, "--wait" in flags, int(baud) if baud else None
    )


def run(request: Request) -> None:
    """Print the brightness that the board replies with."""
    from backlightctl.device.remote import Remote

    with Remote(request.device, request.name, baud=request.baud) as remote:
        level = getattr(remote, request.command)(*request.arguments)
        if request.wait:
            remote.wait()
    if not isinstance(level, dict):
        print(json.dumps({"brightness": level}) if request.as_json else level)
    elif request.as_json:
        print(json.dumps({name: {"brightness": each} for name, each in level.items()}))
    else:
        print("\n".join(f"{name} {each}" for name, each in level.items()))
