"""`backlightctl trace`: waveforms and a flicker report, from the simulated board."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from backlightctl.errors import UserError

if TYPE_CHECKING:
    from backlightctl.sim.configuration import Configuration
    from backlightctl.sim.scenarios.display import Display

_LEFT_MS = 200


def trace(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backlight.json.")],
    lines: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[LINE]...",
            help="Console lines, or those of `sim` such as 'wait 200' and 'scaler 30%', each in quotes. "
            "With none, only flicker is reported.",
        ),
    ] = None,
    script: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Lines from a file, or - for standard input. They run before any LINE."
        ),
    ] = None,
    png: Annotated[Path, typer.Option(metavar="FILE", help="The picture.")] = Path("trace.png"),
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For PulseView or GTKWave. Default: beside --png.")
    ] = None,
    zoom: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="The part drawn pulse by pulse, in ms. Default: what matters."),
    ] = None,
    flicker: Annotated[bool, typer.Option(help="Report on flicker across the brightness range.")] = True,
    board: Annotated[
        str | None,
        typer.Option(help="pico, pico2, generic, pyboard, blackpill or nucleo. Default: FILE's, or pico."),
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Run lines on a simulated board, draw its pins and LED current, and report on flicker.

    Example: backlightctl trace backlight.json "set 5" "fade 80 500" "wait 200" "off 100"
    """
    from backlightctl.sim.configuration import read_configuration
    from backlightctl.sim.scenarios import line_reader, outputs
    from backlightctl.sim.scenarios.display import Display

    outputs.check(png, ".png", "--png")
    vcd = vcd or png.with_suffix(".vcd")
    outputs.check(vcd, ".vcd", "--vcd")
    # Lines that a shell took from a file can carry its byte-order mark and its CRs.
    lines = [line.strip("\ufeff\r") for line in lines or ()]
    if script:
        lines = [
            *itertools.takewhile(lambda line: line.lower() not in ("quit", "exit"), line_reader.read(script)),
            *lines,
        ]
    if not lines and (zoom or script or not flicker):
        raise UserError('there is no line to trace: give one, such as "fade 80 500"')
    found = read_configuration(file, board, runtime)
    with Display(found.data, found.plans, found.board, found.runtime) as display:
        if lines:
            _waveforms(display, lines, png, vcd, zoom)
        violations = display.violations
        if lines and flicker:
            _final_flicker(display)
        if flicker:
            _scaler_flicker(display)
    if flicker:
        _flicker_range(display, found, png)
    for violation in violations:
        print(f"VIOLATION {violation}")
    if violations:
        raise UserError("a model saw a violation of its datasheet")


def _waveforms(
    display: "Display", lines: list[str], png: Path, vcd: Path, zoom: tuple[float, float] | None
) -> None:
    from backlightctl.sim.scenarios import outputs, readout
    from backlightctl.sim.scenarios.display import MS
    from backlightctl.sim.scenarios.progress import working
    from backlightctl.sim.scenarios.recording import record
    from backlightctl.waveforms.picture import trace_picture
    from backlightctl.waveforms.vcd import write_vcd

    with working("Simulating"):
        run = record(display, lines)
    t0_ns, t1_ns = run.t0_ns, run.t1_ns
    length_ms = (t1_ns - t0_ns) / MS
    if zoom and not 0 <= zoom[0] <= zoom[1] - 0.001 <= length_ms:
        raise UserError(f"--zoom must be two rising times within the trace, 0 to {length_ms:.0f} ms")
    print(f"The firmware on a {display.title}; no hardware is involved.")
    for t_ns, line, reply in run.lines:
        print(f"{(t_ns - t0_ns) / MS:8.1f} ms  {line:<22} {reply}")
    for name, panel in display.panels.items():
        print(f"{length_ms:8.1f} ms  {display.label(name)}  {readout.describe(display, panel)}")

    with working("Drawing"):
        outputs.make_folders([png, vcd])
        title = f"{', '.join(map(display.label, display.panels))} ({display.title})"
        marks = [(t_ns, line) for t_ns, line, _ in run.lines if not line.lower().startswith("wait")]
        close = zoom and (t0_ns + round(zoom[0] * MS), min(t0_ns + round(zoom[1] * MS), t1_ns))
        buses = [name for name in run.pins if name.split()[-2] in ("sda", "scl")]
        more: dict[str, Any] = {"buses": buses, "levels": run.levels, "strobed": bool(_strobes(display))}
        trace_picture(png, title, run.pins, run.currents, t0_ns, t1_ns, marks, close, **more)
        analogue = run.levels | {f"{name} mA": led for name, led in run.currents.items()}
        write_vcd(vcd, run.pins, analogue, t0_ns, t1_ns)
    print(f"Wrote {png} and {vcd}")


def _strobes(display: "Display") -> dict[str, dict[str, Any]]:
    """The status of each backlight's strobe, if it has one."""
    found = {name: (display.status(panel) or {}).get("strobe") for name, panel in display.panels.items()}
    return {name: strobe for name, strobe in found.items() if strobe}


def _final_flicker(display: "Display") -> None:
    """The range below has only the file's strobe in it, so one that the lines left is judged here."""
    from backlightctl.sim.scenarios.flicker_report import WARNING
    from backlightctl.sim.scenarios.sweep import measure
    from backlightctl.waveforms.flicker import verdict

    strobes = _strobes(display)
    if strobes and not display.fading:
        for name, found in zip(display.panels, measure(display, _LEFT_MS), strict=True):
            if name in strobes:
                state = "running" if strobes[name]["flashing"] else f"waiting ({strobes[name]['state']})"
                print(f"\nFlicker of {display.label(name)} with its strobe {state}: {verdict(found)}")
        print(WARNING)


def _scaler_flicker(display: "Display") -> None:
    from backlightctl.sim.scenarios.comparison import compare

    for name in display.panels:
        if not display.fading and (found := compare(display, name)) and found.light.mean_ma:
            print(f"\nFlicker of the scaler's {100 * found.duty:g} % at {found.hz:g} Hz: {found.before}")
            share = f"{100 * found.light.share:.3g} % of full scale"
            print(f"Flicker of {display.label(name)} at {share}: {found.after}")


def _flicker_range(display: "Display", found: "Configuration", png: Path) -> None:
    from backlightctl.sim.scenarios import outputs
    from backlightctl.sim.scenarios.advice import advise
    from backlightctl.sim.scenarios.flicker_report import report
    from backlightctl.sim.scenarios.progress import working
    from backlightctl.sim.scenarios.sweep import sweep
    from backlightctl.waveforms.flicker_plot import flicker_picture

    for name, panel in display.panels.items():
        options = {"chip": panel.plan.chip, **panel.plan.options}
        label = f"{display.label(name)} ({display.title})"
        path = png.with_stem(f"{png.stem}-flicker" + f"-{name}" * (len(display.panels) > 1))
        with working(f"Sweeping the brightness of {display.label(name)}"):
            result = sweep(options, found.board, found.runtime)
            advice = None if result.strobe else advise(options, found.board, found.runtime, result)
            outputs.make_folders([path])
            flicker_picture(path, label, result.levels)
        print(f"\n{report(label, result, advice)}\nWrote {path}")
