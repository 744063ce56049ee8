"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

import typer

from backlightctl.cli import check, control, demo, design, dist, emulate, flash, sim, trace
from backlightctl.errors import UserError

app = typer.Typer(
    help="Design, simulate, install and drive an LED backlight controller.\n\n"
    "Example: backlightctl flash backlight.json",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_command: Callable[..., None]
for _command in check.check, flash.flash, dist.dist:
    app.command(rich_help_panel="Install")(_command)
for _name, _command in control.COMMANDS.items():
    app.command(_name, rich_help_panel="Drive a board")(_command)
for _command in demo.demo, sim.sim, trace.trace, emulate.emulate:
    app.command(rich_help_panel="Without a board")(_command)
app.add_typer(design.app, name="design", rich_help_panel="Without a board")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit. Whatever goes wrong is one line on stderr."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words in ([], ["design"]):
        words.append("--help")
    try:
        status = typer.main.get_command(app).main(words, "backlightctl", standalone_mode=False)
    except UserError as error:
        _fail(str(error))
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "backlightctl"
        _fail(f"{error.format_message().rstrip('.')}. See {command} --help", 2)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        if os.environ.get("BACKLIGHTCTL_DEBUG"):
            raise
        _fail(f"unexpected {type(error).__name__}: {error} (BACKLIGHTCTL_DEBUG=1 shows where)")
    if status == 130:
        _fail("interrupted", 130)
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int = 1) -> NoReturn:
    line = "".join(each if each.isprintable() else "?" for each in " ".join(message.split()))
    print(f"backlightctl: {line}", file=sys.stderr)
    sys.exit(status)
