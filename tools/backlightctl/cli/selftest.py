"""`backlightctl selftest`, `measure` and `report`."""

import functools
import json
from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import Baud, Device, Json, Name
from backlightctl.cli.printing import print_rows
from backlightctl.errors import UserError

Jumper = Annotated[
    str | None,
    typer.Option(metavar="PIN", help="On an STM32: the capture pin that the dimming pin is wired to."),
]
Half = Annotated[bool, typer.Option("--half", help="Go no higher than half brightness.")]


def selftest(device: Device = None, name: Name = None, jumper: Jumper = None, half: Half = False) -> None:
    """Measure each backlight's pins at its lowest light, half, in a fade, and after a warning at full.

    Press Ctrl-C, or cut the driver's power, at the first thing that looks wrong.

    Example: backlightctl selftest --half
    """
    from backlightctl.device.selftest import SelfTest

    test = SelfTest(device, typer.echo, typer.echo, name, jumper, not half)
    test.run()
    if test.failures:
        raise UserError("the self-test failed: " + "; ".join(test.failures))


def measure(
    time: Annotated[str, typer.Argument(metavar="TIME", help="From 1ms to 5s.")] = "100ms",
    device: Device = None,
    name: Name = None,
    jumper: Jumper = None,
    as_json: Json = False,
    baud: Baud = None,
) -> None:
    """Read the dimming pin back, without changing the light.

    Example: backlightctl measure 1s
    """
    from backlightctl.device.live_options import ask_newer
    from backlightctl.device.remote import Remote

    with Remote(device, name, baud=baud) as remote:
        found = json.loads(ask_newer(remote, f"measure {time} {jumper or ''}"))
    if as_json:
        typer.echo(json.dumps(found))
    elif "hz" not in found:
        print_rows("pins", found)
    else:
        rows = {
            "rate": f"{found['hz']:.6g} Hz" if found["hz"] else "no whole period",
            "duty": f"{100 * found['duty']:.4g} %",
            "shortest pulse": f"{found['shortest_us']:.6g} us" if found["shortest_us"] else "none",
            "longest gap": f"{found['longest_gap_us']:.6g} us",
        }
        print_rows("dimming pin", rows)


def report(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: print it.")
    ] = None,
    device: Device = None,
    jumper: Jumper = None,
    name: Name = None,
    half: Half = False,
) -> None:
    """Run the self-test, time the firmware, and write it all as Markdown for a bug report.

    Example: backlightctl report --output report.md
    """
    from backlightctl.device.report import make
    from backlightctl.device.selftest import SelfTest

    if output and (output.is_dir() or not output.parent.is_dir()):
        raise UserError(f"cannot write {output}: give a file in a folder that exists")
    warn = functools.partial(typer.echo, err=True)
    text = make(lambda say: SelfTest(device, say, warn, name, jumper, not half), device)
    if output:
        output.write_text(text, encoding="utf-8")
        typer.echo(f"Wrote {output}. Please fill in its two open lines before you send it.")
    else:
        typer.echo(text, nl=False)
