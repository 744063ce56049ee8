"""What the firmware does at power-up, with good files and bad, and with dead chips."""

import pytest

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from backlightctl.sim.shim import ShimBoard
from support.firmware import (
    SAVING_PORTS,
    THREE,
    assert_shows,
    brightest_ma,
    replace_config,
    say,
    typed,
)
from support.rig import CHIPS, EMULATED_BLACKPILL, MS, PORTS, SHIMS, WIRINGS


def started(target, files):
    """A shim that has started from these files, and every edge on any pin since it had power."""
    board = dry_run.shim(
        target.removesuffix("-cp"), "circuitpython" if "-cp" in target else "micropython", files
    )
    edges = []
    for pin in board.port.pads:
        board.watch(pin, lambda t_ns, level, pin=pin: edges.append((pin, level)))
    edges.clear()
    board.boot()
    board.run(50)
    return board, edges


@pytest.mark.parametrize("target", SHIMS)
def test_no_file_gives_a_hint_and_touches_no_pin(target):
    board, edges = started(target, {})
    with board:
        assert board.receive() == b'backlight: no backlight.json: write one, such as {"chip": "anx6934"}\r\n'
        assert [edge for edge in edges if edge[1] is not None] == []
        assert not any(map(board.driven, board.port.pads))
        assert board.exec("print(6 * 7)") == "42\n"


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"chip": "anx69', "cut off"),
        (b"\x89PNG\r\n\x1a\n\0\0", "line "),
        (b'{"chip": "anx6943"}', "chip must be one of"),
        (b'{"chip": "anx6934", "pwm_hz": "1 A"}', "wrong unit"),
        (b'[{"chip": "anx6934"}, {"chip": "ax7701", "leds": 9}]', "leds must be"),
        (b'[{"chip": "anx6934"}, {"chip": "ap3064"}]', "pins of an earlier one"),
    ],
)
def test_a_bad_file_stays_dark_and_gives_the_cause(target, data, cause):
    board, edges = started(target, {"backlight.json": data})
    with board:
        (line,) = board.receive().decode().splitlines()
        assert line.startswith("backlight: backlight.json: ") and cause in line
        assert [edge for edge in edges if edge[1]] == []
        assert board.exec("print(6 * 7)") == "42\n"


@pytest.mark.parametrize("target", ["pico", "blackpill", EMULATED_BLACKPILL])
def test_bl_tells_why_it_is_missing_after_mpremotes_reset(make_rig, target):
    rig = make_rig(target, CHIPS["ap3064"], {"backlight.json": b'{"chip": "ap3064", "pwm_hs": 1}'})
    assert b"did you mean pwm_hz" in rig.board.receive()
    rig.board.soft_reset()
    with pytest.raises(BoardError, match=r"OSError: backlight: backlight\.json: .*'pwm_hs'"):
        rig.do("bl.set(40)")
    assert say(rig, "set 40").startswith("error: backlight: backlight.json: ")
    assert say(rig, "all get").startswith("error: backlight: backlight.json: ")
    rig.do("""with open("backlight.json", "w") as file: file.write('{"chip": "ap3064"}')""")
    rig.board.soft_reset()
    assert_shows(rig, 50)


