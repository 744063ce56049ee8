"""The APW8739: its bus, registers, dimming modes and fault function."""

import pytest

from backlightctl.sim.models import Transfer
from support.stimuli import (
    MS,
    US,
    broken,
    cycle_power,
    enabled,
    inject,
    light,
    lit,
    make,
    pins,
    program,
    pulses,
    read,
    remove,
    toggle_en,
    wait,
    write,
)

CHIP = "apw8739"
DEFAULTS = {0x00: 0x01, 0x01: 0x74, 0x02: 0x00, 0x03: 0x80, 0x04: 0x00, 0x06: 0xE0}


def test_registers_reset_as_table_12_says():
    model = enabled(CHIP)
    assert {register: read(model, register) for register in DEFAULTS} == DEFAULTS == model.registers
    assert read(light(model), 0x06) == 0x60
    assert cycle_power(model).registers == DEFAULTS


def test_transfers_are_logged_and_forgotten():
    model = program(enabled(CHIP), (0x03, 0xF7))
    assert read(wait(model, MS), 0x03) == 0x86
    assert model.transfers == [
        Transfer(5 * MS, "write", 3, 0xF7, 1e5),
        Transfer(6 * MS, "read", 3, 0x86, 1e5),
    ]
    model.forget(6 * MS)
    assert [transfer.kind for transfer in model.transfers] == ["read"]


@pytest.mark.parametrize(
    ("value", "fields"),
    [(0x00, (200, 2.2, 35)), (0x33, (300, 3.3, 50)), (0x49, (900, 2.2, 60)), (0x7F, (900, 3.3, 65))],
)
def test_boost_fields(value, fields):
    settings = program(enabled(CHIP), (0x01, value)).settings
    assert (settings.boost_khz, settings.limit_a, settings.ovp_v) == fields


@pytest.mark.parametrize(("code", "ma"), [(0, 0), (1, 22.58), (0x20, 22.58), (0x21, 23.294), (0xFF, 180)])
def test_current_codes(code, ma):
    assert program(lit(CHIP), (0x02, code)).current_ma == pytest.approx(ma, abs=0.001)


@pytest.mark.parametrize("answers", [False, True])
@pytest.mark.parametrize("keeps", [False, True])
def test_with_en_low(answers, keeps):
    model = wait(pins(lit(CHIP, answers_when_disabled=answers, keeps_registers=keeps), en=0), MS)
    assert read(model, 0x02) == ((170 if keeps else 0) if answers else None)
    assert write(model, 0x04, 51) == answers
    wait(pins(wait(model, MS), en=1), 50 * MS)
    assert model.current_ma == pytest.approx((24 if answers else 120) if keeps else 0)
    assert broken(model) == set()


@pytest.mark.parametrize("answers", [False, True])
def test_it_answers_only_after_power_on_reset(answers):
    model = pins(wait(make(CHIP, por_ms=500, answers_when_disabled=answers), 100 * MS), en=1)
    model.advance((500 if answers else 600) * MS - 1)
    assert read(model, 0x06) is None
    assert read(wait(model, 1), 0x06) == 0xE0
    assert read(cycle_power(model), 0x06) is None
    assert broken(model) == set()


def test_a_bus_scan_finds_0x31_and_breaks_nothing():
    model = enabled(CHIP)
    found = []
    for address in range(0x08, 0x78):
        found += [address] * model.bus_start(model.now_ns, address, False, 100_000)
        model.bus_stop(model.now_ns)
    assert found == [0x31]
    assert broken(model) == set()


@pytest.mark.parametrize(
    "steps", ["R r P", "W c P R r P", "W c R r r P", "W c R P", "W c c W", "W r", "W c R c", "W R"]
)
def test_malformed_transfers_do_nothing(steps):
    model = enabled(CHIP)
    t = model.now_ns
    actions = {
        "W": lambda: model.bus_start(t, 0x31, False, 100_000),
        "R": lambda: model.bus_start(t, 0x31, True, 100_000),
        "c": lambda: model.bus_write(t, 0x04),
        "r": lambda: model.bus_read(t),
        "P": lambda: model.bus_stop(t),
    }
    for step in steps.split():
        actions[step]()
    assert broken(model) == {"bus_framing"}
    assert (model.registers, model.transfers) == (DEFAULTS, [])


@pytest.mark.parametrize(
    ("interrupt", "rules"), [(lambda model: wait(model, 35 * MS), {"bus_timeout"}), (cycle_power, set())]
)
def test_an_interrupted_write_is_dropped(interrupt, rules):
    model = enabled(CHIP)
    assert model.bus_start(model.now_ns, 0x31, False, 100_000) and model.bus_write(model.now_ns, 0x02)
    assert not interrupt(model).bus_write(model.now_ns, 0xFF)
    model.bus_stop(model.now_ns)
    assert read(model, 0x02) == 0
    assert broken(model) == rules


def test_refusals_are_not_the_controllers_fault():
    model = inject(lit(CHIP), "nack_data")
    assert not write(model, 0x02, 1)
    assert read(model, 0x02) == 170
    assert read(inject(model, "no_answer"), 0x02) is None
    assert broken(model) == set()


@pytest.mark.parametrize("clocks", [1, 9, None])
def test_a_stuck_sda_lets_go_after_its_clocks(clocks):
    model = lit(CHIP)
    seen = []
    model.on_output = lambda *change: seen.append(change)
    inject(model, "sda_stuck", clocks=clocks)
    for _ in range(clocks or 50):
        assert (model.outputs["sda"], read(model, 0x02)) == (0, None)
        wait(pins(wait(pins(model, scl=0), 5 * US), scl=None), 5 * US)
    assert seen == ([("sda", 0), ("sda", None)] if clocks else [("sda", 0)])
    assert read(model, 0x02) == (170 if clocks else None)


