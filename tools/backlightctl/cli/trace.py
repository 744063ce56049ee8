"""`backlightctl trace`: waveforms and a flicker report, from the simulated board."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backlightctl.errors import UserError

if TYPE_CHECKING:
    from backlightctl.configuration import Configuration
    from backlightctl.simulation.bench import Bench

_LEFT_MS = 200


def trace(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backlight.json.")],
    lines: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[LINE]...",
            help="Console lines, or those of `sim` such as 'wait 200' and 'vsync 60', each in quotes. "
            "With none, only flicker is reported.",
        ),
    ] = None,
    png: Annotated[Path, typer.Option(metavar="FILE", help="The picture.")] = Path("trace.png"),
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For PulseView or GTKWave. Default: beside --png.")
    ] = None,
    zoom: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="The part drawn pulse by pulse, in ms. Default: a busy one."),
    ] = None,
    flicker: Annotated[bool, typer.Option(help="Report on flicker across the brightness range.")] = True,
    board: Annotated[
        str | None,
        typer.Option(help="pico, generic, pyboard, blackpill or nucleo. Default: FILE's, or pico."),
    ] = None,
    runtime: Annotated[str, typer.Option(help="micropython or circuitpython.")] = "micropython",
) -> None:
    """Run lines on a simulated board, draw its pins and LED current, and report on flicker.

    Example: backlightctl trace backlight.json "set 5" "fade 80 500" "wait 200" "off 100"
    """
    from backlightctl.configuration import read_configuration
    from backlightctl.simulation import outputs
    from backlightctl.simulation.bench import Bench

    outputs.check(png, ".png", "--png")
    vcd = vcd or png.with_suffix(".vcd")
    outputs.check(vcd, ".vcd", "--vcd")
    if not lines and (zoom or not flicker):
        raise UserError('there is no line to trace: give one, such as "fade 80 500"')
    found = read_configuration(file, board, runtime)
    with Bench(found.data, found.plans, found.board, found.runtime) as bench:
        if lines:
            _waveforms(bench, lines, png, vcd, zoom)
        violations = bench.violations
        if lines and flicker:
            _final_flicker(bench)
    if flicker:
        _flicker_range(bench, found, png)
    for violation in violations:
        print(f"VIOLATION {violation}")
    if violations:
        raise UserError("a model saw a violation of its datasheet")


def _waveforms(
    bench: "Bench", lines: list[str], png: Path, vcd: Path, zoom: tuple[float, float] | None
) -> None:
    from backlightctl.simulation import outputs, readout
    from backlightctl.simulation.bench import MS
    from backlightctl.simulation.progress import working
    from backlightctl.simulation.recording import record
    from backlightctl.waveforms.picture import trace_picture
    from backlightctl.waveforms.vcd import write_vcd

    with working("Simulating"):
        run = record(bench, lines)
    t0_ns, t1_ns = run.t0_ns, run.t1_ns
    length_ms = (t1_ns - t0_ns) / MS
    if zoom and not 0 <= zoom[0] <= zoom[1] - 0.001 <= length_ms:
        raise UserError(f"--zoom must be two rising times within the trace, 0 to {length_ms:.0f} ms")
    print(f"The firmware on a {bench.title}; no hardware is involved.")
    for t_ns, line, reply in run.lines:
        print(f"{(t_ns - t0_ns) / MS:8.1f} ms  {line:<22} {reply}")
    for name, panel in bench.panels.items():
        print(f"{length_ms:8.1f} ms  {bench.label(name)}  {readout.describe(bench, panel)}")

    with working("Drawing"):
        outputs.make_folders([png, vcd])
        title = f"{', '.join(map(bench.label, bench.panels))} ({bench.title})"
        marks = [(t_ns, line) for t_ns, line, _ in run.lines if not line.lower().startswith("wait")]
        close = zoom and (t0_ns + round(zoom[0] * MS), min(t0_ns + round(zoom[1] * MS), t1_ns))
        buses = [name for name in run.pins if name.split()[-2] in ("sda", "scl")]
        trace_picture(png, title, run.pins, run.currents, t0_ns, t1_ns, marks, close, buses=buses)
        write_vcd(vcd, run.pins, {f"{name} mA": led for name, led in run.currents.items()}, t0_ns, t1_ns)
    print(f"Wrote {png} and {vcd}")


def _final_flicker(bench: "Bench") -> None:
    """The range below has no strobe in it, so one that the lines left running is judged here."""
    from backlightctl.simulation.sweep import measure
    from backlightctl.waveforms.flicker import verdict

    strobing = [name for name, panel in bench.panels.items() if (bench.status(panel) or {}).get("strobe")]
    if strobing and not bench.fading:
        for name, found in zip(bench.panels, measure(bench, _LEFT_MS), strict=True):
            if name in strobing:
                print(f"\nFlicker of {bench.label(name)} with its strobe running: {verdict(found)}")


def _flicker_range(bench: "Bench", found: "Configuration", png: Path) -> None:
    from backlightctl.simulation import outputs
    from backlightctl.simulation.advice import advise
    from backlightctl.simulation.flicker_report import report
    from backlightctl.simulation.progress import working
    from backlightctl.simulation.sweep import sweep
    from backlightctl.waveforms.picture import flicker_picture

    for name, panel in bench.panels.items():
        options = {"chip": panel.plan.chip, **panel.plan.options}
        label = f"{bench.label(name)} ({bench.title})"
        path = png.with_stem(f"{png.stem}-flicker" + f"-{name}" * (len(bench.panels) > 1))
        with working(f"Sweeping the brightness of {bench.label(name)}"):
            result = sweep(options, found.board, found.runtime)
            advice = advise(options, found.board, found.runtime, result)
            outputs.make_folders([path])
            flicker_picture(path, label, result.levels)
        print(f"\n{report(label, result, advice)}\nWrote {path}")
