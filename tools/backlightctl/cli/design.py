"""`backlightctl design CHIP`: component values, and the backlight.json that matches them."""

import json
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from backlightctl.design.units import parse
from backlightctl.errors import UserError

app = typer.Typer(
    help="Work out a chip's components, check its ratings and write backlight.json.\n\n"
    "Example: backlightctl design anx6934 --current 20mA --vin 12V --vout 30V",
    no_args_is_help=True,
)

FITTED = "Parts already chosen"
STAGE = "Power stage"
LOSSES = "Diode and MOSFET"
OUTPUT = "Output"


def _option(flag: str, unit: str, text: str, panel: str | None = None) -> Any:
    """An option typed with its unit. Its default lives with the equations, so here it is None."""
    return typer.Option(
        flag, parser=lambda typed: parse(typed, unit, flag), metavar=unit, help=text, rich_help_panel=panel
    )


Value = float | None
Current = Annotated[Value, _option("--current", "A", "Full-scale current per string, like 20mA.")]
Strings = Annotated[int | None, typer.Option(min=1, max=99, help="Strings in use. Default: all.")]
Ambient = Annotated[Value, typer.Option(metavar="degC", help="Air temperature. Default: 25.")]
Series = Annotated[str | None, typer.Option(metavar="E3..E192", help="Resistor series. Default: E96.")]
Ovp = Annotated[Value, _option("--ovp", "V", "Over-voltage trip. Default: a margin above --vout.")]
Vin = Annotated[Value, _option("--vin", "V", "Lowest input voltage.", STAGE)]
Vout = Annotated[Value, _option("--vout", "V", "Highest string voltage, plus about 1 V for its sink.", STAGE)]
Efficiency = Annotated[Value, _option("--efficiency", "%", "Of the converter. Default: 90%.", STAGE)]
Ripple = Annotated[Value, _option("--ripple", "V", "Greatest output ripple, like 50mV.", STAGE)]
Esr = Annotated[Value, _option("--esr", "ohm", "The output capacitor's ESR, like 50m.", STAGE)]
Inductor = Annotated[Value, _option("--inductor", "H", "Like 47uH.", FITTED)]
Cout = Annotated[Value, _option("--cout", "F", "Output capacitor, like 44uF.", FITTED)]
Riset = Annotated[Value, _option("--riset", "ohm", "In place of --current.", FITTED)]
Rcs = Annotated[Value, _option("--rcs", "ohm", "Switch current sense resistor.", FITTED)]
OvpTop = Annotated[Value, _option("--ovp-top", "ohm", "From the output to the OVP pin.", FITTED)]
OvpBottom = Annotated[Value, _option("--ovp-bottom", "ohm", "From the OVP pin to ground.", FITTED)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, in SI base units.", rich_help_panel=OUTPUT)]
Write = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the matching backlight.json.", rich_help_panel=OUTPUT),
]
Force = Annotated[bool, typer.Option("--force", help="Let --write replace a file.", rich_help_panel=OUTPUT)]


def _run(module: str, context: typer.Context, chip: str | None = None) -> None:
    """Hand the options that were given to the module's `design`, with the chip's name or its power stage."""
    from backlightctl.design.boost import Stage
    from backlightctl.design.output import print_report, write_config

    given = {name: value for name, value in context.params.items() if value is not None}
    as_json, path, force = given.pop("as_json"), given.pop("write", None), given.pop("force")
    if force and path is None:
        raise UserError("--force needs --write")
    first = chip or Stage(**{field.name: given.pop(field.name, None) for field in fields(Stage)})
    report = import_module(f"backlightctl.design.{module}").design(first, **given)
    if path is not None:
        write_config(report, Path(path), force)
    if as_json:
        print(json.dumps(report.as_json(), indent=2))
        return
    print_report(report)
    if path is not None:
        print(f"Wrote {path}")


@app.command()
def anx6934(
    context: typer.Context,
    current: Current = None,
    strings: Strings = None,
    ovp: Ovp = None,
    ambient: Ambient = None,
    series: Series = None,
    vin: Vin = None,
    vout: Vout = None,
    efficiency: Efficiency = None,
    ripple: Ripple = None,
    esr: Esr = None,
    riset: Riset = None,
    ovp_top: OvpTop = None,
    ovp_bottom: OvpBottom = None,
    inductor: Inductor = None,
    cout: Cout = None,
    as_json: Json = False,
    write: Write = None,
    force: Force = False,
) -> None:
    """RISET, OVP divider, inductor and output capacitor.

    Example: backlightctl design anx6934 --current 20mA --vin 12V --vout 30V
    """
    _run("anx6934", context)


