"""Whenever `backlightctl` dies, and whatever it finds half done, its next command works."""

import contextlib

import pytest

from backlightctl import Remote
from backlightctl.device.connection import Connection
from support.cable import Cable, Killed
from support.firmware import assert_shows

CONFIG = {"chip": "ap3064", "pwm_hz": 200, "restore": 30}
EMULATED = pytest.mark.emulated
SOAK = pytest.mark.soak


def a_command():
    with Remote() as remote:
        remote.fade(80, 0)
        remote.wait()


def a_paste():
    """As `flash` and mpremote send code: with a string, a comment and a block for the cut to fall in."""
    with contextlib.closing(Connection()) as connection:
        connection.listener()
        connection.run(f'if 1:\n x = """{"a" * 130}"""  # {"b" * 130}\n')


def sweep(rig, cable, victim, stride):
    Remote().get()
    cable.sent = b""
    victim()
    length = len(cable.sent)
    en_edges = len(rig.panel.edges["en"])
    for count in sorted({*range(0, length, stride), length - 1}):
        Remote().set(10)
        cable.bytes_to_live = count
        with pytest.raises(Killed):
            victim()
        cable.bytes_to_live = None
        if count % 2:
            rig.board.run(30)
            cable.forget()
        start_ns = rig.board.now_ns
        with Remote() as remote:
            assert remote.set("+1%") in (11, 81), count  # Never a part of the line, such as "fade 8"
        assert rig.board.now_ns - start_ns < 2e9, count
    Remote().set(45)
    assert_shows(rig, 45)
    assert len(rig.panel.edges["en"]) == en_edges


@pytest.mark.parametrize(
    ("target", "victim", "stride"),
    [
        pytest.param("emulated-blackpill", a_command, 97, marks=EMULATED),
        pytest.param("emulated-blackpill", a_paste, 53, marks=EMULATED),
        pytest.param("emulated-pico", a_paste, 97, marks=[EMULATED, SOAK]),
        pytest.param("emulated-blackpill", a_command, 1, marks=[EMULATED, SOAK]),
        pytest.param("emulated-blackpill", a_paste, 1, marks=[EMULATED, SOAK]),
    ],
)
def test_killed_at_any_byte_at_the_repl(make_rig, monkeypatch, target, victim, stride):
    rig = make_rig(target, CONFIG)
    sweep(rig, Cable(monkeypatch, rig.board), victim, stride)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_killed_at_any_byte_at_the_console(make_rig, monkeypatch, target):
    rig = make_rig(target, CONFIG | {"console": True})
    sweep(rig, Cable(monkeypatch, rig.board), a_command, 1)


@EMULATED
def test_what_was_left_half_typed_is_never_run(make_rig, monkeypatch):
    rig = make_rig("emulated-blackpill", CONFIG)
    cable = Cable(monkeypatch, rig.board)
    for percent, left in enumerate(
        [
            b"ran = 1",
            b"if 1:\rran = 1\r",  # At the "..." prompt
            b"\x05ran = 1\r",  # In paste mode
            b"\x01ran = 1",
            b"\x01\x05A",  # One byte short of a raw paste
            b"\x01\x05A\x01ran = 1\n",
            b"\x01\x05A\x01ran = 1\n) )\n",  # One that the board has given up on
        ],
        1,
    ):
        rig.board.send(left)
        rig.board.run(20)
        cable.forget()
        with Remote() as remote:
            assert remote.set(percent) == percent
    assert rig.get("'ran' in globals()") is False
