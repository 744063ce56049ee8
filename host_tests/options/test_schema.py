"""The JSON Schema of backlight.json, and the key `$schema`."""

import json
import re

import pytest

from backlightctl.build import payload
from backlightctl.configuring import schema
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import check_configuration
from support.rig import WIRINGS
from support.schema import complaints, read_loosely, validator


def published():
    """The manual's configurations, in blocks and in lines of text, and every one that is kept as a file."""
    found = []
    for page in [payload.ROOT / "README.md", *sorted(payload.ROOT.glob("docs/**/*.md"))]:
        text = page.read_text()
        blocks = re.findall(r"```json\w*\n(.*?)```", text, re.DOTALL) + re.findall(r"echo '(\{.*\})'", text)
        found += [(page.name, block) for block in blocks if re.search(r"\bchip\W?:", block)]
    for folder in "docs", "firmware", "host_tests/promises":
        found += [(path.name, path.read_text()) for path in sorted((payload.ROOT / folder).rglob("*.json"))]
    return found


def test_it_is_up_to_date():
    assert schema.PATH.read_text() == schema.text(), "run `make schema`"


def test_it_is_a_schema():
    validator().check_schema(validator().schema)


@pytest.mark.slow
def test_it_accepts_every_published_configuration():
    found = published()
    assert len(found) > 20
    assert {"builds.md", "two.json", "pair.json"} <= {name for name, _ in found}
    for name, text in found:
        try:
            configuration = json.loads(text)
        except ValueError:
            configuration = read_loosely(text.encode())
        assert complaints(configuration) == [], (name, text)


def test_it_accepts_every_usual_wiring():
    assert [name for name, options in WIRINGS.items() if complaints(options)] == []


@pytest.mark.parametrize(
    "wrong",
    [
        {"chip": "pwm", "pwm_hs": 1000},
        {"chip": "PWM", "pwm_hs": 1000},
        {"chip": "pwm", "riset_ohm": 1000},
        {"chip": "pwm", "pins": {"pwm": 2, "sda": 4}},
        {"chip": "pwm", "inputs": {"knob": {}}},
        {"chip": "pwm", "inputs": {"pot": {"pin": 26, "step": 2}}},
        {"chip": "pwm", "strobe": {"pulse_ms": 2, "rate": 120}},
        {"chip": "pwm", "backlights": [{"chip": "pwm"}]},
        {"backlights": [{"chip": "pwm"}], "consol": True},
        {"backlights": [{"chip": "pwm", "console": True}]},
        [{"chip": "pwm", "$schema": "backlight.schema.json"}],
        [{"chip": "pwm"}] * 7,
        [],
        {},
        "pwm",
        {"chip": "lm317"},
        {"chip": "pwm", "pwm_hz": "fast"},
        {"chip": "pwm", "invert": "maybe"},
        {"chip": "pwm", "curve": "log"},
        {"chip": "ax7701", "leds": 5},
        {"chip": "apw8739", "current_ma": 60, "mode": "ac"},
    ],
    ids=json.dumps,
)
def test_it_rejects_what_the_firmware_does(wrong):
    assert complaints(wrong)
    with pytest.raises(UserError):
        check_configuration(json.dumps(wrong).encode())


@pytest.mark.parametrize("rest", [{"chip": "pwm"}, {"backlights": [{"chip": "pwm"}], "echo": False}])
def test_the_firmware_ignores_the_key(rest):
    named = {"$schema": "./backlight.schema.json"} | rest
    assert complaints(named) == []
    assert dry_run.parse(json.dumps(named).encode()) == [{"chip": "pwm"}]
    assert check_configuration(json.dumps(named).encode()).chips == ["pwm"]