@app.command()
def ap3064(
    context: typer.Context,
    current: Current = None,
    strings: Strings = None,
    frequency: Annotated[Value, _option("--frequency", "Hz", "Of the boost. Default: 500kHz.")] = None,
    ovp: Ovp = None,
    series: Series = None,
    vin: Vin = None,
    vout: Vout = None,
    efficiency: Efficiency = None,
    ripple: Ripple = None,
    esr: Esr = None,
    riset: Riset = None,
    rt: Annotated[Value, _option("--rt", "ohm", "In place of --frequency.", FITTED)] = None,
    ovp_top: OvpTop = None,
    ovp_bottom: OvpBottom = None,
    inductor: Inductor = None,
    cout: Cout = None,
    rcs: Rcs = None,
    cc: Annotated[Value, _option("--cc", "F", "On COMP. Default: 0.22uF.", FITTED)] = None,
    diode_vf: Annotated[Value, _option("--diode-vf", "V", "The diode's forward drop.", LOSSES)] = None,
    rds_on: Annotated[Value, _option("--rds-on", "ohm", "On resistance when hot.", LOSSES)] = None,
    gate_charge: Annotated[Value, _option("--gate-charge", "C", "Like 15nC.", LOSSES)] = None,
    rise: Annotated[Value, _option("--rise", "s", "Rise time, like 20ns.", LOSSES)] = None,
    fall: Annotated[Value, _option("--fall", "s", "Fall time.", LOSSES)] = None,
    as_json: Json = False,
    write: Write = None,
    force: Force = False,
) -> None:
    """RISET, RT, OVP divider, inductor, RCS, losses and capacitors.

    Example: backlightctl design ap3064 --current 180mA --vin 24V --vout 42V --ovp 60V --frequency 430k
    """
    _run("ap3064", context)


def ax7701(
    context: typer.Context,
    current: Current = None,
    bank: Annotated[bool, typer.Option("--bank", help="Eight switched currents up to --current.")] = False,
    lowest: Annotated[Value, _option("--lowest", "A", "The bank's lowest current. Default: 2mA.")] = None,
    leds: Annotated[int | None, typer.Option(min=1, max=99, help="2, 3 or 4. Default: 4.")] = None,
    pwm: Annotated[Value, _option("--pwm", "Hz", "Dimming frequency. Default: 1kHz.")] = None,
    ambient: Ambient = None,
    series: Series = None,
    vin: Vin = None,
    rset: Annotated[Value, _option("--rset", "ohm", "In place of --current; R4 of a bank.", FITTED)] = None,
    r1: Annotated[Value, _option("--r1", "ohm", "Switched by S1.", FITTED)] = None,
    r2: Annotated[Value, _option("--r2", "ohm", "Switched by S2.", FITTED)] = None,
    r3: Annotated[Value, _option("--r3", "ohm", "Switched by S3.", FITTED)] = None,
    as_json: Json = False,
    write: Write = None,
    force: Force = False,
) -> None:
    _run("ax7701", context, chip=context.command.name)


for _chip in ("ax7701", "ax7701a"):
    app.command(
        _chip,
        help="RSET or its switched bank, flying capacitors and the dimming limit.\n\n"
        f"Example: backlightctl design {_chip} --current 20mA --bank --vin 3.7V",
    )(ax7701)


@app.command()
def cxa3834am(
    context: typer.Context,
    current: Current = None,
    filter_time: Annotated[
        Value, _option("--filter-time", "s", "Drive DC_DIM through an RC filter of this time constant.")
    ] = None,
    dc_dim: Annotated[Value, _option("--dc-dim", "V", "Fixed DC_DIM, with no filter. Default: 3.3V.")] = None,
    timer: Annotated[
        Value, _option("--timer", "s", "How long a fault lasts before the chip latches.")
    ] = None,
    ovp: Ovp = None,
    vcc: Annotated[Value, _option("--vcc", "V", "The chip's own supply.")] = None,
    series: Series = None,
    vin: Vin = None,
    vout: Vout = None,
    efficiency: Efficiency = None,
    ripple: Ripple = None,
    esr: Esr = None,
    rfb: Annotated[Value, _option("--rfb", "ohm", "In place of --current.", FITTED)] = None,
    filter_r: Annotated[Value, _option("--filter-r", "ohm", "The filter's R. Default: 10k.", FITTED)] = None,
    filter_c: Annotated[Value, _option("--filter-c", "F", "In place of --filter-time.", FITTED)] = None,
    cp: Annotated[Value, _option("--cp", "F", "On PROTECT, in place of --timer.", FITTED)] = None,
    ovp_top: OvpTop = None,
    ovp_bottom: OvpBottom = None,
    inductor: Inductor = None,
    cout: Cout = None,
    rcs: Rcs = None,
    as_json: Json = False,
    write: Write = None,
    force: Force = False,
) -> None:
    """Rfb, DC_DIM filter, OVP divider, PROTECT timer and the boost's parts.

    Example: backlightctl design cxa3834am --current 200mA --filter-time 10ms --vin 150V --vout 300V
    """
    _run("cxa3834am", context)


@app.command()
def apw8739(
    context: typer.Context,
    current: Current = None,
    strings: Strings = None,
    frequency: Annotated[Value, _option("--frequency", "Hz", "Of the boost. Default: 400kHz.")] = None,
    ovp: Annotated[Value, _option("--ovp", "V", "35, 50, 60 or 65. Default: the lowest that fits.")] = None,
    limit: Annotated[Value, _option("--limit", "A", "2.2A or 3.3A. Default: the lowest that fits.")] = None,
    ambient: Ambient = None,
    vin: Vin = None,
    vout: Vout = None,
    efficiency: Efficiency = None,
    ripple: Ripple = None,
    esr: Esr = None,
    inductor: Inductor = None,
    cout: Cout = None,
    as_json: Json = False,
    write: Write = None,
    force: Force = False,
) -> None:
    """Register settings, inductor and capacitors.

    Example: backlightctl design apw8739 --current 120mA --vin 19V --vout 45V
    """
    _run("apw8739", context)
