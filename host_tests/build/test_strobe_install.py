"""What a Black Pill's own drive gets of the strobe."""

import json

import pytest

from backlightctl.build import payload, stm32_drive
from backlightctl.sim.configuration import check_configuration
from support.chips import CXA
from support.strobing import mean_light

pytestmark = [pytest.mark.emulated, pytest.mark.soak]


def installed(make_rig, monkeypatch, options):
    files = check_configuration(json.dumps(options).encode(), board="blackpill").files()
    print(payload.clusters(files), "of", stm32_drive.size("blackpill"), "bytes")
    assert payload.clusters(files) <= stm32_drive.size("blackpill")
    monkeypatch.setattr(payload, "build", lambda *_: files)
    return make_rig("emulated-blackpill", options)


def test_a_strobe_that_the_file_names_is_installed(make_rig, monkeypatch):
    rig = installed(
        make_rig, monkeypatch, {"chip": "pwm", "restore": 100, "strobe": {"pulse_ms": 2, "hz": 100}}
    )
    assert mean_light(rig, 50) == pytest.approx(0.2, rel=0.002)
    assert rig.get("bl.status()['strobe']['state']") == "free"


def test_a_plain_strobe_on_blink_needs_no_extra(make_rig, monkeypatch):
    rig = installed(make_rig, monkeypatch, CXA | {"restore": 100})
    rig.do("bl.strobe(2, 100)")
    assert mean_light(rig, 50) == pytest.approx(0.2, rel=0.002)
