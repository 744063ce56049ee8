"""The plain core does what the other two are then held to."""

import itertools
from array import array
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cores import named, plain, state

ONE = 1 << 14
SHORTEST = 63
SPACING = 8
levels = st.integers(SHORTEST * ONE // SPACING, 5000 * ONE) | st.integers(SHORTEST * ONE // SPACING, 70 * ONE)


def played(function, words):
    widths = array("H", bytes(1000))
    return list(widths[: function(words, widths)])


def longest_silence(widths):
    return max((len(list(run)) for lit, run in itertools.groupby(widths, bool) if not lit), default=0)


def test_a_level_of_two_and_a_half_counts_with_a_shortest_pulse_of_four():
    words = state(level=5 * ONE // 2, shortest=4, count=7)
    assert played(plain().render, words) == [0, 5, 0, 5, 0, 5]
    assert played(plain().render, words) == [0, 5, 0, 5, 0, 5, 0, 5]


@given(st.lists(levels, min_size=2, max_size=6))
def test_blocks_keep_the_shortest_pulse_the_longest_gap_and_all_the_light(goals):
    words, widths, asked = state(shortest=SHORTEST, count=100), [], 0
    for level, goal in itertools.pairwise(goals):
        step = int(Fraction(goal - level, 100))
        words[0], words[1] = level, step
        asked += sum(level + step * period for period in range(1, 101))
        block = played(plain().render, words)
        assert block[-1]
        widths += block
    assert min(filter(None, widths)) >= SHORTEST
    assert longest_silence(widths) < SPACING
    assert 0 <= asked - sum(widths) * ONE < SHORTEST * ONE
    assert len(widths) + named(words)["lead"] == 100 * (len(goals) - 1)


@given(levels)
def test_a_loop_is_evenly_spaced_across_its_seam_and_exact_to_half_a_count(level):
    loop = played(plain().repeat, state(goal=level, shortest=SHORTEST, loop=30))
    places = [index for index, width in enumerate(loop * 2) if width]
    lit = list(filter(None, loop))
    assert len({later - earlier for earlier, later in itertools.pairwise(places)}) == 1
    assert loop[-1] and longest_silence(loop) < SPACING
    assert min(lit) >= SHORTEST and max(lit) - min(lit) <= 1
    assert abs(sum(loop) - Fraction(level * len(loop), ONE)) <= Fraction(1, 2)


def linear_fade():
    """From 0 to 1000 counts in seven blocks of 10 ms, on a straight line."""
    stride, extra = divmod(1 << 16, 7)
    fade = {"left": 7, "blocks": 7, "stride": stride, "extra": extra, "block_us": 10_000, "count": 10}
    limits = {"ceiling": 1 << 24, "gain": 1000, "high": 1000 * ONE, "final": 1000 * ONE}
    return state(**fade, **limits), array("i", [0, 1 << 24, 1 << 24])


def test_a_fade_is_planned_in_even_steps_and_ends_exactly():
    words, knots = linear_fade()
    for block in range(1, 8):
        assert plain().plan(words, knots, (block - 1) * 10_000) == 7 - block
        assert named(words)["goal"] / ONE == pytest.approx(1000 * block / 7, abs=0.02)
    assert named(words)["goal"] == 1000 * ONE


def test_a_late_fade_skips_to_the_block_that_is_due():
    words, knots = linear_fade()
    assert plain().plan(words, knots, 43_000) == 2
    assert named(words)["goal"] / ONE == pytest.approx(5000 / 7, abs=0.02)
