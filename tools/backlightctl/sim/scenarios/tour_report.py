"""The demo's results, laid out for a terminal."""

from rich.console import Console
from rich.text import Text

from backlightctl.chips.demos import Part
from backlightctl.sim.scenarios.comparison import Comparison
from backlightctl.sim.scenarios.tour import Outcome

_COLOURS = ("green", "yellow", "red")  # By IEEE 1789 region.


def introduce(title: str) -> None:
    print(f"The firmware on a {title}; no hardware is involved.")
    print("Each chip's model works out the LED current and checks its datasheet's limits.\n")
    _print((f"  {'Asked':<17}{'Mean current':>12}  {'LED pulses':<20}Why", "bold"))


def show(part: Part, outcome: Outcome) -> None:
    count = len(outcome.violations)
    verdict = (f"{count} violation{'s' * (count > 1)}", "bold red") if count else ("no violations", "green")
    print()
    _print((part.name, "bold cyan"), f" ({part.about}): ", verdict)
    for row in outcome.rows:
        current = f"{row.reading.mean_ma:#.4g} mA" if row.reading.mean_ma else "dark"
        _print(f"  {row.step.line:<18}{current:>11}  {row.reading.shape:<20}", (row.step.why, "dim"))
        if row.fault:
            _print((f"{'':33}the firmware reports: {row.fault}", "yellow"))
    for violation in outcome.violations:
        _print((f"  VIOLATION {violation}", "red"))


def show_follow(rows: list[Comparison], violations: list[str]) -> None:
    print()
    _print(("follow", "bold cyan"), " (a scaler's PWM in, an ANX6934 out), judged by IEEE 1789")
    _print((f"  {'Input':<16}{'Its flicker':<18}{'Output':<26}Its flicker", "bold"))
    for row in rows:
        rate = row.light.shape.rpartition(" at ")[2]
        _print(
            f"  {f'{100 * row.duty:g} % at {row.hz:g} Hz':<16}",
            (f"{row.before.region!s:<18}", _COLOURS[row.before.region]),
            f"{f'{100 * row.light.share:.3g} % at {rate}':<26}",
            (str(row.after.region), _COLOURS[row.after.region]),
        )
    for violation in violations:
        _print((f"  VIOLATION {violation}", "red"))


def _print(*parts: str | tuple[str, str]) -> None:
    text = Text.assemble(*parts)
    text.rstrip()
    Console().print(text, soft_wrap=True)
