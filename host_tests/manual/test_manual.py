"""The examples of the README and api.md work, and the manual has no dead link."""

import json
import re
import shlex

import pytest

from backlightctl.build import payload
from support.cli import blocks
from support.firmware import assert_shows
from support.light import curve_lightness, lightness

PAGES = [payload.ROOT / "README.md", *sorted(payload.ROOT.glob("docs/**/*.md"))]


def test_the_readmes_first_screen(make_rig):
    echo = next(
        line for block in blocks("../README.md", "sh") for line in block.splitlines() if "echo" in line
    )
    rig = make_rig("pico", json.loads(shlex.split(echo)[1]))
    assert rig.panel.plan.pins == {"pwm": "GP2", "en": "GP3"}
    assert_shows(rig, 0)
    rig.do(blocks("../README.md", "python")[0])
    assert_shows(rig, 80, settle_ms=510)


def test_the_readme_leads_to_every_page():
    found, waiting = set(), [payload.ROOT / "README.md"]
    while waiting:
        page = waiting.pop()
        found.add(page)
        paths = re.findall(r"\]\(([^)#:]*\.md)", page.read_text())
        waiting += {(page.parent / path).resolve() for path in paths} - found
    assert found == set(PAGES)


def test_the_library_page_names_every_call_option_and_status_key(make_rig):
    rig = make_rig("pico", {"chip": "cxa3834am"})
    rig.do("from backlight.options.setup import _COMMON_OPTIONS")
    methods = "[n for n in dir(type(bl)) if isinstance(getattr(type(bl), n), (property, type(type(bl).set)))]"
    names = rig.get(f"{methods} + list(_COMMON_OPTIONS) + list(bl.status())")
    assert {"toggle", "level", "max_output", "strobe"} < set(names)
    documented = re.findall(r"`(\w+)", (payload.ROOT / "docs/api.md").read_text())
    assert [name for name in names if name not in documented and name[0] != "_"] == []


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
