"""The chips that hold more than one pulse train, through a soft reset of the firmware."""

import pytest

from support.chips import APW, APW_PIN, CXA, SLOW_PICO, level, status
from support.firmware import reset
from support.rig import MS

pytestmark = pytest.mark.slow


def started(make_rig, target, options, percent=70):
    rig = make_rig(target, options)
    rig.do(f"bl.set({percent})")
    rig.run(40)
    rig.panel.catch_up()
    return rig


def currents(rig, since_ns):
    return [ma for _, ma in rig.panel.model.trace(since_ns, rig.panel.catch_up())]


@pytest.mark.parametrize("target", ["pico", "pico2", "blackpill", SLOW_PICO])
def test_over_smbus_the_light_is_not_disturbed_at_all(make_rig, target):
    rig = started(make_rig, target, APW | {"ovp_v": 50})
    start_ns, before_ma = rig.board.now_ns, rig.panel.model.current_ma
    assert reset(rig) is None
    rig.run(20)
    assert currents(rig, start_ns) == [before_ma]
    assert rig.get("bl.brightness") == pytest.approx(70)
    rig.do("bl.set(100)")
    assert rig.panel.measure_ma(1) == pytest.approx(120)
    rig.do("bl.off()")
    assert (level(rig, "en"), rig.panel.measure_ma(1)) == (0, 0)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize(("start", "end"), [(20, 90), (90, 20)])
def test_over_smbus_a_fade_goes_to_its_end_with_no_dip_below_it(make_rig, target, start, end):
    rig = started(make_rig, target, APW, start)
    start_ns, start_ma = rig.board.now_ns, rig.panel.model.current_ma
    rig.do(f"bl.fade({end}, 100)")
    rig.run(45)
    assert reset(rig) is None
    seen = currents(rig, start_ns)
    assert (rig.get("bl.brightness"), status(rig, "current_ma")) == pytest.approx((end, seen[-1]), rel=0.001)
    assert 0.95 * min(start_ma, seen[-1]) <= min(seen) <= max(seen) <= max(start_ma, seen[-1])


@pytest.mark.parametrize("options", [APW, APW_PIN], ids=["smbus", "pin"])
@pytest.mark.parametrize("silent_ms", [0.1, 400])
def test_a_chip_that_lost_power_meanwhile_is_started_afresh(make_rig, options, silent_ms):
    rig = started(make_rig, "pico", options | {"ovp_v": 50})
    before_ma = rig.panel.model.current_ma
    rig.panel.inject("power_loss")
    rig.board.call_at(rig.board.now_ns + round(silent_ms * MS), lambda: rig.panel.remove("power_loss"))
    reset(rig)
    rig.run(40)
    rig.panel.catch_up()
    assert [rig.panel.model.current_ma, max(currents(rig, 0))] == pytest.approx([before_ma] * 2, rel=0.001)


def test_blink_stays_high(make_rig):
    rig = started(make_rig, "pico", CXA, 100)
    edges = len(rig.panel.edges["blink"])
    assert reset(rig) is None
    assert len(rig.panel.edges["blink"]) == edges
    assert rig.panel.measure_ma(1) > 0
