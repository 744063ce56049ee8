"""The input `uart` as it is installed, on the official interpreters, where a line takes time and memory."""

import json
import random

import pytest

from support.firmware import assert_refusal, assert_shows, typed
from support.forking import forked
from support.hosts import WithItsInputs
from support.light import pulses
from support.rig import MS
from support.stacks import PythonStack
from support.uart import BOOT_LOG, product

pytestmark = pytest.mark.emulated

SOAK = pytest.mark.soak
PICO, BLACKPILL, CIRCUITPYTHON = "emulated-pico", "emulated-blackpill", "emulated-pico-cp@9.2.8"
BYTE_MS = 10 / 115.2

# It notes the longest that a callback has held it up.
PROGRAM = """
import time
def watch(ms):
    longest, last, end = 0, time.ticks_us(), time.ticks_ms() + ms
    while time.ticks_ms() < end:
        time.sleep_us(200)
        now = time.ticks_us()
        longest, last = max(longest, now - last - 200), now
    return longest / 1000
"""


@pytest.fixture(scope="module")
def on():
    """Runs a trial on a copy of a started board."""
    started = {}

    def run(target, trial):
        if target not in started:
            started[target] = product(WithItsInputs, target)

        def checked(rig, host):
            result = trial(rig, host)
            rig.finish()
            return result

        return forked(checked, *started[target])

    return run


@pytest.mark.parametrize("lines", [20, pytest.param(1000, marks=SOAK)])
@pytest.mark.parametrize("target", [PICO, pytest.param(CIRCUITPYTHON, marks=SOAK)])
def test_lines_that_are_each_sent_on_the_last_ones_reply(on, target, lines):
    def trial(rig, host):
        """Levels under 40 and over 80 take turns, and their pulses are under and over half a period."""
        waits, start_ns = [], rig.board.now_ns
        for count in range(lines):
            level = (81 if count % 2 == 0 else 20) + count * 7 % 19
            sent_ns = rig.board.now_ns
            assert host.ask(f"set {level}") == f"ok {level}"
            waits.append((sent_ns, level > 50))
        each_ms = (rig.board.now_ns - start_ns) / MS / lines
        assert_shows(rig, level, settle_ms=5)
        train, delays = iter(pulses(rig.panel.edges["pwm"], start_ns)), []
        for sent_ns, wide in waits:
            shown_ns = next(t for t, width in train if t > sent_ns and (width > MS / 2) == wide)
            delays.append((shown_ns - sent_ns) / MS)
        return sorted(delays), each_ms

    delays, each_ms = on(target, trial)
    usual_ms, late = delays[lines // 2], sum(ms >= 25 for ms in delays)
    print(f"From a line's first bit to the pin: {usual_ms:.1f} ms, and {delays[-1]:.1f} at most")
    print(f"{late} took 25 ms or more. A line each {each_ms:.1f} ms")
    # A garbage collection can fall within a line.
    assert (usual_ms < 25 and delays[-1] < 35) or target == CIRCUITPYTHON


def test_an_overrun_is_refused_whole(on):
    def trial(rig, host):
        host.send(b"set 100\n" * 6)
        rig.run(2.5 * BYTE_MS)
        rig.board.stall(35 * BYTE_MS)
        replies = host.babble(b"", 120).decode().splitlines()
        assert "overrun" in replies[0] and set(replies[1:]) <= {"ok 100"}
        assert host.ask("set 20") == "ok 20"
        assert_shows(rig, 20)

    on(PICO, trial)


def test_a_black_pill_says_that_it_has_no_room_and_stays_lit(on):
    def trial(rig, host):
        assert "frozen build" in rig.get("bl.status()['inputs']['uart']['fault']")
        assert_shows(rig, 50)
        assert host.babble(b"off\n" * 5, 5) == b""
        assert b"exception" not in rig.board.receive()

    on(BLACKPILL, trial)


@SOAK
def test_noise_takes_no_heap(on):
    size = 3000

    def trial(rig, host):
        def heap():
            return int(rig.do("import gc\ngc.collect()\nprint(gc.mem_alloc())"))

        def noise(seed):
            host.babble(random.Random(seed).randbytes(size), 0)
            host.babble(b"status\n" + BOOT_LOG[-size:], 700)

        noise(0)
        before = heap()
        noise(1)
        grown = heap() - before
        assert_shows(rig, 50)
        assert host.ask("set 20") == "ok 20"
        return grown

    grown = on(PICO, trial)
    print(f"The heap grew by {grown} bytes")
    assert grown <= 0


@SOAK
def test_no_step_holds_the_program_up_for_long(on):
    def trial(rig, host):
        rig.do(PROGRAM)
        longest = {}
        for line in (
            "set 40",
            "fade +10% 1s",
            "set 10mA",
            "play x2 80 20ms 20 20ms",
            "off",
            "status",
            "help",
            "x y",
        ):
            rig.board.call_at(rig.board.now_ns + 10 * MS, lambda line=line: host.send(line.encode() + b"\n"))
            longest[line] = rig.get("gc.collect() or watch(250)")
            assert host.receive().count(b"\n") == 1
        return longest

    longest = on(PICO, lambda rig, host: rig.do("import gc") or trial(rig, host))
    print(longest)
    assert max(longest.values()) < 12


def test_lines_for_the_prompt_and_the_status(on):
    def trial(rig, host):
        assert host.ask("clear") == "ok 50"
        assert json.loads(host.ask("status")[3:])["inputs"]["uart"] == {
            "lines": 2,
            "overruns": 0,
            "fault": None,
        }
        assert rig.get("1 + 1") == 2

    on(PICO, trial)


@SOAK
def test_circuitpython_serves_it_within_its_stack(on):
    def trial(rig, host):
        stack = PythonStack(rig.board)
        for line, level in ("fade 80 20", 80), ("off 20", 0), ("play 60 20 20 20", 20), ("all set +5%", 25):
            stack.begin(line)
            assert host.ask(line).startswith("ok ")
            assert_shows(rig, level, settle_ms=120)
        for line in "set 5mA", "status", "clear", "save", "help":
            stack.begin(line)
            assert host.ask(line).startswith("ok ")
        assert_refusal(host.ask("set 150"))
        left = dict(stack.bytes_left())
        assert typed(rig.board, "set 30") == host.ask("get") == "ok 30"

        host.send(b"set 100\n" * 6)
        rig.board.stall(40 * BYTE_MS)
        assert "overrun" in host.babble(b"", 200).decode()
        assert host.ask("set 20") == "ok 20"
        return left

    left = on(CIRCUITPYTHON, trial)
    print(f"Bytes of the Python stack left: {left}")
    assert min(left.values()) >= 300
