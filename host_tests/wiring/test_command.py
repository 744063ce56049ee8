"""`backlightctl wiring`, and whether its pictures can be read."""

import itertools
import json
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from backlightctl.build import payload
from backlightctl.sim.configuration import check_configuration
from backlightctl.wiring import drawing
from backlightctl.wiring.diagram import make_diagram
from support.chips import WIRINGS
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401


def assert_readable(options, board):
    """No word lies on another, on a line, or off the sheet. Returns the words."""
    found = check_configuration(json.dumps(options).encode(), board=board)
    figure = drawing.draw(make_diagram(found.board, found.plans))
    renderer = FigureCanvasAgg(figure).get_renderer()
    (axes,) = figure.axes
    words = [(text.get_text(), text.get_window_extent(renderer).padded(-1)) for text in axes.texts]
    words = [(word, box) for word, box in words if word]
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(words, 2) if one.overlaps(other)] == []
    lines = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    assert [word for word, box in words if any(line.intersects_bbox(box, False) for line in lines)] == []
    assert [word for word, box in words if figure.bbox.count_contains(box.corners()) < 4] == []
    return {word for word, _ in words}


@pytest.mark.slow
def test_the_command_writes_png_and_svg(tmp_path):
    path = write_configuration(tmp_path, {"chip": "anx6934"})
    assert "Raspberry Pi Pico" in succeed("wiring", path, "--output", "new/w.PNG")
    picture = imread(tmp_path / "new/w.PNG")
    assert picture[0, 0].tolist() == [1, 1, 1, 1]
    assert picture[..., :3].min() < 0.2
    succeed("wiring", path)
    succeed("wiring", path, "-o", "again.svg")
    assert ElementTree.parse("wiring.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "wiring.svg").read_bytes() == (tmp_path / "again.svg").read_bytes()


def test_bad_input_writes_nothing(tmp_path):
    good = write_configuration(tmp_path, {"chip": "anx6934"})
    bad = write_configuration(tmp_path, {"chip": "anx6934", "pins": {"pwm": 2, "en": 2}}, "bad.json")
    (tmp_path / "folder.svg").mkdir()
    assert ".svg or .png" in refuse("wiring", good, "--output", good)
    assert "is a folder" in refuse("wiring", good, "--output", "folder.svg")
    assert "GP2" in refuse("wiring", bad)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backlight.json", "bad.json", "folder.svg"]


@pytest.mark.slow
def test_two_backlights_can_be_read():
    bank = {"chip": "ax7701", "rset_ohm": 240_000, "bank_ohm": [46_700, 93_400, 187_000], "name": "k" * 40}
    words = assert_readable({"backlights": [bank, {"chip": "ap3064", "pins": {"pwm": 2, "en": 4}}]}, "pico2")
    assert {"Raspberry Pi Pico 2", "AX7701", "AP3064", "R1 46.7 k\N{OHM SIGN}", "74AHCT125"} <= words


@pytest.mark.slow
def test_every_kind_of_input_can_be_read():
    inputs = {
        "follow": {"pwm": 17, "en": 16, "en_invert": True},
        "encoder": {"a": 20, "b": 21, "push": 22},
        "buttons": {"up": 10, "down": 11, "power": 12},
        "pot": {"pin": 26},
        "ambient": {"sda": 4, "scl": 5, "address": "0x5C"},
        "ddc": {"sda": 18, "scl": 19},
    }
    more = {
        "thermal": {"ntc": 28},
        "idle": {"wake": 14},
        "night": {"pin": 15},
        "smbus": {"sda": 18, "scl": 19},
        "uart": {"tx": 0, "rx": 1},
    }
    modules = (payload.ROOT / "lib/backlight/inputs").glob("*.py")
    assert {*inputs, *more} == {path.stem for path in modules if "\nINPUT = " in path.read_text()}
    words = assert_readable({"chip": "pwm", "inputs": more}, "pico")
    assert {f"GP{pin}" for pin in (0, 1, 14, 15, 18, 19, 28)} <= words
    words = assert_readable({"chip": "apw8739", "current_ma": 120, "inputs": inputs}, "pico")
    assert {f"GP{pin}" for pin in (4, 5, 10, 11, 12, 16, 17, 18, 19, 20, 21, 22, 26)} <= words
    assert any("inverted" in word for word in words)


@pytest.mark.soak
@pytest.mark.parametrize("board", payload.FAMILIES)
@pytest.mark.parametrize("wiring", WIRINGS)
def test_every_usual_wiring_can_be_read(wiring, board):
    options = WIRINGS[wiring]
    if "pins" in options and payload.FAMILIES[board] != "rp2":
        options = {key: value for key, value in options.items() if key != "pins"}
    assert "EN" in assert_readable(options, board)
