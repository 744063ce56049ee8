"""A report on the terminal, and its configuration in a file."""

import json
from pathlib import Path

from rich.console import Console
from rich.table import Table

from backlightctl.design.report import Report
from backlightctl.design.units import show
from backlightctl.errors import UserError


def print_report(report: Report) -> None:
    console = Console(markup=False, highlight=False)
    table = Table(report.chip.upper(), box=None, pad_edge=False)
    table.add_column("Value", justify="right", no_wrap=True)
    table.add_column("Aimed at", justify="right", no_wrap=True, style="dim")
    for section in dict.fromkeys(row.section for row in report.rows.values()):
        table.add_row(section, style="bold")
        for row in report.rows.values():
            if row.section == section:
                ideal = "" if row.ideal is None else show(row.ideal, row.unit)
                table.add_row(f"  {row.label}", show(row.value, row.unit), ideal)
    console.print(table)
    for note in report.notes:
        console.print(f"note: {note}", soft_wrap=True)
    for warning in report.warnings:
        console.print(f"warning: {warning}", style="yellow", soft_wrap=True)


def write_config(report: Report, path: Path, force: bool) -> None:
    text = json.dumps(report.config(), indent=2) + "\n"
    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder; name a file, like {path / 'backlight.json'}")
        with path.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UserError(f"{path} exists; add --force to replace it") from None
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
