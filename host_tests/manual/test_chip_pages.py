"""The examples on the chips' and the strobe's pages light a panel."""

import json
import re
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parents[2] / "docs/reference"
PAGES = [*sorted(REFERENCE.glob("chips/*.md")), REFERENCE / "strobe.md"]


def examples(language):
    blocks = [(page, re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)) for page in PAGES]
    return [pytest.param(text, id=page.stem) for page, texts in blocks for text in texts]


class Made(Exception):
    pass


def options_in(code):
    """What the example passes to Backlight, so that a chip can be wired to match."""

    def stop(chip, **options):
        raise Made({"chip": chip, **options})

    with pytest.raises(Made) as made:
        exec(code.replace("from backlight import Backlight", ""), {"Backlight": stop})
    return made.value.args[0]


@pytest.mark.parametrize("code", examples("python"))
def test_python_example(make_rig, code):
    rig = make_rig("pico")
    panel = rig.wire(options_in(code))
    if "bl.strobe(" in code:
        panel.model.allow("strobe")
    rig.do(code + "bl.wait()")
    rig.run(80)
    assert 0 < rig.panel.measure_ma(10) == pytest.approx(rig.get("bl.status()['current_ma']"), rel=0.01)


@pytest.mark.parametrize("text", examples("json"))
def test_json_example(make_rig, text):
    rig = make_rig("pico", config=json.loads(text))
    rig.run(100)
    assert rig.lightness(20) == pytest.approx(50, abs=8)  # Level 50, on a scale that starts at the floor
