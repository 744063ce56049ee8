"""The equations, against the datasheets' own tables and sums worked apart from the code."""

import pytest
from pytest import approx

from backlightctl.design import anx6934, ap3064, apw8739, ax7701, cxa3834am
from backlightctl.design.boost import Stage

NO_STAGE = Stage()


def worked_example(inductor=None, esr=None, **more):
    """Section 2.2 of the AP3064 note, with parts that give exactly 720 mA, 430 kHz and 60 V."""
    stage = Stage(vin=24, vout=42, efficiency=0.91, inductor=inductor, esr=esr)
    return ap3064.design(stage, riset=1200 / 0.18, rt=52e9 / 430e3, ovp_top=290e3, ovp_bottom=10e3, **more)


def test_ap3064_worked_example():
    report = worked_example()
    assert report["ovp"] == 60
    assert report["inductor"] == 47e-6
    assert report["inductor_ccm"] == approx(8.64e-6, abs=0.005e-6)  # printed as 8.5
    assert report["peak"] == approx(1.64, abs=0.005)  # printed as 1.63
    assert report["peak_ovp"] == approx(2.33, abs=0.01)
    assert worked_example(8.5e-6)["peak_ovp"] == approx(3.96, abs=0.015)
    assert report.warnings == []


def test_ap3064_losses_and_ripple():
    report = worked_example(
        esr=0.05, rcs=0.15, diode_vf=0.5, rds_on=0.1, gate_charge=10e-9, rise=20e-9, fall=30e-9
    )
    # Iin = 1.38462 A and ripple = 0.50894 A, so the mean square is 1.93875, 3/7 of it through the switch.
    expected = {
        "diode_power": 0.52627,
        "conduction_power": 0.083089,
        "turn_on_power": 0.068035,
        "turn_off_power": 0.14801,
        "gate_power": 0.0215,
        "regulator_power": 0.0817,
        "drive_power": 0.1032,
        "mosfet_power": 0.32063,
        "rcs_power": 0.12463,
        "rcs_max": 0.54 / 2.3383,
        "limit": 3.6,
        "ripple_charge": 0.016309,
        "ripple_esr": 0.081954,
        "ripple": 0.098263,
        "hysteresis_6ua": 1.74,
        "hysteresis_22ua": 6.38,
        "ovp_latch": 96,
        "soft_start": 0.016923,
    }
    assert {key: report[key] for key in expected} == approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("hz", "series", "rt"), [(430e3, "E96", 121e3), (1e6, "E24", 56e3), (1e5, "E96", 511e3)]
)
def test_ap3064_oscillator_stays_in_range(hz, series, rt):
    report = ap3064.design(NO_STAGE, current=0.1, frequency=hz, series=series)
    assert (report["rt"], report.warnings) == (rt, [])


@pytest.mark.parametrize(("ambient", "watts"), [(0, 2.325), (25, 2.325), (85, 0.930)])
def test_anx6934_current_and_power_ratings(ambient, watts):
    report = anx6934.design(NO_STAGE, riset=1.229 / 20e-6, ambient=ambient)
    assert (report["current"], report["current_max"]) == approx((0.020, 0.0206))
    assert report["power_allowed"] == approx(watts, abs=0.001)


def test_anx6934_divider_and_current_limit():
    report = anx6934.design(NO_STAGE, current=0.02, ovp_top=290e3, ovp_bottom=10e3)
    assert [report[key] for key in ("ovp_min", "ovp", "ovp_max")] == approx([35.94, 36.87, 37.8])
    assert [anx6934.current_limit(v) for v in (2.6, 2.95, 3.3, 12)] == approx([1.15, 1.725, 2.3, 2.3])


@pytest.mark.parametrize(("ma", "kohm"), [(5, 96), (10, 48), (15, 32), (20, 24), (25, 19.2), (30, 16)])
def test_ax7701_table_2(ma, kohm):
    assert ax7701.design(current=ma / 1e3).rows["rset"].ideal == approx(kohm * 1e3)
    fitted = ax7701.design(rset=kohm * 1e3)
    assert (fitted["current"], fitted.warnings) == (approx(ma / 1e3), [])


def test_ax7701_table_3():
    report = ax7701.design(rset=240e3, r1=30e3, r2=60e3, r3=120e3)
    assert [report[f"step_{word:03b}"] * 1e3 for word in range(8)] == approx([2, 6, 10, 14, 18, 22, 26, 30])
    assert report.warnings == []


