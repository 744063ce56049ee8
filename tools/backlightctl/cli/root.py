"""The top of the command line: its own options, and mounting the commands."""

import difflib
import importlib
import re
from collections.abc import Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperGroup, TyperOption

from backlightctl.cli.options import Baud, Device
from backlightctl.errors import UsageError

Panels = Mapping[str, Mapping[str, str]]

_HELP = ["-h", "--help"]
# What people try as a command, and what does that here.
_INSTEAD = {"help": "--help", "version": "--version", "install": "flash FILE"}
_INSTEAD |= dict.fromkeys(("brightness", "dim", "level", "step"), "set 40% or set +5%")
_INSTEAD |= {line: f"send {line}" for line in ("list", "play", "save", "clear", "strobe", "reg", "field")}


def _print_version(asked: bool) -> None:
    if asked:
        from backlightctl.build import payload

        typer.echo(f"backlightctl {payload.version()}")
        raise typer.Exit


def _options(
    context: typer.Context,
    device: Device = None,
    baud: Baud = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design, simulate, install and drive an LED backlight controller.

    Start with `backlightctl init`. Each command has its own --help.
    """
    context.default_map = {str(context.invoked_subcommand): {"device": device, "baud": baud}}


class _Overview(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Each command shows the example from its own help. A shell's completion must not get that line."""
        for command in self.commands.values():
            text = command.help or ""
            summary = " ".join(text.partition("\n\n")[0].split())
            example = text.partition("Example: ")[2].partition("\n")[0]
            command.short_help = f"{summary}\n[dim]{example}[/dim]"
        super().format_help(ctx, formatter)


def make_app(panels: Panels, only: str | None = None) -> typer.Typer:
    """With every command, or only this one."""
    app = typer.Typer(
        cls=_Overview,
        callback=_options,
        add_completion=only is None,
        context_settings={"help_option_names": _HELP, "token_normalize_func": str.lower},
    )
    for panel, commands in panels.items():
        for name in [name for name in commands if only in (None, name)]:
            module, _, attribute = commands[name].partition(".")
            command = getattr(importlib.import_module(f"backlightctl.cli.{module}"), attribute)
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name, rich_help_panel=panel)
            else:
                app.command(name, rich_help_panel=panel)(command)
    return app


def _name_values(command: Any) -> None:
    """In the help, a flag shows no value and an option shows its own name, in place of a Python type."""
    for option in command.get_params(typer.Context(command, help_option_names=_HELP)):
        if isinstance(option, TyperOption) and option.metavar is None:
            option.metavar = "" if option.is_flag else option.opts[0].lstrip("-").upper()
    for each in command.commands.values() if isinstance(command, TyperGroup) else []:
        _name_values(each)


def run(panels: Panels, words: list[str]) -> int:
    """Returns the exit status."""
    if words in ([], ["design"]):
        words = [*words, "--help"]
    rest = words[2:] if words[0] in ("-d", "--device") else words
    only = next((name for commands in panels.values() for name in commands if [name] == rest[:1]), None)
    command = typer.main.get_command(make_app(panels, only))
    _name_values(command)
    try:
        status = command.main(words, "backlightctl", standalone_mode=False)
    except typer.Abort:
        raise KeyboardInterrupt from None
    except typer.TyperException as error:
        raise UsageError(_usage_error(error, words, panels)) from None
    return status if isinstance(status, int) else 0


def _usage_error(error: typer.TyperException, words: list[str], panels: Panels) -> str:
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "backlightctl"
    message = error.format_message().rstrip(".")
    option = getattr(error, "option_name", "")
    if re.match(r"-[\d.]", option):  # A negative number, which the parser takes for an option
        number = next(word for word in words if word.startswith(option))
        message = f"{number} is negative, which no level or time can be"
        if command.endswith((" set", " fade")) and re.fullmatch(r"-[\d.]+%?", number):
            message += f": to dim by that much, write {number[1:].rstrip('%')}%-"
    elif command == "backlightctl" and option in ("-n", "--name", "--json", "--wait"):
        message = f"{option} goes after the command, as in: off --name left --wait --json"
    elif command == "backlightctl" and (unknown := re.match(r"No such command '(.*?)'", message)):
        message = unknown[0] + _guess(unknown[1].lower(), [name for each in panels.values() for name in each])
    elif command == "backlightctl design" and message.lower().startswith("no such command 'pwm'"):
        message = 'pwm has no parts to size: write {"chip": "pwm", "restore": "off"} in backlight.json'
    return f"{message}{'' if message.endswith('?') else '.'} See {command} --help"


def _guess(word: str, commands: list[str]) -> str:
    """The parser's own guesses are wild."""
    if word in _INSTEAD or word[:1].isdigit():
        return f": try {_INSTEAD.get(word, 'set ' + word)}"
    near = [each for each in commands if each.startswith(word)] or difflib.get_close_matches(
        word, commands, 1, 0.75
    )
    return f". Did you mean {near[0]}?" if len(near) == 1 else ""
