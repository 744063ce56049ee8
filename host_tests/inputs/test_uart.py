"""The input `uart`, from the other processor's side of the wires to the LED current."""

import json
import random

import pytest

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from support.firmware import assert_refusal, assert_shows, idle, typed
from support.rig import CHIPS, PORTS, SHIMS
from support.uart import BOOT_LOG, Processor, product

UART = {"uart": {"tx": 0, "rx": 1}}
BUSY_PROGRAM = "import time\nwhile True:\n    time.sleep_ms(5)"


@pytest.fixture(params=PORTS)
def wired(request, make_rig):
    rig, host = product(make_rig, request.param)
    rig.board.access_ns = 10_000
    return rig, host


def status(host):
    return json.loads(host.ask("status").removeprefix("ok "))


@pytest.mark.parametrize("target", [*SHIMS, "pico2", "pico2-cp"])
def test_every_board(make_rig, target):
    rig, host = product(make_rig, target)
    assert host.ask("set 40") == "ok 40"
    assert_shows(rig, 40, settle_ms=2)
    assert host.ask("off") == "ok 0"
    assert_shows(rig, 0, settle_ms=0)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill-cp"])
def test_its_replies_are_the_usb_consoles(make_rig, target):
    (rig, host), (twin, _) = (product(make_rig, target, console=True) for _ in range(2))
    lines = (
        "set 40;SET +5 %;get;fade 80 1ms;set 12mA;toggle;on;all off;play x0 10 1h;1: set 3;list;help;clear"
    )
    for line in [
        *lines.split(";"),
        "set 150",
        "set",
        "sett 1",
        "reg 1",
        "strobe 2ms",
        "all status",
        "x" * 300,
    ]:
        assert host.ask(line) == twin.board.eval(f"bl.command({line!r})"), line
        rig.run(5)
        twin.run(5)
    ours, theirs = status(host), json.loads(typed(twin.board, "status")[3:])
    assert ours.pop("inputs") == {"uart": {"lines": 21, "overruns": 0, "fault": None}}
    assert ours == {key: value for key, value in theirs.items() if key != "inputs"}


@pytest.mark.parametrize("target", PORTS)
def test_both_consoles_at_once(make_rig, target):
    rig, host = product(make_rig, target, console=True)
    host.send(b"set 1")
    rig.board.send(b"set 7")
    rig.run(300)
    assert host.ask("2") == "ok 12"
    rig.board.receive()
    rig.board.send(b"5\r")
    assert_shows(rig, 75)
    assert (rig.board.receive(), host.receive()) == (b"5\r\nok 75\r\n", b"")


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_beside_a_program_that_never_polls(make_rig, target):
    """The background opens no file: the library is gone from the drive, and nothing is written."""
    rig, host = product(make_rig, target)
    rig.board.start(BUSY_PROGRAM)
    library = {path: rig.board.files.pop(path) for path in list(rig.board.files) if path.startswith("lib/")}
    for line in "play 10 5ms 20 5ms", "set 10mA", "status", "help", "list", "set 30", "save":
        assert host.ask(line).startswith("ok "), line
    host.send(b"\x03\x04\n")
    assert_refusal(host.listen().decode().strip())

    enables = len(rig.panel.edges["en"])
    assert "poll()" in host.ask("clear")
    assert rig.board.running and rig.board.writes == []
    rig.board.files.update(library)
    rig.do("bl.poll()")
    assert len(rig.board.writes) == 1
    assert_shows(rig, 30)
    assert len(rig.panel.edges["en"]) == enables  # What was refused never runs.


@pytest.mark.parametrize("program", [None, "bl.console()", BUSY_PROGRAM + "\n    bl.poll()"])
def test_lines_that_wait_for_the_chip(make_rig, program):
    second = {"name": "bus", "pins": {"en": 10, "sda": 4, "scl": 5}} | CHIPS["apw8739"]
    first = CHIPS["cxa3834am"] | {"pins": {"pwm": 2, "en": 3, "blink": 8}, "inputs": UART}
    rig = make_rig("pico", {"backlights": [first, second]})
    host = Processor(rig.board, "GP0", "GP1")
    if program:
        rig.board.start(program)
    assert host.ask("all set 60") == "ok 60 60"
    assert host.ask("bus field boost_khz 500") == "ok 500"
    for line in "clear", "strobe 4ms 100Hz", "set 10mA":
        assert host.ask(line).startswith("ok "), line
    found = status(host)
    assert (found["strobe"]["state"], found["current_ma"]) == ("free", pytest.approx(10, rel=0.02))

    rig.panels[1].model.inject(rig.board.now_ns, "no_answer")
    assert "no answer" in host.ask("all set 20")
    assert host.ask("get") == "ok 20"