@pytest.mark.parametrize(("hz", "ctrl"), list(zip(range(1000, 199, -100), range(90, 99), strict=True)))
def test_ax7701_table_5(hz, ctrl):
    report = ax7701.design(current=0.02, pwm=hz)
    assert (report["ctrl_duty_max"], report["led_duty_min"]) == approx((ctrl / 100, 1 - ctrl / 100))


def test_ax7701_flying_capacitors():
    assert [ax7701.design(chip, current=0.02)["flying"] for chip in ("ax7701", "ax7701a")] == [
        0.1e-6,
        0.47e-6,
    ]


@pytest.mark.parametrize(("dc_dim", "feedback"), [(3.3, 1.0), (1.65, 0.5)])
def test_cxa3834am_feedback_voltages(dc_dim, feedback):
    report = cxa3834am.design(NO_STAGE, rfb=5, dc_dim=dc_dim)
    assert (report["feedback"], report["current"], report["current_trip"]) == approx(
        (feedback, feedback / 5, 0.4)
    )
    assert ("rfb_ohm" in report.config()) == (dc_dim == 3.3)


def test_cxa3834am_timer():
    report = cxa3834am.design(NO_STAGE, current=0.2, cp=1e-6)
    assert (report["timer"], report["timer_reset"]) == approx((0.3, 3))
    assert cxa3834am.design(NO_STAGE, current=0.2, timer=0.29)["cp"] == 0.68e-6


def test_cxa3834am_filter_matches_a_stepped_circuit():
    ohms, farads, dt = 110e3, 15e-9, 1e-6
    volts, trace = 0.0, []
    for step in range(20_000):
        drive = 3.3 if step % 40 < 20 else 0
        volts += ((drive - volts) / ohms - volts / 990e3) / farads * dt
        trace.append(volts)
    report = cxa3834am.design(NO_STAGE, rfb=4.5, filter_r=ohms, filter_c=farads)
    assert report["dc_dim"] == approx(sum(trace[-40:]) / 20, rel=1e-3)
    assert report["dc_dim_ripple"] == approx(max(trace[-40:]) - min(trace[-40:]), rel=1e-2)
    assert report["current"] == approx(0.2)
    assert report.config()["dc_dim_ms"] == 1.485


@pytest.mark.parametrize("seconds", [0.001, 0.2])
def test_cxa3834am_filter_stays_in_the_firmware_range(seconds):
    assert 1 <= cxa3834am.design(NO_STAGE, current=0.2, filter_time=seconds).config()["dc_dim_ms"] <= 200


def test_cxa3834am_slope():
    # The sensed current falls at 150 V / 1 mH x 1 ohm; half of that over 50 uA per 9 us is 13.5 kohm.
    report = cxa3834am.design(Stage(vin=150, vout=300, inductor=1e-3), rfb=5, rcs=1)
    assert (report.rows["rslope"].ideal, report["rslope"]) == approx((13.5e3, 13.7e3))
    assert report["comp"] == approx((0.81944 + 0.38056) * 5 / 3 + 0.8, rel=1e-4)


@pytest.mark.parametrize(
    ("ma", "code"), [(22.58, 0x20), (120, 170), (120.7, 170), (179.9, 0xFE), (180, 0xFF)]
)
def test_apw8739_table_8(ma, code):
    report = apw8739.design(NO_STAGE, current=ma / 1e3)
    assert (report["register_02"], report["current"]) == (code, approx(code * 0.18 / 255))


@pytest.mark.parametrize(
    ("options", "register"),
    [
        ({}, 0b0_11_1_0100),
        ({"frequency": 200e3, "limit": 2.2, "ovp": 35}, 0b0_00_0_0010),
        ({"frequency": 900e3, "ovp": 50}, 0b0_01_1_1001),
        ({"frequency": 430e3, "ovp": 60}, 0b0_10_1_0100),
    ],
)
def test_apw8739_tables_5_to_7(options, register):
    assert apw8739.design(NO_STAGE, current=0.1, **options)["register_01"] == register


def test_apw8739_power_stage():
    report = apw8739.design(Stage(vin=12, vout=48, efficiency=0.8, inductor=22e-6, esr=0.1), current=0.12)
    expected = {
        "duty": 0.75,
        "peak": 2.4 + 0.51136,
        "inductor_slope": 21.429e-6,
        "ripple_charge": 0.023936,
        "ripple_esr": 0.243136,
        "ovp": 60,
        "limit": 3.3,
    }
    assert {key: report[key] for key in expected} == approx(expected, rel=1e-4)


