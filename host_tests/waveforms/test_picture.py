"""The running mean behind the pictures, and the pictures' ink."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from pytest import approx

from backlightctl.waveforms import picture
from backlightctl.waveforms.flicker import Component
from backlightctl.waveforms.flicker_plot import flicker_picture
from backlightctl.waveforms.steps import running_mean, window

MS = 1_000_000


def ink(path, colour):
    """The rows and columns of the pixels of that colour."""
    return np.nonzero(np.abs(imread(path)[:, :, :3] - to_rgb(colour)).max(axis=2) < 0.05)


@pytest.mark.parametrize(("hz", "duty"), [(25_000, 0.0125), (3125, 0.0016), (997, 0.5), (997, 0.99)])
@pytest.mark.parametrize("stretch_ns", [1, 333_333, 1_500_000])
def test_the_mean_of_steady_pulses_is_flat_to_the_window_s_ends(pulses, hz, duty, stretch_ns):
    steps = window(pulses(hz, duty, 120, high=20), 1_234_567, 101_111_111)
    means, averaged = running_mean(steps, 2 * MS, stretch_ns)
    assert averaged.all()
    assert means.values == approx(20 * duty, rel=1e-3)


def test_a_train_s_first_and_last_pulse_make_no_spike(pulses):
    signal = [(0, 1), (9_990_000, 0), *pulses(25_000, 0.75, 10, start_ns=10 * MS), (30 * MS, None)]
    means, _ = running_mean(window(signal, 0, 40 * MS), MS, MS)
    assert means.merged().values[[0, -2]].tolist() == [1, 0]
    assert means.values[(means.times[:-1] > 0) & (means.times[1:] <= 20 * MS)] == approx(0.75)
    assert np.isnan(means.values[-1])


def test_slow_pulses_are_left_as_they_are(pulses):
    steps = window(pulses(50, 0.1, 100), 0, 100 * MS)
    means, averaged = running_mean(steps, MS, MS)
    assert (means.times.tolist(), means.values.tolist()) == (steps.times.tolist(), steps.values.tolist())
    assert not averaged.any()


def test_a_fade_is_drawn_as_a_rising_line(tmp_path, pulses):
    picture.fades_picture(tmp_path / "f.png", {"ramp": pulses(25_000, lambda n: n / 5000, 200, high=20)})
    rows, columns = ink(tmp_path / "f.png", picture.LED)
    assert np.corrcoef(rows, columns)[0, 1] < -0.99


@pytest.mark.parametrize("duty", [0, 0.3])
def test_a_trace_draws_pins_above_currents(tmp_path, pulses, duty):
    pins = {"en": [], "pwm": pulses(25_000, duty, 50)}
    currents = {"LED": pulses(25_000, duty, 50, high=20)}
    picture.trace_picture(tmp_path / "t.png", "$_$", pins, currents, 0, 50 * MS, [(MS, r"set $\x$")] * 9)
    assert ink(tmp_path / "t.png", picture.PIN)[0].max() < ink(tmp_path / "t.png", picture.LED)[0].min()


def test_a_flicker_picture_places_stronger_components_higher(tmp_path):
    flicker_picture(tmp_path / "none.png", "steady", {100: []})
    tops = []
    for percent in (1, 100):
        flicker_picture(tmp_path / "f.png", "one", {0: [Component(200, percent)]})
        rows, columns = ink(tmp_path / "f.png", "#440154")
        tops.append(rows[columns < 700].mean())
    assert tops[1] < tops[0] - 100


def test_a_train_that_thins_out_stays_a_mean(pulses):
    signal = [*pulses(1000, 0.1, 20), *pulses(250, 0.025, 80, start_ns=20 * MS)]
    means, averaged = running_mean(window(signal, MS // 2, 100 * MS), 1.5 * MS, MS)
    assert averaged.all()
    assert means.values.max() == approx(0.1)


def test_the_gaps_of_a_strobe_are_kept(pulses):
    signal = [step for frame in range(10) for step in pulses(25_000, 0.5, 2, start_ns=(1 + 10 * frame) * MS)]
    means, averaged = running_mean(window(signal, 0, 100 * MS), MS, MS)
    assert np.diff(means.times)[~averaged].sum() == approx(80 * MS, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("deciding", "limit"),
    [
        (Component(200, 20), "Low risk ends at 16 %"),
        (Component(200, 10), "No effect ends at 6.66 %"),
        (Component(20, 0.002), "No effect ends at 0.2 %"),
    ],
)
def test_the_component_that_decides_is_marked_and_in_view(monkeypatch, deciding, limit):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: saved.append(figure))
    flicker_picture("unused.png", "", {1: [Component(3125, 200)], 40: [deciding]})
    axes = saved[0].axes[0]
    (note,) = axes.texts
    assert note.xy == (deciding.hz, deciding.percent)
    assert "brightness 40" in note.get_text() and limit in note.get_text()
    assert axes.get_ylim()[0] < deciding.percent / 2
