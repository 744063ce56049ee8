"""The examples in the pages on start-up, the console and configurations, run on the shim."""

import re

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from support.firmware import bare_shim, typed


def page(name):
    return (payload.ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["console", "configuration", "start-up", "sharing-a-board"])
def test_the_examples(make_rig, name):
    """Each JSON block starts a board, on which the blocks after it run."""
    blocks = re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)
    assert blocks
    rig = make_rig("pico", {"chip": "anx6934"})
    for language, text in blocks:
        if language == "json":
            rig = make_rig(
                "pico", {"backlights": dry_run.parse(text.encode())}, {"backlight.json": text.encode()}
            )
            assert rig.board.receive() == b""
        elif language == "python":
            rig.do("from backlight import Backlight\n" + text)
        elif language == "sh":
            rig.board.soft_reset()
            rig.do(re.fullmatch(r'mpremote exec "(.*)"\n', text)[1])
        else:
            lines = text.splitlines()
            assert [typed(rig.board, line.removeprefix("> ")) for line in lines[::2]] == lines[1::2]


def test_the_table_of_units():
    rows = re.findall(r'^\| `(\w+)` \| `(".*?")` \| ([\d.]+) \|', page("configuration"), re.MULTILINE)
    assert len(rows) == 9
    for key, text, meaning in rows:
        assert dry_run.parse(f'{{"chip": "any", "{key}": {text}}}'.encode())[0][key] == float(meaning)


def test_the_table_of_refusals():
    rows = re.findall(r"^\| `([{\[].*?)` \| `(.*)` \|$", page("configuration"), re.MULTILINE)
    assert len(rows) == 4
    with bare_shim() as board:
        for text, cause in rows:
            board.files["backlight.json"] = text.encode()
            with pytest.raises(BoardError, match=re.escape(f"ValueError: backlight.json: {cause}")):
                board.exec("Backlight.load()")


def test_the_page_and_help_list_the_same_commands(make_rig):
    reply = make_rig("pico", {"chip": "ap3064"}).get("bl.command('help')")
    offered = {form.split()[0] for form in reply.removeprefix("ok [NAME|all] ").split("; ")}
    table = page("console").partition("## Commands")[2].partition("\n## ")[0]
    cells = " ".join(row.split("|")[1] for row in table.splitlines() if row.startswith("|"))
    assert set(re.findall(r"`([a-z]+)", cells)) == offered
