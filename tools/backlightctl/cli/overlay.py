"""`backlightctl overlay FILE`."""

from pathlib import Path
from typing import Annotated

import typer

from backlightctl.cli.options import File
from backlightctl.errors import UserError


def overlay(
    file: File,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="A .dts, or a .dtbo, which dtc then compiles."),
    ] = Path("backlight.dts"),
    bus: Annotated[
        str, typer.Option(metavar="LABEL", help="The I2C bus's label in the computer's device tree.")
    ] = "i2c_arm",
    brightness: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="What Linux sets as it starts. Default: the file's restore, or 50."
        ),
    ] = None,
    board: Annotated[str | None, typer.Option(help="As for check. Default: what the file suggests.")] = None,
) -> None:
    """Write the Linux device-tree overlay for a configuration's smbus input.

    Example: backlightctl overlay backlight.json --output backlight.dtbo
    """
    from backlightctl.sim.configuration import read_configuration
    from backlightctl.sim.scenarios import outputs
    from backlightctl.wiring import device_tree

    suffix = output.suffix.lower()
    if suffix not in (".dts", ".dtbo"):
        raise UserError(f"--output must end in .dts or .dtbo, such as backlight.dts, not {str(output)!r}")
    outputs.check(output, suffix, "--output")
    if brightness is not None and not 0 < brightness <= 100:
        raise UserError(f"--brightness must be over 0 and at most 100, not {brightness:g}")
    devices = device_tree.devices(read_configuration(file, board))
    if not devices:
        raise UserError(f'{file} has no smbus input. Add "inputs": {{"smbus": {{"sda": 4, "scl": 5}}}}')
    source = device_tree.source(devices, bus, brightness)
    data = source.encode() if suffix == ".dts" else device_tree.compiled(source)
    outputs.make_folders([output])
    output.write_bytes(data)
    for each in devices:
        typer.echo(f"Wrote {output}, for /sys/class/backlight/{each.name} at {each.address:#04x} on {bus}.")
