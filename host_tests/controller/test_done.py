"""`await bl.done()`, and the example that uses it."""

import pytest

from backlightctl.build import payload
from support.firmware import assert_shows
from support.light import curve_lightness, lightness
from support.rig import CHIPS, MS, PORTS

# Nothing but `done` polls.
PROGRAM = """
import asyncio
turns = 0
async def count():
    global turns
    while True:
        await asyncio.sleep_ms(10)
        turns += 1
async def later(ms, action):
    await asyncio.sleep_ms(ms)
    action()
async def main(start, ms=0, action=lambda: None):
    tasks = asyncio.create_task(count()), asyncio.create_task(later(ms, action))
    start()
    await bl.done()
    for task in tasks:
        task.cancel()
"""


def awaited(rig, arguments):
    """Returns how many milliseconds it took."""
    start_ns = rig.board.now_ns
    rig.do(f"asyncio.run(main({arguments}))")
    return (rig.board.now_ns - start_ns) / MS


def lit(make_rig, target, chip="anx6934"):
    rig = make_rig(target)
    rig.add(CHIPS[chip] | ({"pwm_hz": 1000} if chip == "anx6934" else {}))
    rig.do("bl.set(20)" + PROGRAM)
    return rig


@pytest.mark.parametrize(
    ("target", "chip"),
    [
        *((target, chip) for target in PORTS for chip in ("anx6934", "apw8739")),
        pytest.param("emulated-pico", "anx6934", marks=pytest.mark.emulated),
    ],
)
def test_it_returns_as_the_fade_ends_while_other_tasks_run(make_rig, target, chip):
    rig = lit(make_rig, target, chip)
    awaited(rig, "lambda: None")
    assert 200 <= awaited(rig, "lambda: bl.fade(80, 200)") < 235
    assert rig.get("turns") >= 15 and not rig.get("bl.fading")
    end_ns = rig.board.now_ns
    half_way = lightness(
        rig.panel.mean_ma(end_ns - 130 * MS, end_ns - 90 * MS) / rig.panel.model.full_scale_ma
    )
    assert half_way == pytest.approx(curve_lightness(50, rig.panel.plan.floor), abs=6)
    assert_shows(rig, 80, settle_ms=0)

    awaited(rig, "lambda: bl.off(50)")
    assert rig.panel.edges["en"][-1][1] == 0


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_what_else_ends_it(make_rig, target):
    rig = lit(make_rig, target)
    assert awaited(rig, "lambda: None") < 1
    assert 300 <= awaited(rig, "lambda: bl.play([(80, 50), (20, 50)], 3)") < 330
    assert 150 <= awaited(rig, "lambda: bl.fade(90, 5000), 50, lambda: bl.fade(10, 100)") < 170
    assert awaited(rig, "lambda: bl.play([(80, 50), (20, 50)], 0), 50, lambda: bl.set(5)") < 70
    assert awaited(rig, "lambda: bl.fade(90, 5000), 50, bl.close") < 70


@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
def test_the_example_draws_in_the_dark(make_rig, target):
    rig = make_rig(target, CHIPS["anx6934"] | {"pwm_hz": 1000})
    rig.board.start((payload.ROOT / "firmware/display_asyncio.py").read_text(), 0)
    drawn = []
    while len(drawn) < 2:
        rig.run(1)
        if printed := rig.board.receive().split():
            drawn.append(printed[-1])
            assert rig.panel.mean_ma(rig.board.now_ns - 2 * MS, rig.board.now_ns) < 0.05
            assert 0 in [level for _, level in rig.panel.edges["en"][-2:]]
            assert_shows(rig, 50, settle_ms=320)
    assert drawn == [b"clock", b"weather"]
