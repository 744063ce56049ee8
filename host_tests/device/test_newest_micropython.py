"""A Pico with official MicroPython 1.28.0, set up by each route, fades from a knob."""

import itertools

import pytest

from backlightctl.sim.controls.switches import Encoder
from backlightctl.sim.emulators import images
from backlightctl.sim.emulators.pico import EmulatedPico
from support.cli import attached, succeed, write_configuration  # noqa: F401
from support.installs import CONFIG, Bench
from support.light import pulses

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

RELEASE = "1.28.0"
WITH_A_KNOB = CONFIG | {"pwm_hz": 1000, "restore": 30, "inputs": {"encoder": {"a": 20, "b": 21, "step": 10}}}


def by_uf2(monkeypatch, file):
    bench = Bench(monkeypatch, EmulatedPico(None, release=RELEASE), "pico")
    output = file.with_name("out.uf2")
    succeed("uf2", file, "--interpreter", images.pico_micropython(RELEASE), "--output", output)
    bench.board.copy_uf2(output.read_bytes())
    bench.board.boot()
    return bench


def by_flash(monkeypatch, file):
    bench = Bench(monkeypatch, EmulatedPico({}, release=RELEASE), "pico")
    bench.board.boot()
    assert f"MicroPython {RELEASE}" in succeed("flash", file)
    return bench


@pytest.mark.parametrize("install", [by_uf2, pytest.param(by_flash, marks=pytest.mark.soak)])
def test_a_knob_fades_the_light_on_the_thumb_core(install, tmp_path, monkeypatch):
    bench = install(monkeypatch, write_configuration(tmp_path, WITH_A_KNOB))
    board, panel = bench.board, bench.panel
    bench.assert_lit(30)

    start_ns = board.now_ns
    Encoder(board, "GP20", "GP21").turn(3)
    board.run(250)
    widths = [width for _, width in pulses(panel.edges["pwm"], start_ns)]
    steps = [later - earlier for earlier, later in itertools.pairwise(widths)]
    # A click in mid-fade starts from the level of the last whole millisecond, so one period's move at most.
    assert min(steps) > -max(steps)
    assert 0 < max(steps) < (widths[-1] - widths[0]) / 30
    bench.assert_lit(60)
    assert board.exec("import os\nprint(os.uname().release, bl.status()['core'])") == f"{RELEASE} thumb\n"
    assert panel.violations == []
