"""The lines that `sim` and `trace` take: the console's own, and those that act on the world around it."""

from collections.abc import Callable

from backlightctl.errors import UserError
from backlightctl.sim.panel import Panel
from backlightctl.sim.scenarios import control_lines
from backlightctl.sim.scenarios.display import MS, Display
from backlightctl.sim.scenarios.quantities import TIME, quantity

LONGEST_WAIT_MS = 60_000
USAGE = {
    "wait": ("[TIME]", "Let time pass, as in 200, 200ms or 2s; or else until every fade has ended"),
    "open": ("[STRING]", "Open an LED string; the first, unless numbered"),
    "overheat": ("", "Overheat the chip"),
    "power": ("off|on", "Cut or restore the chip's supply. The processor keeps its own"),
    "fault": ("[NAME [VALUE]]", "Inject any of the model's faults; or else list them"),
    "mend": ("[NAME]", "Take away a fault's cause; or else every one. What the chip latched stays"),
    "vsync": ("HZ[-HZ]|off|glitch", "Feed the vsync pin; a range, as in 48-144, is variable refresh"),
    "reset": ("[soft]", "Cycle the processor's power, or soft-reset it. The chips keep their supply"),
}

# What a fault's VALUE stands for.
_DETAILS = {"open_string": "string", "shorted_string": "string", "supply_sag": "volts", "sda_stuck": "clocks"}
_FADE_STEP_MS = 5


def split(display: Display, line: str) -> tuple[list[Panel], list[str]]:
    """The panels that a line is for, and its other words."""
    words = line.lower().split()
    address = words[0].rstrip(":") if words[1:] and words[0] not in USAGE else ""
    if address == "all":
        return list(display.panels.values()), words[1:]
    return ([display.panels[address]], words[1:]) if address in display.panels else ([display.first], words)


def is_wait(line: str) -> bool:
    return line.lower().split()[:1] == ["wait"]


def obey(display: Display, line: str, most_ms: float = LONGEST_WAIT_MS) -> str:
    """Carry out a line and return the reply. A bad one of the simulator's own raises UserError."""
    panels, words = split(display, line)
    if words and words[0] in control_lines.USAGE:
        chosen = [display.controls[name] for name, panel in display.panels.items() if panel in panels]
        if len(chosen) > 1:
            raise UserError(f"{words[0]} is for one backlight, not all")
        display.run(control_lines.obey(chosen[0], words, most_ms))
        return "ok"
    if not words or words[0] not in USAGE:
        for option in {"strobe", "sync"} & {word.partition(".")[0] for word in words[:2]}:
            for panel in panels:
                panel.model.allow(option)
        return display.command(line.replace("\t", " "))
    command, value = words[0], "".join(words[1:])
    if command == "wait":
        wait(display, quantity("wait", value, TIME) if value else None, most_ms)
    elif command == "vsync":
        _vsync(display, panels, value)
    elif command == "reset" and value in ("", "soft"):
        return f"ok {display.reset(soft=bool(value))}".strip()
    elif command == "open" and len(words) < 3:
        _inject(panels, "open_string", value)
    elif command == "overheat" and not value:
        _inject(panels, "overheat")
    elif command == "power" and value == "off":
        _inject(panels, "power_loss")
    elif command == "power" and value == "on":
        _mend(panels, "power_loss")
    elif command == "fault" and value:
        _inject(panels, words[1], "".join(words[2:]))
    elif command == "fault":
        return _fault_list(panels)
    elif command == "mend" and len(words) < 3:
        _mend(panels, value)
    else:
        raise UserError(f"usage: {command} {USAGE[command][0]}".strip())
    return "ok"


def wait(display: Display, ms: float | None, most_ms: float = LONGEST_WAIT_MS) -> None:
    """For that long, or with None until every fade has ended."""
    if ms is not None:
        if ms > most_ms:
            raise UserError(f"wait: {ms / 1000:g} s is more than the {most_ms / 1000:.3g} s allowed")
        display.run(ms)
        return
    end_ns = display.now_ns + most_ms * MS
    while display.fading:
        if display.now_ns > end_ns:
            raise UserError(f"the fade is still going after the {most_ms / 1000:.3g} s allowed")
        display.run(_FADE_STEP_MS)


def _vsync(display: Display, panels: list[Panel], value: str) -> None:
    words = [] if value in ("off", "glitch") else value.split("-", 1) if value[:1] != "-" else [value]
    rates = sorted(quantity("vsync", word, {"": 1, "hz": 1}) for word in words)
    if rates != [0] and not all(1 <= hz <= 1000 for hz in rates):
        raise UserError(f"vsync must be 1 to 1000 Hz, or off, not {value!r}")
    sources = [display.vsyncs[panel.plan.pins["vsync"]] for panel in panels if "vsync" in panel.plan.pins]
    if not sources:
        raise UserError(f"this {panels[0].plan.chip} has no vsync pin: add one to its pins")
    for source in sources:
        if value == "glitch":
            source.glitch()
        else:
            source.play(min(rates, default=0), max(rates, default=0))


def _each(panels: list[Panel], fault: str, action: Callable[[Panel], None]) -> None:
    for panel in panels:
        if fault not in panel.model.FAULTS:
            raise UserError(f"{panel.plan.chip} has no fault {fault!r}, only {', '.join(panel.model.FAULTS)}")
    try:
        for panel in panels:
            action(panel)
    except ValueError as error:
        raise UserError(str(error)) from None


def _inject(panels: list[Panel], fault: str, value: str = "") -> None:
    details: dict[str, float] = {}
    detail = _DETAILS.get(fault)
    if detail == "volts":
        details[detail] = quantity(fault, value, {"": 1, "v": 1})
    elif detail and value:
        if detail == "string" and len(panels) > 1:
            raise UserError("a numbered string needs one backlight, not all")
        number = quantity(detail, value, {"": 1})
        details[detail] = int(number) if number.is_integer() else number
    elif value and fault in panels[0].model.FAULTS:
        raise UserError(f"{fault} takes no value")
    _each(panels, fault, lambda panel: panel.inject(fault, **details))


def _mend(panels: list[Panel], fault: str) -> None:
    if fault:
        _each(panels, fault, lambda panel: panel.remove(fault))
        return
    for panel in panels:
        for present in sorted(panel.model.faults):
            panel.remove(present)


def _fault_list(panels: list[Panel]) -> str:
    lines = []
    for chip, faults in {panel.plan.chip: panel.model.FAULTS for panel in panels}.items():
        lines.append(f"The {chip.upper()} model's faults:")
        for fault, text in faults.items():
            lines.append(f"  {fault + ' ' + _DETAILS.get(fault, '').upper():<23}{text.replace('`', '')}")
    return "\n".join(lines)
