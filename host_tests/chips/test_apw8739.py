import itertools

import pytest

from support.chips import (
    APW,
    APW_PIN,
    SLOW_BLACKPILL,
    SLOW_PICO,
    curve_error,
    level,
    lit,
    peak_ma,
    raised,
    status,
)
from support.rig import MS, PORTS, SHIMS

STEP_MA = 180 / 255
MODES = [("dc", "smbus"), ("mixed", "smbus"), ("dc", "pin"), ("mixed", "pin"), ("pwm", "pin")]


def writes(rig, since_ns=0):
    seen = rig.panel.model.transfers
    return [(each.register, each.value) for each in seen if each.kind == "write" and each.t_ns >= since_ns]


@pytest.mark.parametrize("target", [*PORTS, SLOW_PICO])
def test_the_current_follows_the_curve_without_a_flash(make_rig, target):
    rig = lit(make_rig, target, APW, 0.01)
    floor, errors, before_ma = status(rig, "floor"), [], 0
    sweep = [] if rig.emulated else [tenth / 10 for tenth in range(1, 1000, 7)]
    for percent in [0.01, 100, 0.3, 43, 44, 70, 2, 69.5, 12, 100, *sweep]:
        start_ns = rig.board.now_ns
        rig.do(f"bl.set({percent})")
        errors.append(curve_error(rig, percent, floor, 1))
        now_ma = rig.panel.model.current_ma
        between = [ma for _, ma in rig.panel.model.trace(start_ns, rig.panel.catch_up())]
        assert 2 <= min(between) <= max(between) <= max(before_ma, now_ma) <= 120
        before_ma = now_ma
    clocks = {round(each.clock_hz) for each in rig.panel.model.transfers}
    print(f"floor {floor:.4%}, worst {max(errors):.3f} L*, bus {clocks}")
    assert max(errors) <= 0.5
    assert 10_000 <= min(clocks) <= max(clocks) <= 100_000

    start_ns = rig.board.now_ns
    rig.do("bl.set(60)\nbl.fade(30, 150)\nbl.wait()\nbl.off()")
    assert (level(rig, "en"), rig.panel.measure_ma(5)) == (0, 0)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("start", "end"), [(0.01, 100), (100, 0.01)])
def test_no_write_of_a_fade_goes_above_both_its_neighbours(make_rig, target, start, end):
    rig = lit(make_rig, target, APW, start)
    start_ns = rig.board.now_ns
    rig.do(f"bl.fade({end}, 3000)\nbl.wait()")
    trace = rig.panel.model.trace(start_ns, rig.panel.catch_up())
    lasting = [index for index in range(len(trace) - 1) if trace[index + 1][0] - trace[index][0] >= MS]
    for before, after in itertools.pairwise(lasting):
        assert max(ma for _, ma in trace[before:after]) <= max(trace[before][1], trace[after][1])
    assert len(trace) > 200


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("current_ma", [22.58, 23.2, 60, 100, 180])
def test_the_ends_of_the_scale_for_any_panel(make_rig, target, current_ma):
    rig = lit(make_rig, target, APW | {"current_ma": current_ma}, 100)
    assert current_ma - STEP_MA < rig.panel.measure_ma(1) <= current_ma
    assert status(rig, "current_ma") == pytest.approx(rig.panel.model.current_ma, abs=0.01)
    rig.do("bl.set(0.0001)")
    assert 2 <= rig.panel.measure_ma(1) < 2.1


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(("mode", "control"), MODES)
def test_every_mode_and_control(make_rig, target, mode, control):
    rig = lit(make_rig, target, APW | {"mode": mode, "control": control}, 50)
    assert rig.panel.model.registers[0] == ("pwm", "dc", "mixed").index(mode) | 4 * (control == "smbus")
    floor = status(rig, "floor")
    for percent in 100, 0.01, 30, 75:
        rig.do(f"bl.fade({percent}, 60)\nbl.wait()")
        rig.run(5)
        assert curve_error(rig, percent, floor, 10) <= 0.5
    rig.do("bl.close()")
    assert all(level(rig, role) == 0 for role in rig.panel.edges if role in ("en", "pwm"))


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_wired_pwm_pin_follows_en_under_smbus_control(make_rig, target):
    rig = lit(make_rig, target, APW | {"pins": {"en": 3, "sda": 4, "scl": 5, "pwm": 2}}, 40)
    assert level(rig, "pwm") == 1
    assert curve_error(rig, 40, status(rig, "floor"), 5) <= 0.5
    rig.do("bl.off()")
    assert level(rig, "pwm") == 0


