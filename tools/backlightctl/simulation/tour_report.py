"""The demo's results, laid out for a terminal."""

from rich.console import Console
from rich.text import Text

from backlightctl.simulation.tour import Outcome, Part, Row


def introduce(title: str) -> None:
    print(f"The firmware on a {title}; no hardware is involved.")
    print("A model of each chip watches the pins, works out the LED current and checks the datasheet.\n")
    _print((f"  {'Asked':<19}{'Mean current':>12}  {'LED pulses':<22}Why", "bold"))


def show(part: Part, outcome: Outcome) -> None:
    count = len(outcome.violations)
    verdict = (f"{count} violation{'s' * (count > 1)}", "bold red") if count else ("no violations", "green")
    print()
    _print((part.name, "bold cyan"), f" ({part.about}): ", verdict)
    for row in outcome.rows:
        current = f"{row.reading.mean_ma:#.4g} mA" if row.reading.mean_ma else "dark"
        _print(f"  {row.step.line:<19}{current:>12}  {row.reading.shape:<22}", (row.step.why, "dim"))
        if note := _note(row):
            _print((f"{'':35}{note}", "yellow"))
    for violation in outcome.violations:
        _print((f"  VIOLATION {violation}", "red"))


def _note(row: Row) -> str:
    return f"the firmware reports: {row.fault}" if row.fault else ""


def _print(*parts: str | tuple[str, str]) -> None:
    text = Text.assemble(*parts)
    text.rstrip()
    Console().print(text, soft_wrap=True)