def test_the_reply_comes_once_the_chip_has_obeyed(make_rig):
    rig = make_rig(
        "pico",
        {"chip": "pwm", "restore": "off", "pins": {"pwm": 2, "en": 3}, "on_delay_ms": 200, "inputs": UART},
    )
    rig.board.start("import time\nturns = 0\nwhile True:\n    time.sleep_ms(1)\n    turns += 1")
    host, turns = Processor(rig.board, "GP0", "GP1"), rig.board.globals["turns"]
    assert host.ask("set 50") == "ok 50"
    assert rig.panel.edges["en"][-1][1] == 1
    assert rig.board.globals["turns"] - turns > 180


@pytest.mark.parametrize("baud", [2400, 9600, "57600"])
@pytest.mark.parametrize("target", PORTS)
def test_other_rates(make_rig, target, baud):
    rig, host = product(make_rig, target, {"baud": baud})
    host.babble(b"set 90\n")  # At the wrong rate
    host.baud = int(baud)
    assert host.ask("set +1%") == "ok 51"
    assert_shows(rig, 51)


def test_echo_and_editing(make_rig):
    rig, host = product(make_rig, "pico", {"echo": True})
    for key in b"sx\x7fet 20\r":
        host.send(bytes([key]))
        rig.run(250)
    assert host.receive() == b"sx\b \bet 20\r\nok 20\r\n"


def test_a_line_that_is_typed_slowly_is_kept(wired):
    rig, host = wired
    for key in b"1: off":
        host.send(bytes([key]))
        rig.run(150)
    assert host.ask("") == "ok 0"


@pytest.mark.parametrize("echo", [False, True])
def test_a_host_that_sends_our_output_back(make_rig, echo):
    rig, host = product(make_rig, "pico", {"echo": echo})
    for line in b"set +5%\n", b"nonsense\n":
        host.send(line)
        for _ in range(300):
            rig.run(1)
            last = host.receive()
            host.send(last)
        assert rig.get("bl.brightness") == 55
    assert host.babble(b"") == b""


# Noise and overruns


def assert_unmoved(rig, host, changes, enables):
    assert (rig.board.eval("bl.changes"), len(rig.panel.edges["en"])) == (changes, enables)
    assert_shows(rig, 50)
    assert host.ask("set 20") == "ok 20"
    assert_shows(rig, 20)


