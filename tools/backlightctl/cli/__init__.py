"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import NoReturn

import typer

from backlightctl.cli import design
from backlightctl.errors import UserError

app = typer.Typer(
    help="Design, simulate, install and drive an LED backlight controller.\n\n"
    "Example: backlightctl flash backlight.json",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _name in "check", "flash", "dist", "demo", "sim", "trace", "emulate":
    if find_spec(f"backlightctl.cli.{_name}"):
        app.command()(getattr(import_module(f"backlightctl.cli.{_name}"), _name))
app.add_typer(design.app, name="design")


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
