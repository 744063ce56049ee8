"""Every fault that a model knows, against the row that the chip's page has for it."""

import re
from pathlib import Path

import pytest

from backlightctl.sim.models import MODELS
from support.chips import lit, on_every_port, status
from support.rig import CHIPS

PAGES = Path(__file__).parents[2] / "docs/reference/chips"
SAG = {"volts": 1}


def promises(chip):
    """By fault: whether `status` shows it, and what brings all the light back once its cause has gone."""
    rows = re.findall(
        r"^\| [^|]+ \((`.+`)\) \| (yes|no) \| [^|]+ \| ([^|]+) \|$", (PAGES / f"{chip}.md").read_text(), re.M
    )
    return {
        name: (seen == "yes", cure) for names, seen, cure in rows for name in re.findall(r"`(\w+)`", names)
    }


@pytest.mark.parametrize("chip", CHIPS)
def test_the_page_lists_every_fault(chip):
    assert set(promises(chip)) == set(MODELS[chip].FAULTS)


def light(rig):
    return pytest.approx(rig.panel.measure_ma(1) * rig.panel.model.strings_lit)


@pytest.mark.parametrize(
    ("target", "case"), on_every_port([f"{chip} {fault}" for chip in CHIPS for fault in MODELS[chip].FAULTS])
)
def test_the_firmware_does_what_the_page_says(make_rig, target, case):
    chip, fault = case.split()
    seen, cure = promises(chip)[fault]
    rig = lit(make_rig, target, CHIPS[chip], 100)
    healthy = light(rig).expected
    rig.panel.inject(fault, **SAG if fault == "supply_sag" else {})
    rig.run(280)
    assert (status(rig, "fault") is not None) == seen
    rig.panel.remove(fault)

    cures = {
        "nothing": lambda: None,
        "`clear()`": lambda: rig.do("bl.clear()"),
        "a power cycle": lambda: (rig.panel.inject("power_loss"), rig.panel.remove("power_loss")),
    }
    for name, apply in cures.items():
        apply()
        rig.run(600)
        assert (light(rig) == healthy) == (name == cure), name
        if name == cure:
            break
    assert status(rig, "fault") is None
