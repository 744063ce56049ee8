"""The reference names all that the product has, and nothing else.

A table's first header cell says what it lists. Its names are the code spans in each row's first cell.
A table of options belongs to the chips or inputs that the nearest heading above it names.
"""

import re
from collections import defaultdict

import pytest
import typer

from backlightctl.build import payload
from backlightctl.chips import CHIPS
from backlightctl.cli import app
from backlightctl.configuring import tables
from backlightctl.sim import dry_run

CALL, STATUS, CONSOLE, FILE_KEY = "call", "status key", "console line", "file key"
OPTION, INPUT_OPTION, COMMAND, COMMON_FLAG = "option", "input option", "command", "common flag"

FLAG = r"(?<![\w-])--[a-z][a-z0-9-]*"


def rows(text):
    """Each table row's kind, the chips and inputs that it is under, and its cells."""
    known = tables.read()
    owners, kind = {}, None
    for line in re.sub(r"```.*?```", "", text, flags=re.DOTALL).splitlines():
        if heading := re.match(r"(#+) (.*)", line):
            named = set(re.findall(r"\w+", heading[2].lower())) & {*known.chips, *known.inputs}
            owners = {level: each for level, each in owners.items() if level < len(heading[1])}
            owners |= {len(heading[1]): named} if named else {}
        cells = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] if line.startswith("|") else []
        if not cells:
            kind = None
        elif kind is None:
            kind = cells[0].lower()
        elif cells[0].strip(":-"):
            yield kind, owners[max(owners)] if owners else set(), cells


def spans(cell):
    return re.findall(r"`(?:await |bl\.|Backlight\.|backlightctl )*([^`]+)`", cell)


def names(cell):
    return {re.match(r"[$\w-]*", span)[0] for span in spans(cell)}


def listed(pages, kind):
    return {
        name for page in pages for each, _, cells in rows(page) if each == kind for name in names(cells[0])
    }


def drift(real, documented, also_real=()):
    """`also_real` may be named, and need not be."""
    missing, gone = set(real) - set(documented), set(documented) - set(real) - set(also_real)
    return [f"missing: {name}" for name in sorted(missing)] + [f"gone: {name}" for name in sorted(gone)]


def option_drift(pages):
    known, documented = tables.read(), defaultdict(set)
    for page in pages:
        for kind, owners, cells in rows(page):
            for owner in owners or [None] if kind == OPTION else []:
                documented[owner] |= names(cells[0])
    of_chips = {name for table in known.chips.values() for name in table.defaults}
    of_every_input = set.intersection(*(set(table.defaults) for table in known.inputs.values()))
    found = drift(known.common, documented[None], of_chips)
    found += drift(of_every_input, listed(pages, INPUT_OPTION))
    for owner, table in (known.chips | known.inputs).items():
        elsewhere = documented[None] if owner in known.chips else of_every_input
        own = drift(table.defaults.keys() - elsewhere, documented[owner], table.defaults)
        found += [f"{owner}: {each}" for each in own]
    for name, keys in known.nested.items():
        found += [f"{name}: {each}" for each in drift(keys, listed(pages, f"{name} option"))]
    return found


def flags_by_command(command=None, path=""):
    """The tool's own flags are under the empty name."""
    command = command or typer.main.get_command(app)
    spellings = [[*each.opts, *each.secondary_opts] for each in command.params]
    found = {path: {flag for each in spellings for flag in each if flag.startswith("--")}}
    for name, each in getattr(command, "commands", {}).items():
        found |= flags_by_command(each, f"{path} {name}".strip())
    return found


def command_drift(pages):
    real, documented = flags_by_command(), defaultdict(set)
    for page in pages:
        for kind, _, cells in rows(page):
            for span in spans(cells[0]) if kind == COMMAND else []:
                first, second = [*span.split(), ""][:2]
                is_group = any(name.startswith(f"{first} ") for name in real)
                name = f"{first} {second}" if is_group and re.fullmatch(r"[a-z]\w*", second) else first
                documented[name] |= set(re.findall(FLAG, " ".join(cells)))
    common = {name for name in listed(pages, COMMON_FLAG) if name.startswith("--")}
    found = drift(real.keys() - {""}, documented)
    found += drift(real[""] | {"--help"}, common, set().union(*real.values()))
    for name in sorted(real.keys() & documented.keys()):
        below = [flags for other, flags in real.items() if other.startswith(f"{name} ")]
        elsewhere = common | documented.get(name.rpartition(" ")[0], set())
        own = drift(real[name] - elsewhere, documented[name], real[name].union(*below, ["--help"]))
        found += [f"{name}: {each}" for each in own]
    return found


@pytest.fixture(scope="module")
def pages():
    return [path.read_text() for path in sorted(payload.ROOT.glob("docs/reference/**/*.md"))]


def test_calls(pages, make_rig):
    rig = make_rig("pico", {"chip": "pwm"})
    kinds = "(property, classmethod, type(type(bl).set))"
    calls = rig.get(f"[name for name, each in type(bl).__dict__.items() if isinstance(each, {kinds})]")
    public = {name for name in calls if name[0] != "_"}
    assert public >= {"set", "load", "brightness"}
    options = tables.read().common  # `name` is both.
    assert drift(public - set(options), listed(pages, CALL), [*rig.get("dir(bl)"), "Backlight"]) == []


@pytest.mark.slow
def test_status_keys(pages, make_rig):
    rigs = [make_rig("pico", {"chip": name} | chip.typical) for name, chip in CHIPS.items()]
    assert drift({key for rig in rigs for key in rig.get("list(bl.status())")}, listed(pages, STATUS)) == []


def test_console_commands(pages):
    with dry_run.loader("pico", "micropython") as load:
        assert drift(load("line_words").USAGE, listed(pages, CONSOLE)) == []


def test_the_files_keys(pages):
    assert drift(["$schema", "backlights", "chip", *tables.read().switches], listed(pages, FILE_KEY)) == []


def test_options(pages):
    assert option_drift(pages) == []


def test_commands_and_flags(pages):
    assert command_drift(pages) == []


def test_drift_is_seen_both_ways():
    page = """
## The `pot` input
### Its options
| Option | Meaning |
|---|---|
| `pin`, `taper` | Not `invert` |

## Commands
| Command | Flags |
|---|---|
| `check FILE` | `--board`, `--strict` |
| `erase` | |
"""
    assert [each for each in option_drift([page]) if each.startswith("pot")] == [
        "pot: missing: invert",
        "pot: gone: taper",
    ]
    found = command_drift([page])
    assert {"check: missing: --runtime", "check: gone: --strict", "gone: erase", "missing: flash"} < set(
        found
    )
    assert not {"missing: check", "check: missing: --board"} & set(found)
