"""Each processor's own boot.py does what the one for any board does there."""

import pytest

from backlightctl.build import payload
from support.firmware import assert_shows, reset

CONFIG = {"chip": "pwm", "restore": 60}


@pytest.fixture(params=["pico", "pico2", "blackpill"])
def rig(request, make_rig):
    script = payload.sources("micropython", request.param)["boot.py"]
    assert script != payload.sources("micropython")["boot.py"] and len(script) <= 512
    return make_rig(request.param, CONFIG, {"boot.py": script})


def test_a_light_is_held_and_a_dark_en_never_rises(rig):
    assert reset(rig) is None
    assert_shows(rig, 60)
    rig.do("bl.off()")
    edges = len(rig.panel.edges["en"])
    reset(rig)
    assert_shows(rig, 0)
    assert len(rig.panel.edges["en"]) == edges


def test_a_programs_own_backlight_goes_dark(rig):
    rig.do("bl = type(bl).load()\nbl.set(60)")
    assert reset(rig) is not None


@pytest.mark.parametrize("board", ["pico", "pico2"])
def test_dark_if_backlight_safe_is_missing(make_rig, board):
    files = {"boot.py": payload.sources("micropython", board)["boot.py"]}
    rig = make_rig(board, CONFIG, files, version=(1, 27, 0))  # Before that, nothing would stop the DMA.
    del rig.board.files["lib/backlight_safe.py"]
    assert reset(rig) is not None
    assert_shows(rig, 0)


def test_a_board_whose_processor_is_not_known_gets_the_script_that_asks():
    assert payload.sources("micropython", "generic")["boot.py"] == payload.sources("micropython")["boot.py"]
