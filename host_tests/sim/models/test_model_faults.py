"""Every fault of every chip: what it does to the light, and the least that brings the light back."""

import pytest

from backlightctl.sim.models import MODELS
from support.stimuli import MS, broken, cycle_power, inject, light, lit, remove, toggle_en, wait

STRINGS = {"anx6934": 8, "ap3064": 4, "ax7701": 4, "ax7701a": 4, "cxa3834am": 1, "apw8739": 4, "pwm": 1}
SUPPLY = {"power_loss": (0, "itself"), "supply_sag": (0, "itself")}
AX7701 = {
    **SUPPLY,
    "open_string": (3, "itself"),
    "all_strings_open": (0, "itself"),
    "shorted_string": (3, "itself"),
    "over_voltage": (4, "itself"),
    "over_current": (0, "itself"),
    "overheat": (0, "itself"),
}

# fault: (strings lit after 100 ms, what ends it once the cause is gone)
BEHAVIOUR = {
    "anx6934": {
        **SUPPLY,
        "open_string": (7, "itself"),
        "all_strings_open": (0, "itself"),
        "shorted_string": (7, "power"),
        "over_voltage": (0, "itself"),
        "over_current": (0, "en"),
        "overheat": (0, "itself"),
    },
    "ap3064": {
        **SUPPLY,
        "open_string": (3, "itself"),
        "all_strings_open": (0, "itself"),
        "shorted_string": (3, "en"),
        "over_voltage": (0, "itself"),
        "severe_over_voltage": (0, "en"),
        "over_current": (4, "itself"),
        "overheat": (0, "itself"),
        "shorted_diode": (0, "en"),
        "shorted_output": (0, "itself"),
    },
    "pwm": {"power_loss": (0, "itself")},
    "ax7701": AX7701,
    "ax7701a": AX7701,
    "cxa3834am": {
        **SUPPLY,
        "open_string": (0, "en"),
        "all_strings_open": (0, "en"),
        "shorted_string": (0, "en"),
        "over_voltage": (0, "en"),
        "over_current": (0, "en"),
        "overheat": (0, "power"),
        "shorted_diode": (0, "en"),
        "drv_mismatch": (0, "en"),
        "fet_open": (0, "itself"),
        "vref_over_6v": (0, "itself"),
        "vref_high": (0, "en"),
        "input_too_high": (0, "en"),
    },
    "apw8739": {
        "power_loss": (0, "rewrite"),
        "supply_sag": (0, "rewrite"),
        "open_string": (3, "en"),
        "all_strings_open": (0, "en"),
        "shorted_string": (3, "itself"),
        "over_voltage": (0, "en"),
        "over_current": (4, "itself"),
        "overheat": (0, "itself"),
        "shorted_diode": (0, "en"),
        "shorted_switch": (0, "en"),
        "shorted_output": (0, "en"),
        "sda_stuck": (4, "itself"),
        "scl_stuck": (4, "itself"),
        "no_answer": (4, "itself"),
        "nack_data": (4, "itself"),
    },
}

CURES = {
    "itself": lambda model: wait(model, 50 * MS),
    "rewrite": light,
    "en": lambda model: light(toggle_en(model)),
    "power": lambda model: light(cycle_power(model)),
}


@pytest.mark.parametrize("chip", MODELS)
def test_every_fault_has_a_case(chip):
    assert set(BEHAVIOUR[chip]) == set(MODELS[chip].FAULTS)


@pytest.mark.parametrize(("chip", "fault"), [(chip, name) for chip in BEHAVIOUR for name in BEHAVIOUR[chip]])
def test_fault_and_recovery(chip, fault):
    strings, cure = BEHAVIOUR[chip][fault]
    model = lit(chip)
    healthy = (STRINGS[chip], model.current_ma)
    assert (model.state, model.strings_lit) == ("on", STRINGS[chip])

    wait(inject(model, fault), 100 * MS)
    faulty = (strings, healthy[1] if strings else 0)
    assert (model.strings_lit, model.current_ma) == faulty

    remove(model, fault)
    for name, attempt in CURES.items():
        attempt(model)
        assert (model.strings_lit, model.current_ma) == (healthy if name == cure else faulty), name
        if name == cure:
            break
    assert broken(model) == set()


@pytest.mark.parametrize(
    ("chip", "fault"),
    [(chip, name) for chip in BEHAVIOUR for name, case in BEHAVIOUR[chip].items() if case == (0, "en")],
)
def test_a_latch_returns_while_its_cause_remains(chip, fault):
    model = light(toggle_en(wait(inject(lit(chip), fault), 100 * MS)))
    assert wait(remove(model, fault), 50 * MS).current_ma == 0


@pytest.mark.parametrize(
    ("chip", "stop_v", "start_v"),
    [
        ("anx6934", 2.35, 2.5),
        ("ap3064", 3.8, 4.0),
        ("ax7701", 2.05, 2.1),
        ("cxa3834am", 9.0, 9.5),
        ("apw8739", 4.1, 4.3),
    ],
)
def test_under_voltage_lock_out_has_hysteresis(chip, stop_v, start_v):
    model = lit(chip)
    steps = [(stop_v, False), (stop_v - 0.01, True), (start_v - 0.01, True), (start_v, False)]
    for volts, locked_out in steps:
        wait(inject(model, "supply_sag", volts=volts), MS)
        assert (model.state == "under-voltage") == locked_out


@pytest.mark.parametrize(
    ("chip", "parts", "volts", "full_ma", "low_ma"),
    [("anx6934", {"riset_ohm": 24_580}, 4.5, 50, 30), ("ax7701", {"rset_ohm": 16_000}, 3.1, 30, 20)],
)
def test_a_low_supply_limits_the_current(chip, parts, volts, full_ma, low_ma):
    model = lit(chip, **parts)
    assert inject(model, "supply_sag", volts=volts + 0.1).current_ma == full_ma
    assert inject(model, "supply_sag", volts=volts).current_ma == low_ma


def test_string_faults_add_up():
    model = lit("anx6934")
    for fault, string in [("open_string", 1), ("open_string", 8), ("open_string", 8), ("shorted_string", 2)]:
        inject(model, fault, string=string)
    assert model.strings_lit == 5
    assert model.faults == {"open_string", "shorted_string"}
