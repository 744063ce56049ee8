"""The examples in the pages on your own program, the console and configurations, run on the shim."""

import re

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from support.firmware import bare_shim, typed


def page(name):
    return (payload.ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["reference/console", "reference/configuration", "guides/own-program"])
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
        else:
            lines = text.splitlines()
            assert [typed(rig.board, line.removeprefix("> ")) for line in lines[::2]] == lines[1::2]


def test_the_table_of_units():
    rows = re.findall(
        r'^\| `(\w+)` \| `(".*?")` \| ([\d.]+) \|', page("reference/configuration"), re.MULTILINE
    )
    assert len(rows) == 9
    for key, text, meaning in rows:
        assert dry_run.parse(f'{{"chip": "any", "{key}": {text}}}'.encode())[0][key] == float(meaning)


def test_the_table_of_refusals():
    rows = re.findall(r"^\| `([{\[].*?)` \| `(.*)` \|$", page("reference/configuration"), re.MULTILINE)
    assert len(rows) == 4
    with bare_shim() as board:
        for text, cause in rows:
            board.files["backlight.json"] = text.encode()
            with pytest.raises(BoardError, match=re.escape(f"ValueError: backlight.json: {cause}")):
                board.exec("Backlight.load()")