@pytest.mark.parametrize("target", [*PORTS, SLOW_BLACKPILL])
def test_the_bytes_of_a_start(make_rig, target):
    rig = make_rig(target)
    rig.add(APW | {"boost_khz": 700, "limit_a": 2.2, "ovp_v": 50})
    assert (level(rig, "en"), peak_ma(rig, 0)) == (0, 0)
    start_ns = rig.board.now_ns
    rig.do("bl.set(100)")
    # Table 12: DC mode from 04h; 50 V, 2.2 A and 700 kHz; the fault function; full duty; 170 x 180 / 255 mA.
    assert writes(rig, start_ns) == [(2, 0), (3, 0x88), (0, 0x05), (1, 0x27), (3, 0x80), (4, 255), (2, 170)]
    assert {event.byte >> 1 for event in rig.panel.bus if event.kind == "start"} == {0x31}
    rig.run(40)
    assert rig.panel.measure_ma(1) == pytest.approx(120)
    assert rig.get("bl.reg(6)") == 0x60
    rig.do("bl.off()")
    assert writes(rig)[-1] == (2, 0)


# Table 12: the field, its value, and the register, mask and bits that must result.
FIELDS = [
    ("mode", "mixed", 0, 0x03, 0x02),
    ("mode", "dc", 0, 0x03, 0x01),
    ("control", "smbus", 0, 0x04, 0x04),
    *[("ocp_fault", on, 0, 0x10, 0x10 * on) for on in (True, False)],
    *[("ovp_reset", on, 0, 0x80, 0x80 * on) for on in (True, False)],
    *[("boost_khz", 100 * code, 1, 0x0F, code) for code in range(2, 10)],
    ("limit_a", 2.2, 1, 0x10, 0x00),
    ("limit_a", 3.3, 1, 0x10, 0x10),
    *[("ovp_v", volts, 1, 0x60, code << 5) for code, volts in enumerate((35, 50, 60, 65))],
    ("led_ma", 22.58, 2, 0xFF, 0x20),
    ("led_ma", 0, 2, 0xFF, 0),
    ("led_ma", 120, 2, 0xFF, 170),
    *[("short_latch", on, 3, 0x02, 0x02 * on) for on in (True, False)],
    *[("short_protection", on, 3, 0x04, 0x04 * (not on)) for on in (False, True)],
    *[("fault_function", on, 3, 0x80, 0x80 * on) for on in (False, True)],
    ("duty_percent", 20, 4, 0xFF, 51),
    ("duty_percent", 100, 4, 0xFF, 255),
]


@pytest.mark.parametrize("target", [*SHIMS, SLOW_BLACKPILL])
def test_every_field_sets_its_own_bits_alone(make_rig, target):
    rig = lit(make_rig, target, APW, 100)
    for name, value, register, mask, bits in FIELDS:
        expected = rig.panel.model.registers
        expected[register] = expected[register] & ~mask | bits
        expected[6] = 0x60 if expected[2] else 0xE0
        assert rig.get(f"bl.field({name!r}, {value!r})") == pytest.approx(value, abs=0.01)
        assert rig.panel.model.registers == expected, name
    read_only = "[bl.field(name) for name in ('vendor_id', 'current_is_zero', 'fault_flag', 'fault_clear')]"
    assert rig.get(read_only) == [0b110, False, False, False]


