"""The examples of the pages on wiring, finding the pins and troubleshooting."""

import re
from pathlib import Path

import pytest

from support.cli import REPOSITORY, attached, blocks, examples, succeed  # noqa: F401

pytestmark = pytest.mark.slow


def follow(page):
    Path("backlight.json").write_text(blocks(page, "json")[0])
    return "".join(succeed(*words) for words in examples(page))


def test_the_pages_diagram_is_what_its_command_draws():
    def words(path):
        return re.findall(r"<!-- (.*) -->", path.read_text())

    follow("wiring.md")
    assert "GP22" in words(Path("wiring.svg"))
    assert words(Path("wiring.svg")) == words(REPOSITORY / "docs/wiring.svg")


def test_a_found_panel_is_accepted_and_drawn():
    assert "flicker at 200 Hz" in follow("finding-the-pins.md")
    assert Path("wiring.png").exists()
