"""The real mpremote against the emulated Pico, over a socket on the loopback interface."""

import json
import socket
import subprocess
import sys
import threading
import time

import pytest

from backlightctl.sim.emulators.pico import EmulatedPico, serve

pytestmark = pytest.mark.emulated


@pytest.fixture
def board():
    board = EmulatedPico({})
    board.boot()
    return board


def mpremote(server, *words, cwd=None):
    command = [sys.executable, "-m", "mpremote", "connect", server.url, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_mpremote_installs_copies_runs_and_resumes(board, tmp_path):
    (tmp_path / "package.json").write_text(json.dumps({"urls": [["pkg/mod.py", "mod.py"]], "version": "1"}))
    (tmp_path / "mod.py").write_text("value = 41\n")
    (tmp_path / "script.py").write_text("from pkg.mod import value\nprint('got', value)\n")
    (tmp_path / "data.bin").write_bytes(bytes(range(256)))
    with serve(board) as server:
        steps = "mip install ./package.json + cp data.bin : + run script.py"
        assert mpremote(server, *steps.split(), cwd=tmp_path).endswith("got 41\n")
        assert mpremote(server, "resume", "exec", "value += 1; print(value)") == "42\n"
        with server.paused():
            assert board.read_file("data.bin") == bytes(range(256))
            assert board.exec("print(value)") == "42\n"
        assert mpremote(server, "eval", "'value' in globals()") == "False\n"


def test_a_terminal_gets_the_prompt(board):
    with serve(board) as server, socket.create_connection(("127.0.0.1", server.port), 10) as client:
        client.sendall(b"6 * 7\r")
        lines = client.makefile("rb")
        while b"6 * 7" not in lines.readline():
            pass
        assert lines.readline() == b"42\r\n"


def test_the_board_runs_on_alone_at_no_more_than_real_time(board):
    start_ns, start = board.now_ns, time.monotonic()
    with serve(board) as server:
        time.sleep(0.2)
        with server.paused():
            held_ns = board.now_ns
            time.sleep(0.02)
            assert board.now_ns == held_ns
    assert 0 < (board.now_ns - start_ns) / 1e9 <= time.monotonic() - start


def test_a_failure_on_the_board_reaches_whoever_closes_the_server(board):
    board.call_at(board.now_ns, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        serve(board).serve_forever()
    called = threading.Event()
    board.call_at(board.now_ns, lambda: (called.set(), 1 / 0))
    with pytest.raises(ZeroDivisionError), serve(board):
        assert called.wait(10)
