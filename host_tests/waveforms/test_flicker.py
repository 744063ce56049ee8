"""Flicker figures against Fourier series that are known in closed form."""

import cmath
import math
import random

import pytest
from pytest import approx

from backlightctl.waveforms.flicker import Component, Region, components, verdict

MS = 1_000_000


def sines(*waves, ms=420):
    """A mean of 1 plus each (hz, percent), in 20 us steps."""
    return [
        (t, 1 + sum(percent / 100 * math.sin(2 * math.pi * hz * t / 1e9 + 1) for hz, percent in waves))
        for t in range(0, ms * MS, 20_000)
    ]


def pulse_percent(harmonic, duty):
    return 200 * abs(math.sin(math.pi * harmonic * duty)) / (math.pi * harmonic * duty)


def test_square_wave(pulses):
    found = components(pulses(100, 0.5, 200), 3 * MS, 110 * MS)
    assert [c.hz for c in found] == approx(list(range(100, 3301, 200)))
    assert [c.percent for c in found] == approx([400 / math.pi / k for k in range(1, 34, 2)], rel=1e-9)
    assert str(verdict(found)) == "above low risk (127 % at 100 Hz)"


@pytest.mark.parametrize(("hz", "duty"), [(25, 0.31), (25, 1.25e-5), (48, 0.11), (200, 0.02), (999.3, 0.9)])
@pytest.mark.parametrize("window_ms", [100, 137, 400])
def test_pulse_trains(pulses, hz, duty, window_ms):
    found = components(pulses(hz, duty, 500, high=20), 7 * MS, (7 + window_ms) * MS)
    for k, component in enumerate(found[:3], 1):
        assert (component.hz, component.percent) == approx((k * hz, pulse_percent(k, duty)), rel=1e-4)


@pytest.mark.parametrize("window_ms", [100, 100.17, 333])
def test_narrow_pulses_above_3_khz_invent_nothing(pulses, window_ms):
    found = components(pulses(3125, 500 / 320_000, 400), 12_345, round(window_ms * MS))
    assert [(c.hz, round(c.percent)) for c in found] == [(3125, 200)]
    assert verdict(found).region is Region.NO_EFFECT


def test_narrow_pulses_with_jitter_invent_nothing(pulses):
    rng = random.Random(1)
    signal = [(t + 1000 + rng.randint(0, 4), v) for t, v in pulses(3125, 0.01, 120)]
    found = components(signal, MS, 101_170_000)
    assert max(c.share for c in found) < 0.2
    assert any((c.hz, c.percent) == approx((3125, 200), rel=0.01) for c in found)


def test_one_missing_pulse_in_a_loop(pulses):
    # 999 of every 1000 pulses are a steady train less a 25 Hz one: 200 / 999 % at each multiple of 25 Hz.
    found = components(pulses(25_000, lambda n: 0.0125 * (n % 1000 != 0), 110), 3 * MS, 103 * MS)
    assert [c.hz for c in found] == approx(list(range(25, 3301, 25)))
    assert [c.percent for c in found] == approx([200 / 999] * 132, rel=1e-4)


def test_an_uneven_pattern_matches_a_direct_sum(pulses):
    rng = random.Random(2)
    duties = [rng.choice((0, 0.0125, 0.0127)) for _ in range(256)]
    found = components(pulses(25_000, lambda n: duties[n % 256], 120), MS, 111 * MS)
    expected = []
    for k in range(1, 34):
        turn = -2j * math.pi * k / 256
        area = sum((cmath.exp(turn * (n + d)) - cmath.exp(turn * n)) / turn for n, d in enumerate(duties))
        expected.append(200 * abs(area) / sum(duties))
    assert [c.percent for c in found] == approx(expected, rel=1e-9)


@pytest.mark.parametrize("hz", [25, 31.7, 60, 123.4, 1001, 2950])
@pytest.mark.parametrize("window_ms", [100, 400])
def test_sine_waves(hz, window_ms):
    worst = verdict(components(sines((hz, 10)), MS, (1 + window_ms) * MS)).worst
    assert (worst.hz, worst.percent) == approx((hz, 10), rel=0.02)


def test_a_weak_slow_sine_shows_beside_a_strong_fast_one():
    found = components(sines((43.21, 0.5), (3111.1, 95)), 0, 100 * MS)
    assert [c.percent for c in found] == approx([0.5, 95], rel=0.01)
    assert (verdict(found).region, verdict(found).worst.hz) == (Region.LOW_RISK, approx(43.21, rel=0.01))


@pytest.mark.parametrize("start_ms", range(1, 40, 6))
def test_slow_pulses_with_jitter_are_not_understated(pulses, start_ms):
    rng = random.Random(3)
    signal = [(t + rng.randint(0, 5000), v) for t, v in pulses(25, 0.05, 200)]
    worst = verdict(components(signal, start_ms * MS, (start_ms + 100) * MS)).worst
    assert (worst.hz, worst.percent) == approx((25, pulse_percent(1, 0.05)), rel=0.03)


def test_a_burst_that_stops_is_not_taken_for_steady_light(pulses):
    assert verdict(components(pulses(25_000, 0.5, 60), 0, 100 * MS)).region is Region.ABOVE


@pytest.mark.parametrize("signal", [[], [(0, None)], [(0, 0)], [(0, 5)], [(0, 5), (MS, 5)]])
def test_steady_light_and_darkness_have_no_components(signal):
    assert components(signal, 0, 100 * MS) == []
    assert verdict([]).region is Region.NO_EFFECT


@pytest.mark.parametrize(
    ("hz", "no_effect", "low_risk"),
    [(50, 0.5, 1.25), (89, 0.89, 2.225), (90, 2.997, 7.2), (1250, 41.625, 100)],
)
def test_the_two_lines(hz, no_effect, low_risk):
    percents = (no_effect * 0.999, no_effect * 1.001, low_risk * 0.999, low_risk * 1.001)
    assert [Component(hz, p).region for p in percents] == [0, 1, 1, 2]


def test_where_the_lines_end():
    assert [Component(hz, 200).region for hz in (1250, 1251, 3000, 3001)] == [2, 1, 1, 0]
    assert verdict([Component(1300, 200), Component(100, 8.1)]).worst == Component(100, 8.1)


@pytest.mark.parametrize(("signal", "end"), [([(0, 1)], 0), ([(0, -1)], 9), ([(0, 1), (5, 0), (3, 1)], 9)])
def test_bad_input(signal, end):
    with pytest.raises(ValueError):
        components(signal, 0, end)
