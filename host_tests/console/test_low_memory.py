"""On the official interpreter, with the heap all but full, a line says what ran out and `off` works."""

import pytest

from backlightctl import Remote, UserError
from support.cable import Cable
from support.firmware import assert_shows, converse, typed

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
    assert converse(rig.board, b"off\r").startswith(b"off\r\nok 0\r\n")  # The timer's complaints follow.
    assert_shows(rig, 0)


def test_the_first_command_at_the_repl(make_rig):
    rig = make_rig("emulated-blackpill", CONFIG)
    script = "for line in 'fade 80 1s', 'off': print(bl.command(line))"
    assert (
        rig.do(f"{CROWD}def lines():\n {script}\ncrowd(48, 64, lines)\nheld = None") == NO_MEMORY + "\nok 0\n"
    )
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
