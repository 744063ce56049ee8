"""Who decides the light, as tables. Each expected value is worked out by hand from straight lines."""

import pytest

from support.firmware import bare_shim


@pytest.fixture
def core():
    with bare_shim() as shim:
        load = shim.globals["load"]
        yield load("intent"), load("request")


def intent_with(core, level, caps, now):
    """`level` and each cap are (start, end, ms), and all began at the time 0."""
    intents, requests = core
    intent = intents.Intent()
    start, end, ms = level
    intent.accept(requests.Request(end, ms, requests.CALL), start, 0)
    intent.request.began = 0
    for rule, move in caps.items():
        intent.caps[rule] = requests.Move(*move, 0)
    intent.advance(now)
    return intent


@pytest.mark.parametrize(
    ("level", "caps", "now", "output", "capped_by"),
    [
        ((40, 40, 0), {}, 0, (40, 40, 0), None),
        ((0, 80, 1000), {}, 250, (20, 80, 750), None),
        ((80, 0, 1000), {}, 1000, (0, 0, 0), None),
        ((40, 40, 0), {"idle": (10, 10, 0)}, 0, (10, 10, 0), "idle"),
        ((5, 5, 0), {"idle": (10, 10, 0)}, 0, (5, 5, 0), None),
        ((0, 0, 0), {"idle": (10, 10, 0)}, 0, (0, 0, 0), None),
        ((90, 90, 0), {"idle": (30, 30, 0), "thermal": (20, 20, 0)}, 0, (20, 20, 0), "thermal"),
        # A rising fade meets the cap after 500 ms, and the output ends in the next millisecond.
        ((20, 100, 1000), {"thermal": (60, 60, 0)}, 0, (20, 60, 501), None),
        ((20, 100, 1000), {"thermal": (60, 60, 0)}, 501, (60, 60, 499), "thermal"),
        # A falling one comes out from under it.
        ((100, 0, 1000), {"thermal": (60, 60, 0)}, 0, (60, 59.9, 401), "thermal"),
        ((100, 0, 1000), {"thermal": (60, 60, 0)}, 500, (50, 0, 500), None),
        # A cap that is being lifted stops at the level.
        ((50, 50, 0), {"idle": (10, 100, 90)}, 0, (10, 50, 41), "idle"),
        ((50, 50, 0), {"idle": (10, 100, 90)}, 90, (50, 50, 0), None),
    ],
)
def test_the_output(core, level, caps, now, output, capped_by):
    intent = intent_with(core, level, caps, now)
    found = intent.output(now)
    assert (found.start, found.end, found.ms) == pytest.approx(output)
    assert intent.capped_by(now) == capped_by
    assert intent.request.end == level[1]


@pytest.mark.parametrize(
    ("level", "old", "new", "start"),
    [(50, None, 10, 50), (5, None, 10, 10), (50, 90, 10, 50), (50, 10, 100, 10)],
)
def test_a_cap_moves_from_where_it_shows(core, level, old, new, start):
    intent = intent_with(core, (level, level, 0), {"idle": (old, old, 0)} if old else {}, 0)
    intent.cap("idle", new, 1000, 0)
    assert intent.caps["idle"].at(0) == start


@pytest.mark.parametrize("on", [(), ("cut",), ("follow",), ("cut", "follow")])
def test_the_panel_is_lit_only_with_no_hold(core, on):
    intent = intent_with(core, (0, 80, 1000), {}, 250)
    for owner in "cut", "follow":
        intent.holds.append(core[0].Hold(owner))
        intent.holds[-1].on = owner in on
    output = intent.output(250)
    assert (intent.held_by(), output.is_lit(), output.ms) == (list(on), not on, 750)


def test_a_fade_goes_across_the_wrap_of_the_ticks(core):
    intent = intent_with(core, (0, 80, 1000), {}, 0)
    intent.request.began = 2**30 - 250
    assert intent.output(250).start == 40
