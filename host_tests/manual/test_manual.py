"""The examples of the README and api.md work, and the manual has no dead link."""

import re
from pathlib import Path

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from support.cli import attached, blocks, examples, succeed  # noqa: F401
from support.firmware import assert_shows
from support.light import curve_lightness, lightness

PAGES = [payload.ROOT / "README.md", *sorted(payload.ROOT.glob("docs/**/*.md"))]


def test_the_readmes_first_screen(make_rig):
    init, _, setting = examples("../README.md")
    succeed(*init)
    text = Path("backlight.json").read_bytes()
    rig = make_rig("pico", {"backlights": dry_run.parse(text)}, {"backlight.json": text})
    assert rig.panel.plan.pins == {"pwm": "GP2", "en": "GP3"}
    assert_shows(rig, 0)
    assert rig.get(f"bl.command({' '.join(setting)!r})") == "ok 40"
    assert_shows(rig, 40)


def test_the_readme_leads_to_every_page():
    found, waiting = set(), [payload.ROOT / "README.md"]
    while waiting:
        page = waiting.pop()
        found.add(page)
        paths = re.findall(r"\]\(([^)#:]*\.md)", page.read_text())
        waiting += {(page.parent / path).resolve() for path in paths} - found
    assert found == set(PAGES)


def test_the_library_page(make_rig):
    single, several = blocks("reference/api.md", "python")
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
