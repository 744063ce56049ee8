"""The scripts for `mpremote run`, on the shim: a soft reset, then the text at the prompt."""

import json

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.panel import Panel
from backlightctl.sim.shim import ShimBoard
from support.firmware import excuse_the_pause
from support.light import curve_lightness, lightness
from support.rig import WIRINGS

MS = 1_000_000


def run(script, options, name="pico", layout=payload.sources, disturb=None):
    """What it printed, the first panel, and when it started."""
    entries = options if isinstance(options, list) else [options]
    files = layout("micropython", name, [entry["chip"] for entry in entries])
    with ShimBoard(name, "micropython", files | {"backlight.json": json.dumps(options).encode()}) as board:
        board.access_ns = 20_000
        panels = [Panel(board, dry_run.plan(entry, name), record=False) for entry in entries]
        board.boot()
        reset_ns = board.now_ns
        board.soft_reset()
        for panel in panels:
            excuse_the_pause(panel, reset_ns, board.now_ns)
        if disturb:
            disturb(panels[0])
        start_ns = board.now_ns
        text = (payload.ROOT / "firmware" / script).read_text().replace("STEP_MS = 500", "STEP_MS = 60")
        out = board.exec(text, 20_000)
        board.run(60)
    assert board.errors == []
    assert disturb or [each for panel in panels for each in panel.violations] == []
    return out, panels[0], start_ns


def seen(panel, t0_ns, t1_ns):
    return lightness(panel.mean_ma(t0_ns, t1_ns) / panel.model.full_scale_ma)


# Each board with one layout, and so each layout with every chip.
TARGETS = pytest.mark.parametrize(
    ("name", "layout"), [("pico", payload.sources), ("blackpill", payload.linked)]
)


@TARGETS
@pytest.mark.parametrize("wiring", WIRINGS)
def test_first_light_passes_a_good_wiring_and_ends_dark(wiring, name, layout):
    out, panel, start_ns = run("first_light.py", WIRINGS[wiring] | {"restore": "off"}, name, layout)
    assert "The pins did as told." in out, out
    assert out.count("brightness") == 5
    assert panel.model.peak_ma(start_ns, panel.model.now_ns) > 0
    assert seen(panel, panel.model.now_ns - 10 * MS, panel.model.now_ns) == 0


@pytest.mark.slow
@TARGETS
@pytest.mark.parametrize("chip", ["anx6934", "ap3064", "ax7701", "cxa3834am", "apw8739"])
def test_the_fade_demo_reaches_full_and_comes_back(chip, name, layout):
    slow = {"pwm_hz": 3000} if chip in ("anx6934", "ap3064") else {}
    out, panel, start_ns = run("fade_demo.py", WIRINGS[chip] | slow | {"restore": 40}, name, layout)
    assert out.endswith("done\n")
    end_ns = panel.model.now_ns
    assert max(seen(panel, t_ns, t_ns + 10 * MS) for t_ns in range(start_ns, end_ns - 10 * MS, 10 * MS)) > 97
    assert seen(panel, end_ns - 20 * MS, end_ns) == pytest.approx(
        curve_lightness(40, panel.plan.floor), abs=1
    )


def test_first_light_walks_every_backlight():
    second = {"chip": "ax7701", "pins": {"en": 10, "ctrl0": 6, "ctrl1": 7}}
    out = run("first_light.py", [WIRINGS["apw8739"], second])[0]
    assert "backlight 2: ax7701" in out
    assert out.count("brightness") == 10


def test_first_light_stops_at_a_chip_without_power():
    out = run("first_light.py", WIRINGS["apw8739"], disturb=lambda panel: panel.inject("power_loss"))[0]
    assert "FAILED" in out
    assert "Stopped" in out
    assert "as told" not in out


@pytest.mark.parametrize("script", ["first_light.py", "fade_demo.py"])
def test_without_a_configuration_they_say_so(script):
    with dry_run.shim("pico", "micropython", {}) as board:
        board.boot()
        assert board.exec((payload.ROOT / "firmware" / script).read_text()).startswith(
            "backlight: no backlight"
        )
