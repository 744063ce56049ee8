"""The command line. Only the command that runs is imported, and it imports what it needs as it runs."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from backlightctl.cli import pipes, shortcut
from backlightctl.errors import UsageError, UserError

# By help panel, in the order of the help: each command, and its module and function in this package.
COMMANDS = {
    "Describe and wire a panel": {
        "init": "init.init",
        "check": "check.check",
        "wiring": "wiring.wiring",
        "design": "design.app",
        "schema": "init.schema",
        "overlay": "overlay.overlay",
    },
    "Install the firmware": {
        "flash": "flash.flash",
        "uf2": "uf2.uf2",
        "dist": "dist.dist",
        "examples": "dist.examples",
        "uninstall": "flash.uninstall",
    },
    "Test and tune": {
        "selftest": "selftest.selftest",
        "tune": "tune.tune",
        "config": "config.config",
        "measure": "selftest.measure",
        "report": "selftest.report",
    },
    "Set the light": {
        "set": "control.set_level",
        "get": "control.get",
        "fade": "control.fade",
        "on": "control.on",
        "off": "control.off",
        "toggle": "control.toggle",
        "send": "control.send",
        "status": "status.status",
    },
    "Try it without a board": {
        "demo": "demo.demo",
        "sim": "sim.sim",
        "trace": "trace.trace",
        "emulate": "emulate.emulate",
    },
}

_ENDLESS = ("sim", "emulate")

if TYPE_CHECKING:
    import typer

    app: typer.Typer
else:

    def __getattr__(name: str) -> object:
        if name != "app":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from backlightctl.cli import root

        return root.make_app(COMMANDS)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit. Whatever goes wrong is one line on stderr."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    names = [word for word in map(str.lower, words) if any(word in panel for panel in COMMANDS.values())]
    output = pipes.guard(stop=bool(names) and names[0] in _ENDLESS)
    try:
        status = _run(words)
    except UserError as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except KeyboardInterrupt:
        status = 130
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if os.environ.get("BACKLIGHTCTL_DEBUG"):
            raise
        _fail(f"unexpected {type(error).__name__}: {error} (BACKLIGHTCTL_DEBUG=1 shows where)")
    finally:
        output.stop = False
    if output.stopped:
        status = 0
    if status == 130:
        _fail("interrupted", 130)
    sys.exit(status)


def _run(words: list[str]) -> int:
    if request := shortcut.read(words):
        shortcut.run(request)
        return 0
    from backlightctl.cli import root

    return root.run(COMMANDS, words)


def _fail(message: str, status: int = 1) -> NoReturn:
    line = "".join(each if each.isprintable() else "?" for each in " ".join(message.split()))
    print(f"backlightctl: {line}", file=sys.stderr)
    sys.exit(status)