def test_the_clock_low_timeout_frees_sda():
    model = pins(inject(lit(CHIP), "sda_stuck", clocks=9), scl=0)
    assert wait(model, 35 * MS - 1).outputs["sda"] == 0
    assert wait(model, 1).outputs["sda"] is None


def test_a_stuck_scl_passes_no_clocks():
    model = inject(inject(lit(CHIP), "scl_stuck"), "sda_stuck", clocks=1)
    assert pins(model, scl=0).outputs == {"sda": 0, "scl": 0}


def test_a_current_written_first_lights_fully_with_ovp_at_65_v():
    model = wait(program(enabled(CHIP, ovp_v=50), (0x02, 170)), 40 * MS)
    assert model.current_ma == 120
    assert broken(model) == {"ovp_rating"}


@pytest.mark.parametrize(("config", "ma"), [(0x05, 24), (0x06, 24), (0x07, 24), (0x04, 120), (0x01, 120)])
def test_04h_dims_only_in_dc_and_mixed_mode_when_selected(config, ma):
    assert program(lit(CHIP), (0x04, 51), (0x00, config)).current_ma == pytest.approx(ma)


def by_pin(mode):
    model = program(enabled(CHIP, "pwm"), (0x00, mode), (0x02, 170))
    return pulses(model, MS, 500 * US, count=50)


@pytest.mark.parametrize(("mode", "peak_ma"), [(0, 120), (1, 60), (2, 60)])
def test_the_pin_dims_in_each_mode(mode, peak_ma):
    model = by_pin(mode)
    window = (model.now_ns - 10 * MS, model.now_ns)
    assert (model.mean_ma(*window), model.peak_ma(*window)) == pytest.approx((60, peak_ma))
    assert wait(pins(model, pwm=1), 6 * MS).current_ma == 120
    assert wait(pins(model, pwm=0), 6 * MS).current_ma == 0
    assert broken(model) == set()


@pytest.mark.parametrize(("mode", "lag"), [(1, 1), (2, 2), (3, 2)])
def test_the_current_lags_the_pin(mode, lag):
    model = by_pin(mode)
    t = model.now_ns
    pulses(model, MS, 750 * US)
    assert model.trace(t, model.now_ns) == [(t, 60), (t + lag * MS, 90)]


@pytest.mark.parametrize("mode", [0, 1, 2])
@pytest.mark.parametrize(("on_ns", "rules"), [(16_666, set()), (16_664, {"current_too_low"})])
def test_2_ma_from_the_pin(mode, on_ns, rules):
    assert broken(pulses(by_pin(mode), MS, on_ns)) == rules


def test_2_ma_is_not_judged_during_soft_start():
    model = program(enabled(CHIP), (0x00, 0x05), (0x04, 1), (0x02, 170))
    assert broken(wait(model, 29 * MS)) == set()
    assert broken(wait(model, MS)) == {"current_too_low"}


def test_the_rating_is_the_peak_in_pwm_mode():
    model = program(enabled(CHIP, "pwm", current_ma=100), (0x00, 0), (0x02, 170))
    assert broken(model) == set()
    assert broken(pulses(model, MS, 100 * US)) == {"current_rating"}


@pytest.mark.parametrize(
    ("fault", "flag", "pin"),
    [
        ("shorted_diode", 1, True),
        ("shorted_switch", 1, True),
        ("shorted_output", 0, True),
        ("over_voltage", 0, False),
        ("all_strings_open", 0, False),
        ("shorted_string", 0, False),
        ("overheat", 0, False),
    ],
)
def test_the_flag_shows_only_note_9s_faults(fault, flag, pin):
    model = wait(inject(lit(CHIP), fault), MS)
    assert (read(model, 0x03) & 1, model.fault_pin_high) == (flag, pin)


def test_clearing_the_flag_works_once_the_cause_is_gone():
    model = program(inject(lit(CHIP), "shorted_diode"), (0x03, 0x88))
    assert read(model, 0x03) & 1
    assert read(remove(model, "shorted_diode"), 0x03) & 1
    assert not read(program(model, (0x03, 0x88)), 0x03) & 1
    assert wait(model, 30 * MS).current_ma == 120


def test_kept_registers_keep_the_flag():
    model = remove(inject(lit(CHIP, keeps_registers=True), "shorted_diode"), "shorted_diode")
    assert read(toggle_en(model), 0x03) == 0x81


def test_a_disabled_fault_function_reports_nothing():
    model = inject(program(lit(CHIP), (0x03, 0x00)), "shorted_diode")
    assert (read(model, 0x03), model.fault_pin_high, model.current_ma) == (0, False, 0)


def test_128_over_current_cycles_trip_when_asked():
    model = inject(program(lit(CHIP), (0x00, 0x15), (0x01, 0x72)), "over_current")
    assert not wait(model, 640 * US - 1).fault_pin_high
    assert (wait(model, 1).fault_pin_high, model.current_ma) == (True, 0)


@pytest.mark.parametrize(("config", "during", "after"), [(0x80, 3, 4), (0x82, 3, 3), (0x84, 4, 4)])
def test_short_protection_modes(config, during, after):
    model = inject(program(lit(CHIP), (0x03, config)), "shorted_string")
    assert model.strings_lit == during
    assert remove(model, "shorted_string").strings_lit == after


def test_ovp_reset_is_only_stored():
    model = remove(inject(lit(CHIP), "over_voltage"), "over_voltage")
    assert read(program(model, (0x00, 0x85)), 0x00) == 0x85
    assert wait(model, 50 * MS).state == "latched: over-voltage"
