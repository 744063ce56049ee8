"""No host can stall or loop the console: neither one that echoes, nor one that has stopped reading."""

import pytest

from support.firmware import assert_shows, converse, typed
from support.rig import EMULATED_PICO, MS

CONFIG = {"chip": "ap3064", "pwm_hz": 1000, "restore": 30, "console": True}
BOTH_RUNTIMES = ["pico", "pico-cp"]


def soak(target):
    return pytest.param(target, marks=[pytest.mark.emulated, pytest.mark.soak])


def as_linux(data):
    """A terminal in its default mode takes CR for LF, echoes LF as both, and shows a backspace."""
    return data.replace(b"\r", b"\n").replace(b"\n", b"\r\n").replace(b"\b", b"^H")


def mirror(board, data, echo=as_linux, lag_ms=0, quiet_ms=40):
    """Write, and send back all that comes, until the line is quiet. Each reply is `lag_ms` late."""
    board.send(data)
    heard, start_ns = b"", board.now_ns
    last_ns = start_ns
    while board.now_ns - last_ns < quiet_ms * MS:
        assert board.now_ns - start_ns < 3000 * MS, f"still talking: {heard[-200:]}"
        board.run(1)
        for line in board.receive().splitlines(keepends=True):
            if line.startswith((b"ok", b"error")):
                board.run(lag_ms)
            board.send(echo(line))
            heard, last_ns = heard + line, board.now_ns
    return heard


def replies(heard):
    return [line.decode() for line in heard.splitlines() if line.startswith(b"ok ")]


@pytest.mark.parametrize("target", [*BOTH_RUNTIMES, "blackpill"])
def test_a_terminal_that_echoes_repeats_nothing(make_rig, target):
    rig = make_rig(target, CONFIG)
    heard = mirror(rig.board, b"set +5%\r\n")
    assert replies(heard) == ["ok 35"]
    assert heard.count(b"stty -echo") == 1
    # At once, the echo is still off. Later it is on again, and gives the terminal away again.
    assert mirror(rig.board, b"set +5%\r\nset +5%\r\n") == b"ok 40\r\nok 45\r\n"
    rig.board.skip(1100)
    rig.run(5)
    assert replies(mirror(rig.board, b"set 80\r\nset +1\r\ntoggle\r\n")) == ["ok 80", "ok 81", "ok 0"]
    assert_shows(rig, 0)
    rig.board.skip(1100)
    rig.run(5)
    assert typed(rig.board, "on") == "ok 81"


@pytest.mark.parametrize("lag_ms", [1, 3, 5, 6, 7, 10, 30])
def test_a_late_echo_repeats_once_at_most(make_rig, lag_ms):
    rig = make_rig("pico", CONFIG)
    mirror(rig.board, b"set +5%\r\n", lag_ms=lag_ms)
    assert rig.get("bl.brightness") in (35, 40)


@pytest.mark.parametrize("echo", [as_linux, bytes], ids=["terminal", "loop of wire"])
@pytest.mark.parametrize(
    "data",
    [b"status\r", b"help\r", b"nonsense\r", b"  \r", b"s", b"set 99\b\b", b"ok 5\r", b"x" * 300 + b"\r"],
)
def test_whatever_comes_back_the_line_falls_quiet(make_rig, echo, data):
    rig = make_rig("pico", CONFIG)
    mirror(rig.board, data, echo)
    mirror(rig.board, b"\r", echo)
    assert replies(mirror(rig.board, b"get\r", echo)) == ["ok 30"]


def test_old_output_that_comes_back_when_the_port_is_opened(make_rig):
    rig = make_rig("pico", CONFIG)
    old = converse(rig.board, b"set +5%\rset +5%\r", 4)
    rig.board.skip(60_000)
    assert replies(mirror(rig.board, as_linux(old))) == []
    assert_shows(rig, 40)


