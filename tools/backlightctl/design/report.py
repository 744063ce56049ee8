"""What a design comes to: parts, what they give, warnings and the configuration."""

from dataclasses import dataclass, field
from typing import Any

from backlightctl.design import preferred
from backlightctl.design.units import show, tidy
from backlightctl.errors import UserError


@dataclass(frozen=True)
class Row:
    """A part or a result. `ideal` is the value before rounding, or the one asked for."""

    section: str
    label: str
    value: float
    unit: str
    ideal: float | None = None


@dataclass
class Report:
    chip: str
    series: str = "E96"
    rows: dict[str, Row] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    """The warnings for which the firmware would refuse the configuration."""
    section: str = "LED current"
    """The heading that new rows go under."""

    def __post_init__(self) -> None:
        preferred.check(self.series)

    def __getitem__(self, key: str) -> float:
        return self.rows[key].value

    def add(self, key: str, label: str, value: float, unit: str, ideal: float | None = None) -> float:
        self.rows[key] = Row(self.section, label, tidy(value), unit, None if ideal is None else tidy(ideal))
        return self[key]

    def warn(self, text: str, *, refused: bool = False) -> None:
        self.warnings.append(text)
        if refused:
            self.refusals.append(text)

    def within(
        self, what: str, value: float, unit: str, low: float, high: float, refused: bool = False
    ) -> None:
        """Warn where a value is outside the chip's range. `refused` if the firmware checks it too."""
        if not low <= tidy(value) <= high:
            limits = f"{show(low, unit)} to {show(high, unit)}"
            self.warn(f"{what} is {show(value, unit)}, outside {limits}", refused=refused)

    def at_most(self, what: str, value: float, unit: str, limit: float, why: str) -> None:
        if tidy(value) > tidy(limit):
            self.warn(f"{what} is {show(value, unit)}, over {show(limit, unit)}: {why}")

    def at_least(self, what: str, value: float, unit: str, limit: float, why: str) -> None:
        if tidy(value) < tidy(limit):
            self.warn(f"{what} is {show(value, unit)}, under {show(limit, unit)}: {why}")

    def config(self) -> dict[str, Any]:
        """The contents of backlight.json."""
        if self.refusals:
            raise UserError(f"the firmware would refuse this design: {self.refusals[0]}")
        return {"chip": self.chip} | {key: _plain(value) for key, value in self.options.items()}

    def as_json(self) -> dict[str, Any]:
        return {
            "chip": self.chip,
            "values": {key: vars(row) for key, row in self.rows.items()},
            "warnings": self.warnings,
            "notes": self.notes,
            "config": None if self.refusals else self.config(),
        }


def _plain(value: Any) -> Any:
    """61900 in place of 61900.0."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def needs(what: str, value: object, **dependants: object) -> None:
    """Refuse options that would be ignored because `what` is missing."""
    for name, given in dependants.items():
        if value is None and given is not None:
            raise UserError(f"--{name.replace('_', '-')} needs {what}")


def not_both(**options: object) -> None:
    """Refuse two options that set the same thing."""
    if all(value is not None for value in options.values()):
        first, second = (name.replace("_", "-") for name in options)
        raise UserError(f"give --{first} or --{second}, not both")
