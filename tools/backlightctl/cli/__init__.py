"""The command line. Only the command that runs is imported, so that `set` can sit behind a brightness key."""

import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

import typer

from backlightctl.cli import root
from backlightctl.errors import UserError

# By help panel, in the order of the help: each command, and its module and function in this package.
COMMANDS = {
    "Install": {
        "check": "check.check",
        "flash": "flash.flash",
        "dist": "dist.dist",
    },
    "Drive a board": {
        "set": "control.set_level",
        "get": "control.get",
        "fade": "control.fade",
        "on": "control.on",
        "off": "control.off",
        "toggle": "control.toggle",
        "send": "control.send",
        "status": "status.status",
    },
    "Without a board": {
        "demo": "demo.demo",
        "sim": "sim.sim",
        "trace": "trace.trace",
        "emulate": "emulate.emulate",
        "design": "design.app",
    },
}

if TYPE_CHECKING:
    app: typer.Typer
else:

    def __getattr__(name: str) -> object:
        if name != "app":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return root.make_app(COMMANDS)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit. Whatever goes wrong is one line on stderr."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words in ([], ["design"]):
        words.append("--help")
    try:
        status = root.run(COMMANDS, words)
    except UserError as error:
        _fail(str(error))
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except typer.TyperException as error:
        _fail(_usage_error(error, words), 2)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if os.environ.get("BACKLIGHTCTL_DEBUG"):
            raise
        _fail(f"unexpected {type(error).__name__}: {error} (BACKLIGHTCTL_DEBUG=1 shows where)")
    if status == 130:
        _fail("interrupted", 130)
    sys.exit(status if isinstance(status, int) else 0)


def _usage_error(error: typer.TyperException, words: list[str]) -> str:
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "backlightctl"
    message = error.format_message().rstrip(".")
    option = getattr(error, "option_name", "")
    if re.match(r"-[\d.]", option):  # A negative number, which the parser takes for an option
        number = next(word for word in words if word.startswith(option))
        message = f"{number} is negative, which no level or time can be"
        if command.endswith((" set", " fade")) and re.fullmatch(r"-[\d.]+%?", number):
            message += f": to dim by that much, write {number[1:].rstrip('%')}%-"
    return f"{message}. See {command} --help"


def _fail(message: str, status: int = 1) -> NoReturn:
    line = "".join(each if each.isprintable() else "?" for each in " ".join(message.split()))
    print(f"backlightctl: {line}", file=sys.stderr)
    sys.exit(status)
