"""The examples of the README, getting-started.md and api.md work, and the manual has no dead link."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from backlightctl.build import payload
from support.cli import blocks, examples
from support.light import curve_lightness, lightness

PAGES = [payload.ROOT / "README.md", *sorted(payload.ROOT.glob("docs/**/*.md"))]


def test_the_readmes_first_screen(make_rig):
    echo = next(
        line for block in blocks("../README.md", "sh") for line in block.splitlines() if "echo" in line
    )
    rig = make_rig("pico", {"chip": "anx6934"}, {"backlight.json": shlex.split(echo)[1].encode()})
    rig.do(blocks("../README.md", "python")[0])
    rig.run(510)
    assert rig.panel.plan.pins == {"pwm": "GP2", "en": "GP3"}
    assert rig.lightness() == pytest.approx(curve_lightness(80, rig.panel.plan.floor), abs=0.02)


@pytest.mark.slow
def test_getting_started(make_rig, tmp_path):
    command = Path(sys.executable).with_name("backlightctl")
    offline = [words for words in examples("getting-started.md") if words[0] in ("design", "check", "trace")]
    assert len(offline) == 3
    for words in offline:
        subprocess.run([command, *words], cwd=tmp_path, check=True, capture_output=True)
    assert len(list(tmp_path.glob("*.png"))) >= 1

    config = blocks("getting-started.md", "json")[0].encode()
    rig = make_rig("pico", {"chip": "anx6934"}, {"backlight.json": config})
    rig.do(blocks("getting-started.md", "python")[0])
    rig.board.boot()
    assert rig.get("bl.brightness") == 20


def test_the_library_page(make_rig):
    single, several = blocks("api.md", "python")
    rig = make_rig("pico")
    rig.wire({"chip": "anx6934", "riset_ohm": 61_450})
    right = rig.wire({"chip": "ap3064", "pins": {"pwm": 10, "en": 11}})
    assert rig.do(single) == "5.0\n"
    assert rig.lightness(2) == pytest.approx(lightness(5 / 20), abs=0.5)
    rig.do(several)
    rig.run(420)
    assert rig.lightness() == pytest.approx(100)
    assert rig.lightness(panel=right) == pytest.approx(curve_lightness(30, 0.01008), abs=0.02)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
