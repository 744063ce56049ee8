"""The prompt of `backlightctl sim`."""

import contextlib
import sys
from collections.abc import Iterator

from backlightctl.errors import UserError
from backlightctl.sim.scenarios import control_lines, line_reader, readout, script
from backlightctl.sim.scenarios.display import SETTLE_MS, Display
from backlightctl.sim.scenarios.progress import working

_PROMPT = "sim> "


def serve(display: Display) -> None:
    """Until `quit` or the end of input. Then raises UserError for a violation, or a refused piped line."""
    typed = sys.stdin.isatty()
    print(f"The firmware on a {display.title}; no hardware is involved.")
    for name, panel in display.panels.items():
        pins = ", ".join(f"{role} {pin}" for role, pin in panel.plan.pins.items())
        lacking = "full_ma" if panel.plan.chip == "pwm" else "resistor"
        assumed = "" if panel.plan.full_ma else f" (assumed: the configuration gives no {lacking})"
        print(f"{display.label(name)}: {pins}; full scale {panel.model.full_scale_ma:.4g} mA{assumed}")
        for kind, wires in panel.plan.inputs.items():
            print(f"  {kind}: {', '.join(f'{role} {pin}' for role, pin in wires.items())}")
    print(f"Each line takes {SETTLE_MS} ms of simulated time, and `wait 2s` takes more. Try help.")
    seen: set[str] = set()
    _show(display, seen)
    refused = False
    for line in _lines(typed):
        try:
            with working(line):
                reply = _help(display) if line.lower() == "help" else script.obey(display, line)
        except UserError as error:
            reply = f"error: {error}"
        print(reply)
        refused |= reply.startswith("error:")
        if reply.startswith(("ok", "error:")):  # Lists of commands and faults take no time.
            timed = reply == "ok" and script.is_wait(line) and line.split()[1:]
            display.run(0 if timed else SETTLE_MS)
            _show(display, seen)
    if seen:
        raise UserError("a model saw a violation of its datasheet")
    if refused and not typed:
        raise UserError("a line was refused")


def _lines(typed: bool) -> Iterator[str]:
    for line in _typed() if typed else line_reader.piped():
        if line.lower() in ("quit", "exit"):
            return
        if not typed:
            print(_PROMPT + (line if line.isprintable() else repr(line)))
        yield line


def _typed() -> Iterator[str]:
    with contextlib.suppress(ImportError):
        import readline  # noqa: F401  It gives `input` editing and a history.
    while True:
        try:
            if line := line_reader.clean(input(_PROMPT)):
                yield line
        except EOFError:
            print()
            return
        except UnicodeDecodeError:
            raise UserError("the input is not plain text") from None


def _show(display: Display, seen: set[str]) -> None:
    for name, panel in display.panels.items():
        print(f"  {display.now_ns / 1e9:.2f} s  {display.label(name)}  {readout.describe(display, panel)}")
    for violation in display.violations:
        if violation not in seen:
            seen.add(violation)
            print(f"  VIOLATION {violation}")


def _help(display: Display) -> str:
    usages = script.USAGE | control_lines.USAGE | {"quit": ("", "Leave")}
    lines = ["The simulator's lines, which a backlight's name or `all` may precede:"]
    lines += [f"  {command + ' ' + arguments:<25}{text}" for command, (arguments, text) in usages.items()]
    if display.board.running:
        lines += ["The firmware's console:", "  " + display.command("help").removeprefix("ok ")]
    return "\n".join(lines)
