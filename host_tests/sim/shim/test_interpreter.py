"""Imports, files, programs and the serial line."""

import sys
import threading

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.shim import PowerCut, ShimBoard

PACKAGE = {
    "lib/pkg/__init__.py": "from .a import N\nloads = []",
    "lib/pkg/a.py": "N = const(3)\ndef f(x: Undefined) -> Nothing: pass",
    "lib/pkg/b.py": "from . import loads, c\nloads.append(1)",
    "lib/pkg/c.py": "from . import b",
    "lib/pkg/fast.py": "import micropython\n@micropython.viper\ndef f(): pass",
}
ECHO = """
import sys
try:
    while True:
        sys.stdout.write(sys.stdin.read(1).upper())
finally:
    print("bye")
"""


@pytest.mark.parametrize("name", ["pico", "nucleo"])
def test_each_board_has_its_own_modules(booted, name):
    one, two = booted(name, files=PACKAGE), booted(name, files=PACKAGE)
    one.exec("import sys, pkg.b; del sys.modules['pkg.b']; import pkg.b")
    two.exec("from pkg import b; import pkg")
    assert (one.eval("pkg.N, pkg.loads"), two.eval("pkg.loads")) == ((3, [1, 1]), [1])
    assert not {"pkg", "machine"} & set(sys.modules)


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("import pkg.fast", "SyntaxError"),
        ("import typing", "ImportError"),
        ("from __future__ import annotations", "ImportError"),
        ("import pyb", "ImportError"),
        ("FileNotFoundError", "NameError"),
        ("import machine; machine.SPI", "AttributeError"),
        ("import time; time.sleep_ms(1.5)", "TypeError"),
        ("import time\nwhile True: time.sleep(1)", "TimeoutError"),
        ("open('absent')", "OSError"),
    ],
)
def test_errors(booted, code, kind):
    with pytest.raises(BoardError) as caught:
        booted(files=PACKAGE).exec(code)
    assert caught.value.kind == kind


def test_wrong_arguments(booted):
    with pytest.raises(ValueError, match="pico, pico2, pyboard"):
        ShimBoard("esp32")
    with pytest.raises(ValueError, match="GP29"):
        booted().level("A8")
    with pytest.raises(ValueError, match="negative"):
        booted().run(-1)


def test_start_up_scripts(booted):
    board = booted(files={"boot.py": "x = 1; print('boot')", "main.py": "print(x)\n1 / 0"})
    assert board.receive() == (
        b'boot\r\n1\r\nTraceback (most recent call last):\r\n  File "main.py", line 2, in <module>\r\n'
        b"ZeroDivisionError: division by zero\r\n"
    )
    board.soft_reset()
    assert (board.receive(), board.now_ns) == (b"boot\r\n", 5_000_000)


@pytest.mark.parametrize(("name", "runs"), [("pico", False), ("pyboard", True)])
def test_main_after_a_failed_boot(booted, name, runs):
    assert ("x" in booted(name, files={"boot.py": "1 / 0", "main.py": "x = 1"}).globals) is runs


def test_a_program_is_resumed_and_interrupted(booted):
    board = booted(files={"main.py": ECHO})
    board.send("aé\r".encode())
    board.run(1)
    assert (board.running, board.receive()) == (True, "AÉ\r\n".encode())
    board.send(b"\x03")
    board.run(1)
    assert not board.running
    assert board.receive().startswith(b"bye\r\nTraceback")
    board.send(b"6 * 7\r")
    board.run(1)
    assert board.receive() == b"6 * 7\r\n42\r\n>>> "


def test_eval_spares_a_program_and_exec_interrupts_it(booted):
    board = booted()
    board.start(
        "import select, sys\np = select.poll(); p.register(sys.stdin, 1)\nwhile not p.poll(10): n = 1"
    )
    board.run(25)
    assert (board.eval("n"), board.running) == (1, True)
    assert (board.exec("print(n)"), board.running) == ("1\n", False)


def test_a_power_cycle_and_close_end_the_thread_without_its_cleanup(booted):
    threads = threading.active_count()
    board = booted(files={"main.py": ECHO})
    board.boot()
    board.close()
    assert (threading.active_count(), board.receive()) == (threads, b"")


@pytest.mark.parametrize(("name", "root"), [("pico", ""), ("blackpill", "/flash")])
def test_files(booted, name, root):
    board = booted(name, files={"lib/x.py": ""}, code="import os")
    board.flash_write_ms = 40
    board.exec(f"with open('a', 'w') as f: f.write('é!')\nos.rename('{root}/a', 'lib/b')")
    assert board.read_file("lib/b") == b"\xc3\xa9!"
    assert board.eval("os.listdir('lib'), os.stat('lib/b')[6], open('lib/b').read(1)") == (
        ["b", "x.py"],
        3,
        "é",
    )
    assert [write[1:] for write in board.writes] == [("a", False), ("lib/b", False)]
    assert board.now_ns // 1_000_000 == 80


@pytest.mark.parametrize("count", range(5))
def test_a_power_cut_tears_the_file_and_stops_everything(booted, count):
    board = booted(files={"a": "old"}, code="from machine import Pin; en = Pin(3, Pin.OUT, value=1)")
    board.cut_power_after(count)
    with pytest.raises(PowerCut):
        board.exec(
            "try:\n f = open('a', 'wb'); f.write(b'ab'); f.write(b'cd')\nfinally:\n en.init(1, value=1)"
        )
    assert board.level("GP3") == 0
    board.boot()
    assert board.eval("open('a', 'rb').read()") == b"abcd"[:count]
