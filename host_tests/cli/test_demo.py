"""`backlightctl demo`. The expected currents come from the datasheets' equations."""

import re

import pytest
from matplotlib.image import imread
from pytest import approx

from backlightctl.chips import CHIPS
from backlightctl.sim.models import MODELS
from backlightctl.sim.scenarios import tour
from support.simulated import assert_refused, curve, run

DARK = 0
SHOWN = [name for name, chip in CHIPS.items() if chip.demo]


def table(out):
    """By chip, each (line, mean mA) in order."""
    found = {}
    for part in out.split("\n\n"):
        rows = re.findall(r"^  (\S.*?) +(?:([\d.]+) mA|dark)(?:  |$)", part, re.MULTILINE)
        if rows:
            found[part.split()[0]] = [(line, float(ma or DARK)) for line, ma in rows]
    return found


@pytest.mark.slow
def test_each_chip_shows_what_it_can_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run("demo")
    assert (status, err) == (0, "")
    assert "simulated Pico" in out
    assert max(map(len, out.splitlines())) <= 80
    assert out.count("no violations") == len(SHOWN)
    rows = table(out)
    assert set(rows) == {chip.upper() for chip in SHOWN}
    anx, ap, bank, cxa = (dict(rows[chip]) for chip in ("ANX6934", "AP3064", "AX7701", "CXA3834AM"))

    floor = 500e-9 * 100
    assert anx["set 0.0001"] == approx(20 * floor, rel=0.02)
    assert anx["fade 50 100"] == approx(20 * curve(50, floor), rel=0.002)
    assert (ap["set 60mA"], ap["set 0.0001"]) == approx((60, 1.2), rel=0.01)
    assert bank["set 10"] == approx(20 * curve(10, 0.1 * 100e-6 * 200), rel=0.01)
    assert "2 mA at 1 kHz" in out
    assert cxa["set 1"] < 200 * 1e-6 * 25_000 / 5  # Far under what PWM_DIM alone can reach.
    assert cxa["strobe 2 120"] == approx(200 * 2e-3 * 120, rel=0.002)
    assert (cxa["fault over_voltage"], cxa["mend"]) == approx((DARK, 200), rel=0.002)
    before, during, after = (ma for _, ma in rows["APW8739"])
    assert before == after == approx(120 * curve(60, 2 / 120), rel=0.01)
    assert during == DARK
    assert "xBL_ERR is low" in out and "no answer at 0x31" in out
    followed = re.findall(r"(\d+) % at 200 Hz +above low risk +(\d+) % at 25 kHz +no effect", out)
    assert followed == [("80", "80"), ("30", "30"), ("5", "5")]
    assert imread(tmp_path / "build/demo.png").std() > 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("board", "runtime"), [("blackpill", "micropython"), ("pico", "circuitpython")])
def test_other_ports(tmp_path, board, runtime):
    status, out, _ = run("demo", "--board", board, "--runtime", runtime, "--picture", tmp_path / "a/b.png")
    assert status == 0
    assert out.count("no violations") == len(SHOWN)
    assert dict(table(out)["CXA3834AM"])["mend"] == approx(200, rel=0.002)
    assert re.search(r"30 % at 200 Hz +above low risk +30 % at 25 kHz +no effect", out)
    assert (tmp_path / "a/b.png").exists()


def test_a_violation_is_shown_and_fails(tmp_path, monkeypatch):
    """Here the chip's RISET is not the one in the configuration, and sets 123 mA."""
    part = tour.Part({"chip": "anx6934"}, "wrong resistor", [tour.Step("set 50")])
    monkeypatch.setattr(tour, "parts", lambda runtime: [part])
    monkeypatch.setitem(MODELS["anx6934"].__init__.__kwdefaults__, "riset_ohm", 10_000)
    result = run("demo", "--picture", tmp_path / "demo.png")
    assert_refused(result, "violation")
    assert re.search(r"VIOLATION .*122\.9", result.out)
    assert "no violations" not in result.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--board", "uno"], "pyboard"),
        (["--runtime", "c"], "circuitpython"),
        (["--picture", "a.txt"], ".png"),
    ],
)
def test_bad_options(arguments, words):
    result = run("demo", *arguments)
    assert_refused(result, words)
    assert result.out == ""
