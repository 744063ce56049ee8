"""The control commands and `Remote`, against the console on the shim, served on loopback."""

import json
import socket
import threading

import pytest

from backlightctl import Remote, UserError
from backlightctl.sim.emulators.pico import serve
from support.cli import (
    assert_brightness,
    attached,  # noqa: F401
    blocks,
    examples,
    refuse,
    succeed,
    usb_port,
)


@pytest.fixture(params=["pico", "pico-cp"])
def served(request, make_rig, attached):  # noqa: F811
    """The two backlights of the manual's example, as the only board."""
    config = json.loads(blocks("reference/configuration.md", "json")[0].replace('"61.45k"', "61450"))
    rig = make_rig(request.param, config)
    with serve(rig.board) as server:
        attached.ports = [usb_port(server.url)]
        yield server, *rig.panels


@pytest.mark.slow
def test_each_command_reaches_the_pins(served):
    server, left, right = served
    en_edges = len(left.edges["en"])
    for words, percent in ("set 40%", 40), ("set +10%", 50), ("set 20%-", 30), ("fade 75.5 50 --wait", 75.5):
        assert succeed(*words.split()) == f"{percent}\n"
        assert_brightness(server, left, percent)
    assert succeed("off", "--name", "right", "--json") == '{"brightness": 0}\n'
    assert_brightness(server, right, 0)
    assert succeed("get", "--name", "all") == "left 75.5\nright 0\n"
    assert succeed("on", "-n", "RIGHT") == "50\n"
    assert_brightness(server, right, 50)
    status = json.loads(succeed("status", "--json", "--name", "all"))
    assert {name: each["chip"] for name, each in status.items()} == {"left": "anx6934", "right": "ap3064"}

    assert "100" in refuse("set", "101")
    assert "middle" in refuse("set", "5", "--name", "middle")
    assert_brightness(server, left, 75.5)
    assert len(left.edges["en"]) == en_edges


@pytest.mark.slow
def test_the_pages_examples(served, capsys):
    server, left, _ = served
    outputs = [succeed(*words) for words in examples("guides/computer.md")]
    assert outputs[:3] == ["40\n", "50\n", "40\n"]
    assert "anx6934" in outputs[-1]
    exec(blocks("guides/computer.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("60 ")
    assert_brightness(server, left, 60)


@pytest.mark.parametrize("text", ["40\r", "4\x030", "\x04", "40\nimport os", "40\t", "٤٠", "9" * 300])
def test_what_is_not_plain_text_is_refused_before_a_board_is_sought(text):
    assert "no board" not in refuse("set", text)
    assert "no board" not in refuse("fade", "40", text)
    assert "no board" not in refuse("get", "--name", text)


def test_a_silent_program_gets_no_ctrl_c_and_none_of_the_line():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with pytest.raises(UserError, match="no answer"):
            Remote(f"socket://127.0.0.1:{listener.getsockname()[1]}", timeout=0.2).set(40)
        with listener.accept()[0] as line:
            assert set(line.makefile("rb").read()) == set(b"\x01#\r\x04")


def test_a_board_that_goes_away():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=lambda: listener.accept()[0].close()).start()
        assert "lost the board" in refuse("get", "-d", f"socket://127.0.0.1:{listener.getsockname()[1]}")