@pytest.mark.parametrize("target", PORTS)
def test_a_raw_level_stands_until_the_next_command(make_rig, target):
    rig = lit(make_rig, target, APW, 100)
    assert rig.get("bl.reg(2, 85), bl.reg(4, 51)") == (85, 51)
    rig.panel.inject("power_loss")
    rig.panel.remove("power_loss")
    rig.run(600)
    assert rig.panel.measure_ma(1) == pytest.approx(12) == status(rig, "current_ma")
    rig.do("bl.reg(2, 0)")
    start_ns = rig.board.now_ns
    rig.run(600)
    assert (writes(rig, start_ns), peak_ma(rig, start_ns), status(rig, "output")) == ([], 0, 0)
    rig.do("bl.set(100)")
    rig.run(40)
    assert rig.panel.measure_ma(1) == pytest.approx(120)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("keeps", [False, True])
def test_settings_made_while_off_light_nothing_and_last(make_rig, target, keeps):
    rig = lit(make_rig, target, APW, 100, keeps_registers=keeps)
    rig.do("bl.off()")
    start_ns = rig.board.now_ns
    assert rig.get("bl.field('boost_khz', 800), bl.reg(2)") == (800, 0)
    assert (level(rig, "en"), peak_ma(rig, start_ns)) == (0, 0)
    assert "while lit" in raised(rig, "bl.reg(2, 40)", "ValueError")
    rig.do("bl.on()")
    assert rig.panel.model.settings.boost_khz == 800


@pytest.mark.parametrize(
    ("options", "call", "words"),
    [
        (APW, "reg(2, 171)", "current_ma"),
        (APW, "field('led_ma', 121)", "current_ma"),
        (APW, "field('led_ma', 10)", "22.58"),
        (APW, "reg(1, 0x54)", "ovp_v"),
        (APW, "field('ovp_v', 65)", "ovp_v"),
        (APW, "reg(4, 3)", "2 mA"),
        (APW_PIN, "reg(2, 32)", "2 mA"),
        (APW, "reg(0, 0x01)", "control"),
        (APW, "field('mode', 'pwm')", "control"),
        (APW_PIN, "field('control', 'smbus')", "control"),
        (APW, "reg(0, 0x0D)", "bits"),
        (APW, "reg(6, 0)", "read-only"),
        (APW, "field('fault_flag', True)", "read-only"),
        (APW, "reg(5)", "register"),
        (APW, "reg(True)", "register"),
        (APW, "reg('2')", "register"),
        (APW, "reg(2, 256)", "value"),
        (APW, "reg(2, -1)", "value"),
        (APW, "reg(2, 40.5)", "value"),
        (APW, "field('boost_khz', 450)", "boost_khz"),
        (APW, "field('colour')", "duty_percent"),
    ],
)
def test_a_refused_write_never_reaches_the_bus(make_rig, options, call, words):
    rig = lit(make_rig, "pico", options | {"ovp_v": 50}, 10)
    start_ns = rig.board.now_ns
    assert words in raised(rig, "bl." + call, "ValueError")
    rig.run(300)
    assert writes(rig, start_ns) == []


def test_the_level_registers_are_refused_during_a_fade(make_rig):
    rig = lit(make_rig, "pico", APW, 10)
    assert "fading" in raised(rig, "bl.fade(90, 500)\nbl.reg(4, 100)", "ValueError")


@pytest.mark.parametrize("target", PORTS)
def test_any_raw_byte_is_refused_or_safe(make_rig, target):
    rig = lit(make_rig, target, APW | {"current_ma": 60, "ovp_v": 50}, 80)
    reg, accepted = rig.board.globals["bl"].reg, 0
    for register, value in itertools.product((0, 1, 3, 4, 2), range(0, 256, 1 if target == "pico" else 5)):
        try:
            assert reg(register, value) == (value & 0x86 if register == 3 else value)
            accepted += 1
        except ValueError:
            pass
    assert accepted > 60
    assert peak_ma(rig, 0) <= 60