@pytest.mark.parametrize("series", ["E3", "E12", "E24", "E96", "E192"])
def test_rounding_keeps_current_in_range_and_under_what_was_asked(series):
    for design, key, volts, low, high in [
        (lambda **o: anx6934.design(NO_STAGE, **o), "riset_ohm", 1229, 3, 60),
        (lambda **o: ap3064.design(NO_STAGE, **o), "riset_ohm", 1200, 20, 220),
        (ax7701.design, "rset_ohm", 480, 2, 30),
    ]:
        for ma in range(low, high + 1):
            given = 1e3 * volts / design(current=ma / 1e3, series=series).config()[key]
            assert low <= given <= high
            assert given <= ma + 1e-9 or ma < 2.2 * low


@pytest.mark.parametrize("series", ["E12", "E24", "E96"])
def test_every_step_of_a_chosen_bank_is_in_range(series):
    for ma in range(3, 31):
        config = ax7701.design(current=ma / 1e3, bank=True, series=series).config()
        assert 480e3 / config["rset_ohm"] >= 2
        assert 0.95 * ma < sum(480e3 / r for r in (config["rset_ohm"], *config["bank_ohm"])) <= ma + 1e-9


def test_ovp_and_ripple_never_pass_what_was_asked():
    for volts in range(20, 65):
        report = ap3064.design(Stage(vin=12, vout=19, ripple=0.005), current=0.2, ovp=volts)
        assert 0.985 * volts < 2 * (1 + report["ovp_top"] / report["ovp_bottom"]) <= volts + 1e-9
        assert report["ripple_charge"] <= 0.005


def test_anx6934_passes_a_high_input_through_to_its_sinks():
    report = anx6934.design(Stage(vin=19, vout=16), riset=61_450)
    # The strings take 15 V, and eight of them 160 mA.
    assert (report["sink"], report["power"], report.warnings) == (4, approx(0.64), [])
    assert "inductor" not in report.rows


def test_a_range_sizes_for_its_low_end_and_finds_the_widest_ripple():
    low, both = (
        anx6934.design(Stage(9, 30, inductor=10e-6, vin_max=top), riset=61_450) for top in (None, 19)
    )
    assert (both["peak"], both["power"]) == (low["peak"], low["power"])
    assert (both["duty_min"], both["swing_max"], both["rating_input"]) == approx((11 / 30, 0.75, 19))


def test_ap3064_drives_its_gate_from_the_highest_input():
    report = ap3064.design(Stage(12, 42, vin_max=24), current=0.1, rt=104e3, gate_charge=10e-9)
    assert report["drive_power"] == approx(10e-9 * 500e3 * 24)


def test_cxa3834am_parts_are_rated_for_the_highest_trip():
    report = cxa3834am.design(Stage(vin=100, vout=172, inductor=1e-3), rfb=5)
    assert (report["ovp"], report["rating_output"]) == approx((197.4, 203.6), abs=0.05)
    assert (report["rating_dimming"], report["rating_mosfet"]) == approx((203.6, 204.6), abs=0.05)
    # 204 mA at 203.6 V and 90 % draws 461.5 mA, and 95 kHz adds half of 535.6 mA.
    assert (report["peak_ovp"], report["rating_mosfet_peak"]) == approx((0.7293, 0.7293), rel=1e-3)
    assert report["rating_gate"] == 18


def test_anx6934_parts_are_rated_for_the_highest_trip():
    report = anx6934.design(Stage(vin=12, vout=32), current=0.02, ovp_top=290e3, ovp_bottom=10e3)
    assert report["rating_output"] == approx(37.8)


@pytest.mark.parametrize(
    ("options", "riset", "channels", "amps"),
    [
        ({"current": 0.3, "strings": 2}, 8060, 2, 0.5955),
        ({"current": 0.3}, 8060, 2, 0.5955),
        ({"current": 0.6}, 6040, 3, 0.596),
        ({"riset": 12e3, "channels": 4}, 12e3, 4, 0.4),
    ],
)
def test_ap3064_joins_channels_for_a_heavy_string(options, riset, channels, amps):
    report = ap3064.design(Stage(vin=24, vout=42), **options)
    assert (report.config()["riset_ohm"], report["channels"], report.warnings) == (riset, channels, [])
    assert report["iout"] == approx(amps, rel=1e-3)
