"""`backlightctl design CHIP`: component values, and the backlight.json that matches them."""

import inspect
import json
from collections.abc import Callable
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from backlightctl.chips import CHIPS
from backlightctl.design.boost import Stage
from backlightctl.design.report import Report
from backlightctl.design.units import parse, parse_range
from backlightctl.errors import UserError

FITTED = "Parts already chosen"
STAGE = "Power stage"
LOSSES = "Diode and MOSFET"
OUTPUT = "Output"


def _option(name: str, kind: Any, text: str, panel: str | None = None, **more: Any) -> tuple[str, Any]:
    flag = "--json" if name == "as_json" else f"--{name.replace('_', '-')}"
    return name, Annotated[kind, typer.Option(flag, help=text, rich_help_panel=panel, **more)]


def _value(name: str, unit: str, text: str, panel: str | None = None) -> tuple[str, Any]:
    """An option typed with its unit. Its default lives with the equations, so here it is None."""
    flag = f"--{name.replace('_', '-')}"
    return _option(
        name, float | None, text, panel, parser=lambda typed: parse(typed, unit, flag), metavar=unit
    )


def _count(name: str, text: str) -> tuple[str, Any]:
    return _option(name, int | None, text, min=1, max=99)


def _options(own: dict[str, str]) -> dict[str, Any]:
    """Every option that a calculator may take, in the order of the help. `own` is a chip's own wording."""
    return dict(
        [
            _value("current", "A", "Full-scale current per string, like 20mA."),
            _count("strings", "Strings in use. Default: all."),
            _count("channels", "Channels joined for each string. Default: as few as carry --current."),
            _option("bank", bool, "Eight switched currents up to --current."),
            _value("lowest", "A", "The bank's lowest current. Default: 2mA."),
            _count("leds", "2, 3 or 4. Default: 4."),
            _value("pwm", "Hz", "Dimming frequency. Default: 1kHz."),
            _value("filter_time", "s", "Drive DC_DIM through an RC filter of this time constant."),
            _value("dc_dim", "V", "Fixed DC_DIM, with no filter. Default: 3.3V."),
            _value("timer", "s", "How long a fault lasts before the chip latches."),
            _value("frequency", "Hz", own.get("frequency", "Of the boost.")),
            _value("ovp", "V", own.get("ovp", "Over-voltage trip. Default: a margin above --vout.")),
            _value("limit", "A", "2.2A or 3.3A. Default: the lowest that fits."),
            _value("vcc", "V", "The chip's own supply."),
            _option("ambient", float | None, "Air temperature. Default: 25.", metavar="degC"),
            _option("series", str | None, "Resistor series. Default: E96.", metavar="E3..E192"),
            _option(
                "vin", str | None, "The input's range, like 9V-19V, or one voltage.", STAGE, metavar="V-V"
            ),
            _value("vout", "V", "Highest string voltage, plus about 1 V for its sink.", STAGE),
            _value("efficiency", "%", "Of the converter. Default: 90%.", STAGE),
            _value("ripple", "V", "Greatest output ripple, like 50mV.", STAGE),
            _value("esr", "ohm", "The output capacitor's ESR, like 50m.", STAGE),
            _value("riset", "ohm", "In place of --current.", FITTED),
            _value("rfb", "ohm", "In place of --current.", FITTED),
            _value("rset", "ohm", "In place of --current; R4 of a bank.", FITTED),
            *(_value(f"r{n}", "ohm", f"Switched by S{n}.", FITTED) for n in (1, 2, 3)),
            _value("rt", "ohm", "In place of --frequency.", FITTED),
            _value("filter_r", "ohm", "The filter's R. Default: 10k.", FITTED),
            _value("filter_c", "F", "In place of --filter-time.", FITTED),
            _value("cp", "F", "On PROTECT, in place of --timer.", FITTED),
            _value("ovp_top", "ohm", "From the output to the OVP pin.", FITTED),
            _value("ovp_bottom", "ohm", "From the OVP pin to ground.", FITTED),
            _value("inductor", "H", "Like 47uH.", FITTED),
            _value("cout", "F", "Output capacitor, like 44uF.", FITTED),
            _value("rcs", "ohm", "Switch current sense resistor.", FITTED),
            _value("cc", "F", "On COMP. Default: 0.22uF.", FITTED),
            _value("diode_vf", "V", "The diode's forward drop.", LOSSES),
            _value("rds_on", "ohm", "On resistance when hot.", LOSSES),
            _value("gate_charge", "C", "Like 15nC.", LOSSES),
            _value("rise", "s", "Rise time, like 20ns.", LOSSES),
            _value("fall", "s", "Fall time.", LOSSES),
            _option("as_json", bool, "Print JSON, in SI base units.", OUTPUT),
            _option("write", Path | None, "Write the matching backlight.json.", OUTPUT, metavar="FILE"),
            _option("force", bool, "Let --write replace a file.", OUTPUT),
        ]
    )


def _run(chip: str, module: ModuleType, given: dict[str, Any]) -> None:
    """Hand the options that were given to the module's `design`, with its power stage or the chip's name."""
    from backlightctl.design.output import print_report, write_config

    as_json, path, force = given.pop("as_json"), given.pop("write", None), given.pop("force")
    if force and path is None:
        raise UserError("--force needs --write")
    if "vin" in given:
        given["vin"], given["vin_max"] = parse_range(given["vin"], "V", "--vin")
    boosts = "stage" in inspect.signature(module.design).parameters
    first = Stage(**{field.name: given.pop(field.name, None) for field in fields(Stage)}) if boosts else chip
    report = module.design(first, **given)
    _ask_the_firmware(report)
    if path is not None:
        write_config(report, Path(path), force)
    if as_json:
        print(json.dumps(report.as_json(), indent=2))
        return
    print_report(report)
    if path is not None:
        print(f"Wrote {path}")


def _ask_the_firmware(report: Report) -> None:
    """`check` has the last word, so the calculator cannot offer a file that it refuses."""
    from backlightctl.sim.configuration import check_configuration

    if not report.refusals:
        try:
            check_configuration(json.dumps(report.config()).encode())
        except UserError as error:
            report.warn(str(error).removeprefix("backlight.json: "), refused=True)


def _command(chip: str, module: ModuleType) -> Callable[..., None]:
    """A command with an option for each parameter of the module's `design`."""

    def command(**options: Any) -> None:
        _run(chip, module, {name: value for name, value in options.items() if value is not None})

    names = {*inspect.signature(module.design).parameters, "as_json", "write", "force"}
    if "stage" in names:
        names |= {field.name for field in fields(Stage)}
    options = {name: kind for name, kind in _options(getattr(module, "HELP", {})).items() if name in names}
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind.__origin__ is bool else None,
            annotation=kind,
        )
        for name, kind in options.items()
    ]
    command.__annotations__ = options
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__doc__ = f"{module.SUMMARY}\n\nExample: backlightctl design {chip} {module.EXAMPLE}"
    return command


def _make_app() -> typer.Typer:
    modules = {
        name: import_module(f"backlightctl.design.{chip.design}")
        for name, chip in CHIPS.items()
        if chip.design
    }
    first = next(iter(modules))
    made = typer.Typer(
        help="Work out a chip's components, check its ratings and write backlight.json.\n\n"
        f"Example: backlightctl design {first} {modules[first].EXAMPLE}",
        no_args_is_help=True,
    )
    for name, module in modules.items():
        made.command(name)(_command(name, module))
    return made


app = _make_app()