@pytest.mark.slow
@pytest.mark.parametrize("size", [8_000, pytest.param(1_000_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize("burst", [100, None], ids=["all read", "overrun"])
def test_random_bytes_and_a_boot_log(wired, size, burst):
    rig, host = wired
    before = rig.board.eval("bl.changes"), len(rig.panel.edges["en"])
    for data in random.Random(size).randbytes(size), BOOT_LOG[-size:]:
        for start in range(0, len(data), burst or len(data)):
            replies = host.babble(data[start : start + (burst or len(data))], 70)
            for reply in replies.decode().splitlines():
                assert_refusal(reply)
    host.babble(b"", 600)
    assert_unmoved(rig, host, *before)
    assert bool(status(host)["inputs"]["uart"]["overruns"]) == (not burst)


@pytest.mark.slow
def test_a_host_that_never_reads_or_waits(wired):
    rig, host = wired
    host.send(b"status\n" * 10 + b"".join(b"set %d\n" % level for level in range(1, 41)))
    rig.run(3000)
    assert_shows(rig, 40)
    assert host.receive().count(b"\r\n") == 50


@pytest.mark.slow
def test_a_line_that_overran_the_buffer_is_refused_whole(wired):
    """The buffer fills at each byte of the line in turn, and the bytes after the gap begin at each."""
    rig, host = wired
    heard = []
    for pad in range(8):
        for late in pad, 7 - pad:
            host.send(b"\n" * pad + b"set 100\n" * 84)
            rig.board.block((600 + late) * 10 / 115.2)
            replies = host.babble(b"", 130).decode().splitlines()
            assert "overrun" in replies[0]
            heard += replies[1:]
    assert set(heard) <= {"ok 100"}
    assert host.ask("set 20") == "ok 20"


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "pico2", "blackpill", "pico-cp"])
def test_a_line_that_met_a_flash_write_is_refused_whole(make_rig, target):
    rig, host = product(make_rig, target)
    heard = set()
    for phase in range(8):
        for lost in 1, 2, 8, 9:
            host.send(b"set 100\n" * 8)
            rig.run((phase + 0.5) * 10 / 115.2)
            rig.board.stall((lost + (32 if "pico" in target else 1)) * 10 / 115.2)
            replies = host.babble(b"", 120).decode().splitlines()
            assert sum("overrun" in each for each in replies) == 1
            heard |= {each for each in replies if "overrun" not in each}
    assert heard <= {"ok 100"}
    assert host.ask("set 20") == "ok 20"


def test_a_line_fits_a_picos_fifo_through_a_flash_write(make_rig):
    rig, host = product(make_rig, "pico")
    host.send(b"fade 100 10ms\r\n")
    rig.board.stall(45)
    assert host.listen() == b"ok 100\r\n"


# Opening and closing


def test_its_options_change_over_the_line_itself(make_rig):
    rig, host = product(make_rig, "pico")
    assert host.ask("config max_output 0.5").startswith("ok ")
    host.send(b"config uart.baud 9600\n")
    rig.run(2)
    host.baud = 9600
    assert host.listen().startswith(b"ok ")
    assert host.ask("config uart.enabled false").startswith("ok ")
    assert "disabled" in host.ask("off")
    rig.do("bl.configure(max_output=1, inputs={'uart': {'enabled': True}})")
    assert host.ask("get") == "ok 50"
    assert_shows(rig, 50)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_soft_reset_and_close(make_rig, target):
    rig, host = product(make_rig, target)
    assert host.ask("off") == "ok 0"
    host.send(b"status\n")
    rig.run(20)
    rig.board.soft_reset()
    assert host.ask("get") == "ok 0"
    rig.do("bl.close()")
    assert host.babble(b"on\n") == b""
    rig.do("from backlight import Backlight\nbl = Backlight.load()")
    assert host.ask("set 10") == "ok 10"


@pytest.mark.slow
def test_its_level_is_saved(make_rig):
    rig, host = product(make_rig, "pico")
    host.ask("set 12")
    idle(rig, 8)
    host.ask("off")
    rig.board.boot()
    assert host.ask("get") == "ok 12"


@pytest.mark.parametrize(
    ("board", "options", "words"),
    [
        ("pico", {"tx": 0}, "rx"),
        ("pico", {"tx": 1, "rx": 0}, "UART pair"),
        ("pico", {"tx": 0, "rx": 5}, "UART pair"),
        ("pico", {"tx": 0, "rx": 3}, "both need"),
        ("blackpill", {"tx": "B6", "rx": "B7"}, "PA2/PA3"),
        ("blackpill", {"tx": "A2", "rx": "A3", "baud": 230_400}, "baud"),
        *[("pico", {"tx": 0, "rx": 1, "baud": baud}, "baud") for baud in (0, 1200, 2e6, "fast", True)],
        ("pico", {"tx": 0, "rx": 1, "echo": 3}, "echo"),
        ("pico", {"tx": 0, "rx": 1, "parity": 1}, "parity"),
    ],
)
def test_bad_options(board, options, words):
    with pytest.raises(UserError, match=words):
        dry_run.plan({"chip": "anx6934", "inputs": {"uart": options}}, board)


def test_two_backlights_cannot_have_one_uart(make_rig):
    second = {"chip": "ap3064", "pins": {"pwm": 14, "en": 15}, "inputs": {"uart": {"tx": 12, "rx": 13}}}
    rig = make_rig("pico", {"backlights": [{"chip": "anx6934", "inputs": UART}, second]})
    assert b"both need UART0" in rig.board.receive()
