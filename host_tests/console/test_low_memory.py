"""On the official interpreter, with the heap all but full, a line says what ran out and `off` works."""

import pytest

from backlightctl import Remote, UserError
from support.cable import Cable
from support.firmware import assert_shows, typed
from support.light import pulses

pytestmark = pytest.mark.emulated

CONFIG = {"chip": "ap3064", "pwm_hz": 1000, "restore": 30}
NO_MEMORY = "error: the board is out of memory"

# Takes the whole heap, and gives back pieces that do not touch. Then it calls `then`, if there is one.
CROWD = """
import gc
def crowd(piece, pieces, then=None):
    global held
    held = [None] * 700
    gc.collect()
    count = 0
    for size, most in (piece, 2 * pieces), (4096, 999), (512, 999), (64, 999), (16, 999):
        try:
            for _ in range(most):
                held[count] = [None] * (size // 4) if size > 16 else (count, count)
                count += 1
        except MemoryError:
            pass
    for place in range(pieces):
        held[2 * place] = None
    gc.collect()
    if then:
        then()
"""


def test_at_the_console(make_rig):
    rig = make_rig("emulated-blackpill", CONFIG)
    rig.do(CROWD + "from backlight.console import Console")
    rig.board.send(b"crowd(48, 64, Console(bl).serve)\r")
    rig.run(150)
    assert typed(rig.board, "status") == NO_MEMORY
    assert_shows(rig, 30)
    assert typed(rig.board, "off") == "ok 0"
    assert_shows(rig, 0)


def test_at_the_console_with_no_memory_at_all(make_rig):
    rig = make_rig("emulated-blackpill", CONFIG)
    rig.do("import micropython\nfrom backlight.console import Console\nconsole = Console(bl)")
    rig.board.send(b"micropython.heap_lock(); console.serve()\r")
    rig.run(20)
    assert typed(rig.board, "set 80") == NO_MEMORY
    assert_shows(rig, 30)
    assert typed(rig.board, "off") == "ok 0"
    assert_shows(rig, 0)
    assert rig.board.receive() == b""


def test_the_first_command_at_the_repl(make_rig):
    rig = make_rig("emulated-blackpill", CONFIG)
    script = "for line in 'fade 80 1s', 'off': print(bl.command(line))"
    assert (
        rig.do(f"{CROWD}def lines():\n {script}\ncrowd(48, 64, lines)\nheld = None") == NO_MEMORY + "\nok 0\n"
    )
    assert_shows(rig, 0)


FIRST_CALLS = """
said = [None] * 4
def calls():
    for place, call in enumerate(tries):
        try:
            call()
        except MemoryError as error:
            said[place] = error
        lights[place] = bl.brightness
        time.sleep_ms(30)
import time
lights = [None] * 4
tries = lambda: bl.fade(80, 10), lambda: bl.status(), lambda: bl.play([(60, 10)]), lambda: bl.off()
"""


@pytest.mark.parametrize("pieces", [6, 64])
def test_a_first_call_changes_nothing_and_says_why_but_off_works(make_rig, pieces):
    rig = make_rig("emulated-blackpill", CONFIG)
    rig.do(CROWD + FIRST_CALLS)
    start_ns = rig.board.now_ns
    rig.do(f"crowd(48, {pieces}, calls)\nheld = None")
    said, lights = rig.get("[each and str(each) for each in said], lights")
    assert lights == [30, 30, 30, 0] and said[3] is None
    assert all("memory" in each for each in said[:3]), said
    widths = [width for _, width in pulses(rig.panel.edges["pwm"], start_ns)]
    assert max(widths) - min(widths[:-1]) < 100
    assert_shows(rig, 0)


def test_backlightctl(make_rig, monkeypatch):
    """Its code must be compiled on the board, which takes larger pieces."""
    rig = make_rig("emulated-blackpill", CONFIG)
    rig.do(CROWD + "crowd(1024, 4)")
    Cable(monkeypatch, rig.board)
    with pytest.raises(UserError, match="out of memory"):
        Remote().status()
    assert Remote().off() == 0
    assert_shows(rig, 0)
    rig.do("held = None; gc.collect(); crowd(256, 16)")
    with pytest.raises(UserError, match="out of memory"):
        Remote(timeout=0.3).get()
