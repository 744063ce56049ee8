"""`backlightctl emulate [FILE]`."""

import contextlib
import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backlightctl.errors import UserError

if TYPE_CHECKING:
    from backlightctl.sim.panel import Panel

_DEFAULT = b'{"chip": "anx6934", "riset_ohm": 61450}\n'
_WINDOW_NS = 100_000_000
_SENSOR_MEMORY_NS = 1_000_000_000  # A sensor that sees the panel asks about its past.
_BOOT_MS = 20_000


def _report(name: str, panel: "Panel", shown_ma: float = -1, shown_violations: int = 0) -> None:
    """Print the modelled current if it has moved, and look again after a while."""
    now_ns = panel.catch_up()
    ma = panel.mean_ma(now_ns - _WINDOW_NS, now_ns)
    if abs(ma - shown_ma) > 0.01 * max(ma, shown_ma):
        typer.echo(f"{now_ns / 1e9:8.1f} s  backlight {name}: {ma:.4g} mA a string")
        shown_ma = ma
    violations = panel.violations
    for violation in violations[shown_violations:]:
        typer.echo(f"{now_ns / 1e9:8.1f} s  backlight {name}: {violation}")
    panel.model.forget(now_ns - _SENSOR_MEMORY_NS)
    panel.board.call_at(now_ns + _WINDOW_NS, lambda: _report(name, panel, shown_ma, len(violations)))


def emulate(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A configuration. Default: an ANX6934.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. 0 picks a free one.")] = 0,
    unknown: Annotated[
        bool,
        typer.Option("--unknown-panel", help="Give the chip pwm a converter for `tune` to find out about."),
    ] = False,
) -> None:
    """Run the firmware on official MicroPython, on an emulated Pico with modelled chips.

    Example: backlightctl emulate backlight.json --port 4000
    """
    from rich.console import Console

    from backlightctl.build import payload
    from backlightctl.sim.configuration import NAME, check_configuration, read_configuration
    from backlightctl.sim.emulators.images import ImageMissing
    from backlightctl.sim.emulators.pico import EmulatedPico, serve
    from backlightctl.sim.panel import Panel
    from backlightctl.sim.unknown_panel import unknown_panel

    found = read_configuration(file, "pico") if file else check_configuration(_DEFAULT)
    console = Console(stderr=True)
    with console.status("Starting the emulated Pico") if console.is_terminal else contextlib.nullcontext():
        try:
            board = EmulatedPico(payload.build("micropython") | {NAME: found.data})
        except ImageMissing as error:
            raise UserError(str(error)) from None
        try:
            server = serve(board, port)
        except OSError:
            raise UserError(f"cannot listen on port {port}: choose another with --port") from None
        panels = [
            unknown_panel(board, plan) if unknown else Panel(board, plan, record=False)
            for plan in found.plans
        ]
        board.boot(_BOOT_MS)
    for number, panel in enumerate(panels, 1):
        name = str(panel.plan.options.get("name") or number)
        board.call_at(board.now_ns + _WINDOW_NS, functools.partial(_report, name, panel))
    with contextlib.suppress(KeyboardInterrupt):
        typer.echo("The emulated Pico is running. Ctrl-C stops it. In another terminal, try:")
        typer.echo(f'  mpremote connect {server.url} resume exec "bl.set(40)"')
        typer.echo(f"  backlightctl status --device {server.url}")
        typer.echo(f"  python -m rp2040py mpremote connect {server.url} repl")
        server.serve_forever()
