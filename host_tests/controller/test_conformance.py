"""What every chip does on every port. The fixture also fails a test on any limit that a model saw broken."""

import pytest

from support.light import curve_lightness, lightness
from support.rig import EMULATED_BLACKPILL, MS, SHIMS, WIRINGS

pytestmark = [
    pytest.mark.parametrize("wiring", WIRINGS),
    pytest.mark.parametrize("target", [*SHIMS, "pico2", EMULATED_BLACKPILL]),
]

SETTLE_MS = 90


@pytest.fixture
def rig(make_rig, target, wiring):
    rig = make_rig(target)
    rig.add(WIRINGS[wiring])
    rig.floor = rig.get("bl.status()['floor']")
    rig.tolerance = 0.5 if wiring == "apw8739" else 0.25
    return rig


def outputs(rig):
    return {role: edges[-1][1] for role, edges in rig.panel.edges.items() if role not in ("sda", "scl")}


def test_levels_follow_the_curve_and_read_back(rig):
    assert rig.lightness(20) == 0
    assert not rig.get("bl.status()['on']")
    for percent in 0.01, 1, 7.5, 33.3, 99.9, 100, 2:
        rig.do(f"bl.set({percent})")
        rig.run(SETTLE_MS)
        promised = curve_lightness(percent, rig.floor)
        assert rig.lightness() == pytest.approx(promised, abs=rig.tolerance)
        status = rig.get("bl.status()")
        assert rig.get(f"bl.brightness == {percent} == bl.status()['brightness']")
        assert lightness(status["output"]) == pytest.approx(promised, abs=0.001)
        assert status["current_ma"] == pytest.approx(status["output"] * rig.panel.model.full_scale_ma, 1e-3)
        assert (status["on"], status["fading"], status["fault"]) == (True, False, None)

    half_ma = rig.panel.model.full_scale_ma / 2
    rig.do(f"bl.set_current({half_ma})")
    rig.run(SETTLE_MS)
    assert rig.lightness() == pytest.approx(lightness(0.5), abs=rig.tolerance)


def test_a_fade_is_even_and_a_new_command_takes_over_from_the_present_light(rig):
    rig.do("bl.set(20)")
    rig.run(SETTLE_MS)
    start_ns = rig.board.now_ns
    rig.do("bl.fade(100, 800)")
    assert rig.get("bl.brightness, bl.status()['fading']") == (100, True)
    assert rig.board.now_ns - start_ns < 60 * MS

    def seen_and_due(percent_at):
        middle_ms = (rig.board.now_ns - start_ns) / MS + 10
        return rig.lightness(20), pytest.approx(curve_lightness(percent_at(middle_ms), rig.floor), abs=1.5)

    for _ in range(18):
        seen, due = seen_and_due(lambda ms: 20 + ms / 10)
        assert seen == due
    turn = 20 + (rig.board.now_ns - start_ns) / MS / 10
    start_ns = rig.board.now_ns
    rig.do("bl.fade(10, 500)")
    for _ in range(20):
        seen, due = seen_and_due(lambda ms: turn + (10 - turn) * ms / 500)
        assert seen == due
    rig.do("bl.wait()")
    assert 499 <= (rig.board.now_ns - start_ns) / MS < 540
    assert not rig.get("bl.status()['fading']")
    assert rig.lightness() == pytest.approx(curve_lightness(10, rig.floor), abs=rig.tolerance)


def test_off_on_clear_and_close(rig):
    rig.do("bl.on()")
    assert rig.get("bl.brightness") == 50
    rig.do("bl.set(30)")
    rig.run(SETTLE_MS)
    for off in "bl.off()", "bl.set(0)", "bl.fade(0, 300)", "bl.off(40)":
        rig.do(off)
        assert rig.get("bl.brightness") == 0
        rig.run(350)
        edges = {role: len(edges) for role, edges in rig.panel.edges.items()}
        assert rig.lightness(100) == 0
        assert {role: len(edges) for role, edges in rig.panel.edges.items()} == edges
        assert set(outputs(rig).values()) == {0}
        rig.do("bl.on(20)")
        rig.run(20 + SETTLE_MS)
        assert rig.lightness() == pytest.approx(curve_lightness(30, rig.floor), abs=rig.tolerance)
    rig.do("bl.clear()")
    rig.run(SETTLE_MS)
    assert rig.lightness() == pytest.approx(curve_lightness(30, rig.floor), abs=rig.tolerance)

    rig.do("with bl: bl.fade(90, 1000)\nbl.close()")
    rig.run(10)
    assert rig.lightness(100) == 0
    # CircuitPython can give a pin back only by letting it float.
    assert set(outputs(rig).values()) == ({None} if rig.runtime == "circuitpython" else {0})
