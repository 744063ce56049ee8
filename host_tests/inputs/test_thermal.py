"""An NTC caps the current of an 80 mA string."""

import itertools

import pytest
from pytest import approx

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.thermistor import Thermistor
from backlightctl.sim.controls.voltage import Voltage
from support.firmware import brightest_ma, reset
from support.light import lightness
from support.rig import EMULATED_PICO, MS, PORTS

STRING = {"chip": "pwm", "full_ma": 80, "pwm_hz": 200}  # Slow pulses are cheap to simulate.
# 10 k x exp(3950 x (1 / T - 1 / 298.15)), worked out apart from the firmware and the simulator.
OHMS = {25: 10_000, 60: 2486, 65: 2086, 75: 1492, 85: 1087, 90: 934, 100: 698}
EMULATED_SOAK = pytest.param("emulated-pico", marks=[*EMULATED_PICO.marks, pytest.mark.soak])

pytestmark = pytest.mark.slow


class Hot:
    """A backlight with an NTC, whose resistance the test sets."""

    def __init__(self, make_rig, target="pico", celsius=25, chip=STRING, from_file=False, **section):
        pin = "GP26" if "pico" in target else "A2"
        options = chip | {"inputs": {"thermal": {"ntc": pin} | section}}
        self.rig = rig = make_rig(target, options | {"restore": 100} if from_file else None)
        self.divider = Voltage(rig.board, pin)
        self.set(celsius)
        if from_file:
            reset(rig, power=True)
        else:
            rig.add(options)
            rig.do("bl.set(100)")
        rig.run(100)

    def set(self, celsius, wait_ms=0):
        self.divider.turn(OHMS[celsius] / (OHMS[celsius] + 10_000))
        if wait_ms:
            self.rig.run(wait_ms)

    def ma(self, ms=50):
        start_ns = self.rig.board.now_ns
        self.rig.run(ms)
        return self.rig.panel.mean_ma(start_ns, self.rig.board.now_ns)

    def status(self, *keys):
        status = self.rig.get("bl.status()")
        return tuple(
            (status["inputs"]["thermal"] | {k: status[k] for k in status if k != "fault"})[k] for k in keys
        )


@pytest.mark.parametrize("target", [*PORTS, EMULATED_SOAK])
def test_the_default_points(make_rig, target):
    hot = Hot(make_rig, target)
    for celsius, ma in (25, 80), (65, 80), (75, 60), (85, 40):
        hot.set(celsius, 3000)
        seen = hot.ma()
        print(target, celsius, seen)
        assert seen == approx(ma, rel=0.02)
    assert hot.status("brightness", "capped_by", "celsius") == (100, "thermal", approx(85, abs=1))


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize(("part", "fault"), [(1, "the NTC is open"), (0, "the NTC is shorted")])
def test_a_broken_ntc_is_capped_and_reported_within_a_second(make_rig, target, part, fault):
    hot = Hot(make_rig, target)
    for phase_ms in 0, 130, 260, 390:
        hot.set(25, 1500 + phase_ms)
        assert (hot.ma(), hot.status("fault")) == (approx(80), (None,))
        hot.divider.turn(part)
        hot.rig.run(900)
        assert hot.ma() == approx(40, rel=0.005)
        assert hot.status("fault", "held_by", "celsius") == (fault, [], None)


def test_a_function_that_fails_once_shows_nothing_and_twice_is_a_fault(make_rig):
    rig = make_rig("pico")
    panel = rig.wire(STRING)
    rig.do("""coming = []
def read():
    return coming.pop(0)() if coming else 30
bl = Backlight('pwm', full_ma=80, pwm_hz=200, inputs={'thermal': {'read': read}})
bl.set(100)""")
    rig.run(20)
    for bad in "1 / 0", "None", "float('nan')", "-127", "'hot'":
        rig.do(f"coming.append(lambda: {bad})")
        assert panel.measure_ma(1000) == approx(80)
        rig.do(f"coming.extend([lambda: {bad}] * 4)")
        rig.run(900)
        assert panel.measure_ma() == approx(40, rel=0.005)
        assert rig.get("bl.status()['inputs']['thermal']['fault']").startswith("read: ")
        rig.run(3000)


def test_it_is_dark_from_off_c_until_the_first_point(make_rig):
    hot = Hot(make_rig)
    hot.set(90, 1500)
    assert hot.ma() == approx(40, rel=0.005)
    hot.set(100, 700)
    for line in (
        "bl.set(100)",
        "bl.blank(False)",
        "bl.clear()",
        "bl.configure(inputs={'thermal': {'off_c': 110}})",
    ):
        hot.rig.do(line)
        assert (hot.ma(), hot.status("held_by")) == (0, (["thermal"],))
    hot.divider.turn(1)
    assert hot.ma(1500) == 0
    hot.set(75)
    assert hot.ma(2000) == 0
    hot.set(60, 1500)
    assert hot.ma() == approx(80)