def test_backlights_may_be_named_like_replies(make_rig):
    both = [
        {"chip": "ap3064", "pwm_hz": 200, "name": name, "pins": {"pwm": pin, "en": pin + 1}}
        for name, pin in (("ok", 2), ("error", 6))
    ]
    board = make_rig("pico", {"backlights": both, "console": True}).board
    assert replies(converse(board, b"get\rerror: set 6\r", 4)) == ["ok 50", "ok 6"]
    assert typed(board, "ok set 5") == "ok 5"
    mirror(board, b"all get\r")
    assert "ok 5 6" in replies(mirror(board, b"all get\r"))


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_echo_false(make_rig, target):
    rig = make_rig(target, CONFIG | {"echo": False})
    assert converse(rig.board, b"set 99\b\b7\r", 1) == b"ok 7\r\n"
    assert mirror(rig.board, b"set +5%\r\nset +5%\r\nset +5%\r\n") == b"ok 12\r\nok 17\r\nok 22\r\n"
    assert_shows(rig, 22)


def stall(rig):
    """Fill every buffer on the way to the host, and return how long `off` then takes to lower EN."""
    board = rig.board
    board.set_reading(False)
    board.send(b"help\r" * 3)
    board.run(110)
    start_ns = board.now_ns
    board.send(b"off\r")
    while rig.panel.edges["en"][-1][1] and board.now_ns - start_ns < 100 * MS:
        board.run(1)
    t_ns, level = rig.panel.edges["en"][-1]
    assert not level
    return (t_ns - start_ns) / MS


def assert_recovers(board):
    """The host hears whole replies only."""
    board.run(5)
    board.set_reading(True)
    board.run(40)
    lines = board.receive().split(b"\r\n")
    assert lines.pop() == b""
    helps = [line for line in lines if line != b"help"]
    assert 0 < len(helps) < 3
    assert all(line.startswith(b"ok [NAME") and line.endswith(b"; wake") for line in helps)
    assert typed(board, "get") == "ok 0"


@pytest.mark.parametrize("target", [*BOTH_RUNTIMES, "blackpill", "pyboard", "blackpill-cp"])
def test_a_host_that_has_stopped_reading(make_rig, target):
    rig = make_rig(target, CONFIG)
    assert stall(rig) < 50
    assert_recovers(rig.board)


@pytest.mark.parametrize("target", BOTH_RUNTIMES)
def test_off_is_obeyed_wherever_in_its_line_the_buffer_fills(make_rig, target):
    rig = make_rig(target, CONFIG)
    for room in range(12):
        typed(rig.board, "on")
        rig.board.set_reading(False)
        rig.board.send(b" " * (254 - room) + b"\r")
        rig.run(60)
        rig.board.send(b"off\r")
        rig.run(49)
        assert not rig.panel.edges["en"][-1][1], room
        rig.board.set_reading(True)
        rig.run(5)


@pytest.mark.parametrize("target", [EMULATED_PICO, soak("emulated-pico@1.25.0"), soak("emulated-pico-cp")])
def test_both_on_the_official_interpreters(make_rig, target):
    rig = make_rig(target, CONFIG)
    assert converse(rig.board, b"get\r").endswith(b"get\r\nok 30\r\n")
    ms = stall(rig)
    print(f"{target}: off took {ms:.1f} ms")
    assert ms < 50
    assert_recovers(rig.board)
    assert replies(mirror(rig.board, b"set +5%\r\n", quiet_ms=25)) == ["ok 5"]


def test_a_console_made_anew_for_each_poll_keeps_its_line(make_rig):
    rig = make_rig("pico", CONFIG | {"console": False})
    rig.board.start(
        "import time\nfrom backlight.console import Console\n"
        "while True:\n Console(bl).poll()\n time.sleep_ms(1)"
    )
    assert replies(converse(rig.board, b"fade 12.5 % 20 ms      \rget\r", 4)) == ["ok 12.5"] * 2
