"""A lamp signal chooses between two levels."""

import pytest
from pytest import approx

from backlightctl.sim.controls.scaler import Pwm
from support.firmware import assert_shows, brightest_ma, idle, reset, say
from support.light import curve_lightness, lightness
from support.rig import EMULATED_PICO, MS, PORTS

CHIP = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 500}
OVER_MS = 2800
WATCHED = ["pico", pytest.param("blackpill", marks=pytest.mark.soak)]
"""By interrupts, and by sampling, which is slow to simulate."""

pytestmark = pytest.mark.slow


class Car:
    """The firmware starts by day, at 50."""

    def __init__(self, make_rig, target="pico", options=None, **section):
        pin = "GP16" if "pico" in target else "B13"
        self.rig = make_rig(target, CHIP | {"inputs": {"night": {"pin": pin} | section}} | (options or {}))
        self._invert = section.get("invert")
        self._signal = Pwm(self.rig.board, pin, record=False)
        self.lamps(0)

    def lamps(self, duty, percent=None, hz=100):
        self._signal.play(duty if self._invert else 1 - duty, hz)
        if percent is not None:
            assert_shows(self.rig, percent, settle_ms=OVER_MS)

    def restart(self, percent, power):
        """No other level shows on the way."""
        reset(self.rig, power)
        start_ns = self.rig.board.now_ns
        assert_shows(self.rig, percent, settle_ms=100)
        most = lightness(brightest_ma(self.rig.panel, start_ns, self.rig.board.now_ns, 20 * MS) / 20)
        assert most < curve_lightness(percent, self.rig.panel.plan.floor) + 1


@pytest.mark.parametrize(
    "target", [*PORTS, pytest.param("emulated-pico", marks=[*EMULATED_PICO.marks, pytest.mark.soak])]
)
def test_each_remembers_its_own_level(make_rig, target):
    car = Car(make_rig, target)
    say(car.rig, "set 80")
    car.lamps(1, 20)
    say(car.rig, "set +10")
    car.lamps(0, 80)
    car.lamps(1, 30)


def test_a_change_takes_a_second(make_rig):
    car = Car(make_rig, invert=True, percent="10 %")
    car.lamps(1)
    seen = [car.rig.lightness(100) for _ in range(23)]
    wanted = [50 - 40 * min(max((step + 0.5) / 10 - 1.1, 0), 1) for step in range(23)]
    assert seen == approx([curve_lightness(each, car.rig.panel.plan.floor) for each in wanted], abs=2)
    assert car.rig.get("bl.status()['inputs']['night']") == {
        "night": True,
        "other_percent": 50,
        "fault": None,
    }


@pytest.mark.parametrize("target", WATCHED)
@pytest.mark.parametrize(("duty", "hz"), [(0.1, 50), (0.1, 100), (0.05, 200), (0.5, 120), (0.1, 1000)])
def test_a_pulsed_signal_counts_as_on(make_rig, target, duty, hz):
    car = Car(make_rig, target)
    car.lamps(duty, 20, hz)
    changes = car.rig.get("bl.changes")
    car.rig.run(3000)
    assert car.rig.get("bl.changes") == changes
    car.restart(20, power=True)
    car.lamps(0, 50)


@pytest.mark.parametrize("target", WATCHED)
@pytest.mark.parametrize(("rest", "flash"), [(0, 1), (0, 0.3), (1, 0)])
def test_a_flash_or_a_gap_of_under_a_second_is_ignored(make_rig, target, rest, flash):
    car = Car(make_rig, target)
    car.lamps(rest, 20 if rest else 50)
    changes = car.rig.get("bl.changes")
    for ms in 30, 400, 400, 400, 950, 990, 990, 990:
        car.lamps(flash)
        car.rig.run(ms)
        car.lamps(rest)
        car.rig.run(317)
    car.rig.run(1500)
    assert car.rig.get("bl.changes") == changes


@pytest.mark.parametrize("target", [*WATCHED, pytest.param("pico-cp", marks=pytest.mark.soak)])
def test_both_levels_outlast_a_power_cut_and_only_a_hand_writes(make_rig, target):
    car = Car(make_rig, target)
    rig = car.rig
    say(rig, "set 80")
    idle(rig, 70, 2)
    car.lamps(1, 20)
    say(rig, "set 30")
    idle(rig, 70, 2)
    writes = len(rig.board.writes)
    for duty, percent in (0, 80), (1, 30), (0, 80):
        car.lamps(duty)
        car.restart(percent, power=True)
    car.lamps(1, 30)
    car.lamps(0, 80)
    idle(rig, 200, 10)
    assert len(rig.board.writes) == writes > 0


def test_a_trim_to_the_other_level_is_saved_too(make_rig):
    car = Car(make_rig)
    car.lamps(1, 20)
    say(car.rig, "set 50")
    idle(car.rig, 70, 2)
    car.restart(50, power=True)


@pytest.mark.parametrize("target", WATCHED)
def test_a_soft_reset_knows_whose_level_it_holds(make_rig, target):
    car = Car(make_rig, target)
    car.lamps(1)
    car.restart(50, power=False)  # The lamps have not lasted yet.
    car.lamps(1, 20)
    say(car.rig, "set 30")
    car.restart(30, power=False)
    car.lamps(0, 50)
    car.lamps(1, 30)


def test_a_panel_that_is_off_stays_off(make_rig):
    car = Car(make_rig)
    say(car.rig, "off")
    car.lamps(1, 0)
    reset(car.rig)
    assert say(car.rig, "on") == "ok 20"
    idle(car.rig, 200, 10)
    assert car.rig.board.writes == []


def test_a_fixed_restore_is_the_days(make_rig):
    car = Car(make_rig, options={"restore": 70})
    car.lamps(1)
    car.restart(20, power=True)
    car.lamps(0, 70)


def test_a_program_restores_the_level_of_the_hour(make_rig):
    rig = make_rig("pico")
    Pwm(rig.board, "GP16")
    rig.add(CHIP | {"inputs": {"night": {"pin": 16}}})
    for call in "bl.on()", "bl.restore()":
        rig.do(call)
        assert_shows(rig, 20)


def test_its_options_change_live(make_rig):
    car = Car(make_rig)
    say(car.rig, "config night.enabled false")
    car.lamps(1, 50)
    say(car.rig, "config night.enabled true")
    car.lamps(1, 20)
    say(car.rig, "config night.percent 5")
    car.lamps(1, 5)
    car.lamps(0, 50)
