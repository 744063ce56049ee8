import json

import pytest

from support.chips import APW, AX, BANK, CXA, SLOW_BLACKPILL, SOAK_PICO, lit, raised
from support.rig import CHIPS, PORTS

ANX, AP = CHIPS["anx6934"], CHIPS["ap3064"]
AX_PINS = {"en": 3, "ctrl0": 6, "ctrl1": 7}
CXA_PINS = {"pwm": 2, "en": 3}
APW_PINS = {"en": 3, "sda": 4, "scl": 5}

# A working configuration, the change that spoils it, and a word of the error.
REFUSED = [
    *[(ANX, {"riset_ohm": ohm}, "riset_ohm") for ohm in (20_483, 409_667, 0, "61k")],
    *[(ANX, {"pwm_hz": hz}, "pwm_hz") for hz in (99, 30_001)],
    *[(AP, {"riset_ohm": ohm}, "riset_ohm") for ohm in (5454, 60_001)],
    *[(AP, {"pwm_hz": hz}, "pwm_hz") for hz in (99, 20_001)],
    (AP, {"min_hz": 100}, "min_hz"),
    *[(AX, {"leds": leds}, "leds") for leds in (1, 5, "4", 2.5)],
    *[(AX, {"rset_ohm": ohm}, "rset_ohm") for ohm in (15_999, 240_001)],
    *[(AX, {"pwm_hz": hz}, "pwm_hz") for hz in (199, 1001)],
    (AX, {"min_hz": 199}, "min_hz"),
    (BANK, {"rset_ohm": None}, "rset_ohm"),
    (BANK, {"rset_ohm": 63_995, "bank_ohm": [64_000] * 3}, "parallel"),
    *[(BANK, {"bank_ohm": bank}, "bank_ohm") for bank in ([1e5] * 2, 1e5, [1e5, 0, 1e5], [1e5, None, 1e5])],
    *[(CXA, {"pwm_hz": hz}, "pwm_hz") for hz in (1000, 19_999, 40_001)],
    *[(CXA, {"tied": True, "pwm_hz": hz}, "pwm_hz") for hz in (47, 1001, 25_000)],
    (CXA, {"tied": "yes"}, "tied"),
    (CXA, {"rfb_ohm": 0}, "rfb_ohm"),
    (CXA, {"dc_dim_ms": 0}, "dc_dim_ms"),
    (CXA, {"dc_dim_ohm": -1}, "dc_dim_ohm"),
    (CXA, {"retries": 4}, "retries"),
    *[(APW, {"current_ma": ma}, "current_ma") for ma in (None, 22.5, 180.1, "120")],
    (APW, {"mode": "ac"}, "mode"),
    (APW, {"mode": "pwm", "control": "smbus"}, "control"),
    (APW, {"control": "pin", "pwm_hz": 1001}, "pwm_hz"),
    (APW, {"boost_khz": 450}, "boost_khz"),
    (APW, {"ovp_v": 55}, "ovp_v"),
    (APW, {"limit_a": 3}, "limit_a"),
]
MISWIRED = [
    (AX, {"pins": AX_PINS | {"ctrl1": 6}}, "2 LEDs"),
    (AX, {"leds": 2, "pins": AX_PINS | {"ctrl1": 8}}, "slice"),
    (AX, {"pins": AX_PINS | {"s1": 10, "s2": 11, "s3": 12}}, "bank_ohm"),
    (BANK, {"pins": AX_PINS | {"s1": 10}}, "s2"),
    (CXA, {"tied": True, "pins": CXA_PINS | {"blink": 8}}, "tied"),
    (CXA, {"dc_dim_ms": 22, "pins": CXA_PINS}, "dc_dim"),
    (CXA, {"retries": 2, "pins": CXA_PINS}, "err"),
    (CXA, {"pins": CXA_PINS | {"blink": 18}}, "slice"),
    (APW, {"control": "pin", "pins": APW_PINS}, "pwm"),
    (APW, {"pins": APW_PINS | {"scl": 7}}, "scl"),
]


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", ["anx6934", "ap3064", "ax7701", "cxa3834am", "apw8739"])
def test_a_refused_option_is_named_and_leaves_the_running_backlight_alone(make_rig, target, chip):
    rig = lit(make_rig, target, CHIPS[chip], 100)
    edges = {role: list(seen) for role, seen in rig.panel.edges.items()}
    for options, change, word in REFUSED + MISWIRED * (rig.name == "pico"):
        if options["chip"].startswith(chip):
            assert word in raised(rig, f"Backlight(**{options | change!r})", "ValueError"), change
    assert rig.panel.edges == edges
    assert rig.get("bl.closed, bl.brightness") == (False, 100)


def test_circuitpython_refuses_two_pins_on_one_edge(make_rig):
    assert "one pin to both" in raised(make_rig("pico-cp"), "Backlight('ax7701', leds=2)", "ValueError")


FULL_MA = """
import json
def full_ma(options):
    with Backlight(**options) as bl:
        return bl.status()["full_ma"]
"""

# Exactly on a limit, with the full-scale current that the datasheet's formula gives.
ON_THE_LIMIT = [
    (AX | {"rset_ohm": 240_000, "pwm_hz": 200}, 2),
    (AX | {"rset_ohm": 16_000.0}, 30),
    (BANK | {"rset_ohm": 240_000, "bank_ohm": [30_000, 60_000, 120_000]}, 30),
    (CXA | {"rfb_ohm": 0.1}, 10_000),
    (APW | {"current_ma": 22.58, "limit_a": 3.3}, 22.58),
    (APW | {"current_ma": 180.0, "limit_a": 2.2}, 180),
    (APW | {"current_ma": 120.0}, 120),
]


NO_HEAP = pytest.mark.xfail(strict=True, reason="a Black Pill's heap cannot hold these three drivers")
FULL_BLACKPILL = pytest.param("emulated-blackpill", marks=[*SLOW_BLACKPILL.marks, NO_HEAP])


@pytest.mark.parametrize(
    "target",
    ["pico", FULL_BLACKPILL, pytest.param("emulated-pico-cp", marks=SOAK_PICO.marks)],
)
def test_values_on_a_limit_are_accepted_in_the_interpreters_own_floats(make_rig, target):
    rig = make_rig(target)
    rig.wire(APW)
    rig.do(FULL_MA)
    # CircuitPython is dear to emulate. It gets the resistor limits, and the decimals below.
    for options, full_ma in ON_THE_LIMIT[: 2 if rig.runtime == "circuitpython" else None]:
        reached = rig.get(f"full_ma(json.loads({json.dumps(options)!r}))")
        assert reached == pytest.approx(full_ma, rel=1e-5), options
    assert rig.get("full_ma(dict(chip='apw8739', current_ma=22.58, limit_a=3.3))") == pytest.approx(22.58)