@pytest.mark.parametrize("target", PORTS)
def test_a_dead_chip_stays_dark_and_gives_the_cause(make_rig, target):
    rig = make_rig(target, CHIPS["apw8739"])
    rig.panel.inject("power_loss")
    rig.board.receive()
    rig.board.boot()
    assert rig.board.receive().startswith(b"backlight: apw8739: no answer at 0x31")
    rig.panel.remove("power_loss")
    assert_shows(rig, 0)
    assert rig.get("6 * 7") == 42
    rig.board.boot()
    assert_shows(rig, 50)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_several_backlights_start_at_their_own_levels(make_rig, target):
    rig = make_rig(target, {"backlights": THREE})
    for panel, percent in zip(rig.panels, (20, 30, 40), strict=True):
        assert_shows(rig, percent, panel)
    assert say(rig, "list") == "ok left=anx6934 2=apw8739 3=ap3064"
    assert rig.board.eval("[*__import__('sys').modules['backlight.startup'].backlights], bl.name") == (
        ["left", "2", "3"],
        "left",
    )


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_dead_chip_hands_neither_its_number_nor_bl_to_the_next(make_rig, target):
    rig = make_rig(target, {"console": True, "backlights": THREE[1:]})
    dead, alive = rig.panels
    dead.inject("power_loss")
    rig.board.boot()
    assert typed(rig.board, "list") == "ok 2=ap3064"
    assert "no answer" in typed(rig.board, "set 100")
    assert typed(rig.board, "1 set 100").startswith("error: ")
    assert_shows(rig, 40, alive)
    assert typed(rig.board, "2 set 10") == "ok 10"
    assert_shows(rig, 10, alive)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_each_restore_with_nothing_saved(make_rig, target, chip):
    rig = make_rig(target, CHIPS[chip])
    assert_shows(rig, 50)
    for restore, percent, after_on in ("last", 50, 50), ("off", 0, 50), (0, 0, 50), (12.5, 12.5, 12.5):
        replace_config(rig, CHIPS[chip] | {"restore": restore})
        rig.board.boot()
        assert_shows(rig, percent)
        assert (say(rig, "get"), say(rig, "on")) == (f"ok {percent}", f"ok {after_on}")
    assert rig.board.writes == []


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize(("restore", "percent", "after_on"), [("last", 7, 7), ("off", 0, 7), (80, 80, 80)])
def test_each_restore_with_a_saved_level(make_rig, target, restore, percent, after_on):
    rig = make_rig(target, CHIPS["ax7701"] | {"restore": restore})
    assert (say(rig, "set 7"), say(rig, "save")) == ("ok 7", "ok 7")
    rig.board.boot()
    assert_shows(rig, percent)
    assert say(rig, "on") == f"ok {after_on}"


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("wiring", WIRINGS)
def test_no_bright_flash_at_power_up(make_rig, target, wiring):
    saves = target in SAVING_PORTS
    rig = make_rig(target, WIRINGS[wiring] | {"restore": "last" if saves else 5})
    if saves:
        say(rig, "set 5")
        say(rig, "save")
    say(rig, "off")
    start_ns = rig.board.now_ns
    rig.board.boot()
    assert_shows(rig, 5, settle_ms=100)
    steady_ns = rig.board.now_ns - 20 * MS
    steady_ma = brightest_ma(rig.panel, steady_ns, rig.board.now_ns)
    assert brightest_ma(rig.panel, start_ns, steady_ns) <= 1.02 * steady_ma

    edges = rig.panel.edges
    rises = [t_ns for t_ns, level in edges["en"] if level and t_ns > start_ns]
    assert rises
    for role, resting in {"pwm": 0, "ctrl0": 1, "ctrl1": 1}.items():
        if role in edges:
            assert {[level for t_ns, level in edges[role] if t_ns < rise][-1] for rise in rises} == {resting}


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_saving_while_off_gives_no_black_screen(make_rig, target, chip):
    rig = make_rig(target, CHIPS[chip])
    for line in "set 30", "off", "save":
        say(rig, line)
    rig.board.boot()
    percent = 30 if target in SAVING_PORTS else 50
    assert_shows(rig, percent)
    assert say(rig, "on") == f"ok {percent}"
    assert_shows(rig, percent, settle_ms=0)


def test_a_missing_driver_is_named():
    files = payload.linked("micropython", "pico", ["ap3064"]) | {"backlight.json": b'{"chip": "ax7701"}'}
    with ShimBoard("pico", "micropython", files) as board:
        board.boot()
        assert b"not 'ax7701'. If that is spelt right, it is not on this board" in board.receive()