@pytest.mark.parametrize("target", ["pico", "blackpill", EMULATED_SOAK])
def test_the_cap_and_the_hold_outlast_a_soft_reset(make_rig, target):
    hot = Hot(make_rig, target, 90, STRING | {"pwm_hz": 2000}, from_file=True)
    rig = hot.rig
    for power in True, False:
        start_ns = rig.board.now_ns
        reset(rig, power)
        assert hot.ma() == approx(40, rel=0.01)
        # The pin sticks for a moment in a soft reset, whatever the level.
        after_ns = start_ns + (1 if power else 40) * MS
        assert brightest_ma(rig.panel, after_ns, rig.board.now_ns, 2 * MS) < 40.5
    hot.set(100, 700)
    hot.set(75, 700)
    start_ns = rig.board.now_ns
    reset(rig)
    reset(rig)
    assert rig.panel.mean_ma(start_ns, rig.board.now_ns) == hot.ma() == 0
    hot.set(60, 1300)
    assert hot.ma() == approx(80)


def test_no_call_passes_the_cap_and_new_limits_count_at_once(make_rig):
    hot = Hot(make_rig, celsius=90, chip=STRING | {"pwm_hz": 2000})
    for line in (
        "bl.set_current(80)",
        "bl.set(0); bl.fade(100, 30)",
        "bl.play([(10, 20), (100, 20)], 2)",
        "bl.configure(curve='linear')",
        "bl.configure(curve=0.5)",
        "bl.configure(inputs={'thermal': {'off_c': '100 C'}})",
    ):
        hot.rig.do(line)
        hot.rig.run(100)
        assert hot.ma() == approx(40, rel=0.005)
    assert brightest_ma(hot.rig.panel, 0, hot.rig.board.now_ns, 2 * MS) < 41
    hot.rig.do("bl.configure(max_output=0.5)")
    assert hot.ma() == approx(20, rel=0.005)
    hot.rig.do("bl.configure(min_output=0.3)")  # Its least is now over the cap.
    assert hot.ma() == 0
    hot.rig.do("bl.configure(inputs={'thermal': {'enabled': False}})")
    assert (hot.ma(), hot.status("celsius")) == (approx(40, rel=0.005), (approx(90, abs=1),))


def test_a_raw_write_cannot_pass_the_cap(make_rig):
    hot = Hot(make_rig, celsius=90, chip={"chip": "apw8739", "current_ma": 120})
    assert hot.ma() == approx(60, rel=0.02)
    with pytest.raises(BoardError, match="over the cap"):
        for register in "duty_percent", "led_ma":
            hot.rig.do(f"bl.field({register!r}, 100)")
    assert hot.ma() == approx(60, rel=0.02)


@pytest.mark.parametrize(
    ("air_c", "rise_c", "lag_s", "seconds"),
    [
        pytest.param(65, 15, 10, 45, marks=pytest.mark.slow),
        pytest.param(40, 50, 60, 3600, marks=pytest.mark.soak),
    ],
)
def test_a_panel_that_heats_its_own_sensor_settles(make_rig, air_c, rise_c, lag_s, seconds):
    """It meets the default line where T = air + rise x (1 - (T - 65) / 40)."""
    rig = make_rig("pico")
    ntc = Thermistor(rig.board, "GP26", air_c)
    panel = rig.add(STRING | {"pwm_hz": 100, "inputs": {"thermal": {"ntc": 26}}})
    ntc.heat_from(panel, rise_c, lag_s)
    rig.do("bl.set(100)")
    rig.run(20)
    seen = [lightness(panel.measure_ma(100) / 80) for _ in range(10 * seconds)]
    step, settled = max(abs(b - a) for a, b in itertools.pairwise(seen)), seen[40 * lag_s :]
    wander, undershoot = max(settled) - min(settled), seen[-1] - min(seen)
    print(f"in L*: step {step:.3f}, wander {wander:.3f}, undershoot {undershoot:.3f}; {ntc.celsius:.2f} C")
    assert max(step, wander, undershoot) < 0.5
    assert ntc.celsius == approx((air_c + rise_c * 105 / 40) / (1 + rise_c / 40), abs=0.5)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"ntc": None}, "thermal needs ntc"),
        ({"ntc": 22}, "GP22 is not an ADC pin"),
        ({"points": [[85, 100], [65, 50]]}, r"out of order at \[65, 50\]"),
        ({"points": [[65, 50], [85, 100]]}, r"out of order at \[85, 100\]"),
        ({"points": [[65, 100]]}, "two or more"),
        ({"points": [65, 85]}, "two or more"),
        ({"off_c": 80}, "off_c, 80, is under the last point, 85"),
        ({"off_c": "200 F"}, "such as 65 C"),
        ({"series_ohm": "100k"}, "series_ohm is too far from the NTC's resistance at 95 C"),
        ({"read": 5}, "read must be a function"),
    ],
)
def test_bad_input(make_rig, section, words):
    with pytest.raises(BoardError, match=f"ValueError: .*{words}"):
        make_rig("pico").do(f"Backlight('pwm', inputs={ {'thermal': {'ntc': 26} | section} })")


def test_typed_units_and_another_ntc(make_rig):
    """A 100 k NTC with a beta of 4250 has 17.7 k at 66.2 C, which is half way along these points."""
    rig = make_rig("pico")
    Voltage(rig.board, "GP26", 17.7 / (17.7 + 47))
    section = {"ntc": 26, "ntc_ohm": "100k", "series_ohm": "47 k", "beta": "4250 K", "off_c": "90 °C"}
    panel = rig.add(
        STRING | {"inputs": {"thermal": section | {"points": [["56.2 C", "100 %"], ["76.2C", 0]]}}}
    )
    rig.do("bl.set(100)")
    rig.run(20)
    assert panel.measure_ma() == approx(40, rel=0.02)
