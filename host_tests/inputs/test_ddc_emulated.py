"""DDC/CI on the official interpreters, where a handler takes time and cannot allocate."""

import contextlib
import subprocess
import sys

import pytest

from backlightctl.sim.i2c_target.host import LineHeld, NoAcknowledge
from support.ddc import (
    ADDRESS,
    BRIGHTNESS,
    MOCK,
    POWER,
    monitor,
    need_mock_bus,
    payload,
    request,
    set_request,
    value,
)
from support.ddc_reference import CAPABILITIES
from support.firmware import assert_shows
from support.forking import forked, sweep
from support.hosts import WithItsInputs
from support.rig import MS

pytestmark = pytest.mark.emulated

GET = request(0x01, BRIGHTNESS)
BOTH = pytest.mark.parametrize("target", ["emulated-pico", "emulated-blackpill"])
PICO_IN_SOAK = pytest.mark.parametrize(
    "target", [pytest.param("emulated-pico", marks=pytest.mark.soak), "emulated-blackpill"]
)
SAVED = "[name for name in __import__('os').listdir() if name.endswith('.sav')]"


@pytest.fixture(scope="module")
def on():
    """Runs a trial on a copy of a started board, which is at its prompt."""
    started = {}

    def run(target, trial):
        if target not in started:
            started[target] = monitor(WithItsInputs, target, pwm_hz=25_000 if "pico" in target else 1000)
            started[target][0].do("import gc, time")

        def checked(rig, computer):
            result = trial(rig, computer)
            rig.finish()
            return result

        return forked(checked, *started[target])

    return run


@PICO_IN_SOAK
@pytest.mark.parametrize(
    "doing",
    [
        "time.sleep_ms(90)",
        "bl.fade(100, 1000)\ntime.sleep_ms(90)",
        "end = time.ticks_ms() + 90\nwhile time.ticks_ms() < end:\n    gc.collect()",
        "sum(range(46000))",
    ],
    ids=["idle", "fading", "collecting", "long call"],
)
def test_scl_is_held_for_1_ms_at_most(on, target, doing):
    def trial(rig, computer):
        rounds = []

        def script():
            while True:
                yield from computer.transfer((ADDRESS, GET))
                yield 1.3 * MS
                value((yield from computer.transfer((ADDRESS, 11))), BRIGHTNESS)
                yield 1.3 * MS
                reply = yield from computer.transfer((ADDRESS, request(0xF3, 0, 64)), (ADDRESS, 35))
                assert payload(reply)[3:].decode() == CAPABILITIES[64:]
                rounds.append(rig.board.now_ns)
                yield 1.3 * MS

        computer.play(script())
        rig.do(doing)
        assert len(rounds) >= 3
        return computer.longest_hold_ns

    hold_ns = on(target, trial)
    print(f"SCL held for {hold_ns / MS} ms")
    assert hold_ns <= MS


@pytest.mark.parametrize("step_us", [700, pytest.param(50, marks=pytest.mark.soak)])
def test_scl_is_held_for_1_ms_at_most_when_a_fade_interrupts(on, step_us):
    """The worst case: the reply is read with no pause, as the fade's own interrupt comes."""

    def trial(rig, computer):
        board = rig.board

        def busiest_ms():
            cycles = []
            for _ in range(600):
                cycles.append(board.busy_cycles)
                board.run(0.2)
            return 0.2 * max(range(10, 596), key=lambda at: cycles[at + 3] - cycles[at])

        def ask(after_us):
            board.run(after_us / 1000)
            reply = computer.finish(computer.transfer((ADDRESS, GET), (ADDRESS, 11)))
            assert value(reply, BRIGHTNESS) == 100
            return computer.longest_hold_ns

        rig.do("bl.set(1)\nbl.fade(100, 1000)")
        board.run(forked(busiest_ms) - 1.5)
        return max(sweep(ask, range(0, 2100, step_us)))

    hold_ns = on("emulated-pico", trial)
    print(f"SCL held for {hold_ns / MS} ms")
    assert hold_ns <= MS


@PICO_IN_SOAK
def test_every_request_is_served_without_allocating(on, target):
    def trial(rig, computer):
        rig.do("bl.set(33.4)")
        assert computer.get(BRIGHTNESS) == 33
        assert computer.capabilities() == CAPABILITIES
        for frame in b"\0", request(0xAA), request(*range(40)), set_request(POWER, 9), request(0x01, 0xDD):
            payload(computer.ask(frame, 12))
        for code, to in (BRIGHTNESS, 0), (POWER, 4), (BRIGHTNESS, 70), (POWER, 1):
            computer.set(code, to)
            rig.run(3)
            assert computer.get(code) == to
        assert_shows(rig, 70, settle_ms=200)

        # The scheduler's queue is full, so the handler's own call is refused.
        rig.do("import machine\nfiller = machine.Timer(-1, period=1, callback=id)")

        def late():
            yield 40 * MS
            yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, 25)))

        computer.play(late())
        rig.do("sum(range(46000))\nsum(range(46000))\nfiller.deinit()")
        assert_shows(rig, 25, settle_ms=300)
        assert rig.get("bl.status()['inputs']['ddc']") == {
            "sets": 5,
            "rejected": 3,
            "restarts": 0,
            "fault": None,
        }

    on(target, trial)


@BOTH
@pytest.mark.parametrize("step_us", [30, pytest.param(3, marks=pytest.mark.soak)])
def test_a_split_read_with_any_pause(on, target, step_us):
    def trial(rig, computer):
        rig.do("bl.fade(100, 60_000)")

        def parts(pause_us):
            head = yield from computer.transfer((ADDRESS, 2))
            yield pause_us * 1000
            return head + (yield from computer.transfer((ADDRESS, 9)))

        for pause_us in range(0, 300, step_us):
            computer.write(ADDRESS, GET)
            rig.run(2)
            assert value(computer.finish(parts(pause_us)), BRIGHTNESS) == 100
            rig.run(1)

    on(target, trial)


@BOTH
def test_a_read_that_is_stopped_early_and_a_write_at_once(on, target):
    def trial(rig, computer):
        def script(level):
            yield from computer.transfer((ADDRESS, GET), (ADDRESS, 2))
            yield from computer.transfer((ADDRESS, 1), (ADDRESS, set_request(BRIGHTNESS, level)))
            yield 0.3 * MS  # An STM32's driver acknowledges nothing while it reports a write's end.
            return (yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11)))

        for level, computer.hz in (20, 100_000), (30, 400_000):
            assert value(computer.finish(script(level)), BRIGHTNESS) == level
            rig.run(3)
            assert rig.get("bl.brightness") == level

        # IC_SDA_HOLD is 300 ns at 125 MHz, and CR2.FREQ is APB1's clock.
        block = rig.board.i2c_target(*computer.pins)
        if "pico" in target:
            assert block.read(0x7C) == 38
        else:
            assert block.read(0x04) & 0x3F == rig.get("__import__('machine').freq()[2]") // 10**6 > 4

    on(target, trial)


def keep_asking(computer, going):
    """Until the list is emptied."""
    while going:
        with contextlib.suppress(NoAcknowledge, LineHeld):
            yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11))
        yield 0.3 * MS


@BOTH
@pytest.mark.parametrize("step_us", [2000, pytest.param(200, marks=pytest.mark.soak)])
def test_a_soft_reset_at_any_phase_of_a_request(on, target, step_us):
    """The lines are free long before the firmware has started again."""

    def trial(rig, computer):
        def reset(after_us):
            rig.run(after_us / 1000)
            rig.board.send(b"\x04")
            rig.run(4)
            going.clear()
            rig.run(16)
            assert b"soft reboot" in rig.board.receive()
            assert computer.held == []

        going = [True]
        rig.board.send(b"\r")  # To the usual prompt
        rig.run(5)
        computer.play(keep_asking(computer, going))
        sweep(reset, range(0, 3600, step_us))

    on(target, trial)


@PICO_IN_SOAK
@pytest.mark.parametrize("upset", [pytest.param("soft reset", marks=pytest.mark.soak), "close", "exception"])
def test_no_line_is_left_held(on, target, upset):
    def trial(rig, computer):
        going = [True]
        rig.do("bl.off()")
        if upset == "exception":
            rig.do("kept, type(bl).last_lit = type(bl).last_lit, None")  # The handler cannot round that.
        computer.play(keep_asking(computer, going))
        if upset == "soft reset":
            rig.board.call_at(rig.board.now_ns + 10 * MS, going.clear)
            rig.board.soft_reset()
        elif upset == "close":
            rig.do("bl.close()")
        rig.run(10)
        going.clear()
        rig.run(5)
        assert computer.held == []
        if upset == "exception":
            rig.do("type(bl).last_lit = kept")
        if upset != "close":
            rig.run(220)
            assert rig.get("bl.status()['inputs']['ddc']['restarts'] > 0") == (upset == "exception")
            assert computer.get(BRIGHTNESS) == 50

    on(target, trial)


@pytest.mark.soak
def test_20_sets_a_second(on):
    """For longer than a level takes to settle. The simulator plays the whole minute."""

    def trial(rig, computer):
        def script():
            for count in range(140):
                start_ns = rig.board.now_ns
                yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, count * 7 % 101)))
                yield start_ns + 50 * MS - rig.board.now_ns

        computer.finish(script())
        assert_shows(rig, 139 * 7 % 101, settle_ms=200)
        assert rig.get(SAVED) == []
        rig.run(8000)
        assert len(rig.get(SAVED)) == 1

    on("emulated-blackpill", trial)


# Real programs


def test_ddcutil(on):
    need_mock_bus("ddcutil")

    def trial(rig, computer):
        def ddcutil(*arguments):
            return computer.run_program("ddcutil", "--bus", "7", "--sleep-multiplier", "0.1", *arguments)

        found = computer.run_program("ddcutil", "detect")
        assert "Display 1" in found and "/dev/i2c-7" in found and "2.2" in found, found
        said = ddcutil("capabilities")
        assert "Model: Backlight" in said and "Feature: 10" in said and "Feature: D6" in said, said
        assert ddcutil("--terse", "getvcp", "10") == "VCP 10 C 50 100\n"
        for code, to, percent in ("10", "80", 80), ("d6", "4", 0), ("d6", "1", 80):
            assert ddcutil("--verify", "setvcp", code, to) == ""
            assert_shows(rig, percent, settle_ms=200)
        assert ddcutil("scs") == ""
        rig.run(2000)
        assert len(rig.get(SAVED)) == 1

    on("emulated-pico", trial)


def test_monitorcontrol(on):
    need_mock_bus()
    pytest.importorskip("monitorcontrol")

    def trial(rig, computer):
        def monitorcontrol(*lines):
            start = "from monitorcontrol import get_monitors\n[m] = get_monitors()\nwith m:\n    "
            return computer.run_program(sys.executable, "-c", start + "\n    ".join(lines))

        said = monitorcontrol(
            "found = m.get_vcp_capabilities()",
            "print(found['model'], list(found['vcp']), m.get_luminance())",
            "m.set_luminance(25)",
            "print(m.get_luminance())",
        )
        assert said == "Backlight [16, 214, 223] 50\n25\n"
        assert_shows(rig, 25, settle_ms=200)
        for mode, percent in ("off_soft", 0), ("on", 25):
            assert (
                monitorcontrol(f"m.set_power_mode('{mode}')", "print(m.get_power_mode().name)") == mode + "\n"
            )
            assert_shows(rig, percent, settle_ms=200)

    on("emulated-pico", trial)


def test_no_program_runs_without_the_mock(tmp_path):
    need_mock_bus()
    done = subprocess.run([*MOCK, "touch", tmp_path / "ran"], capture_output=True, text=True, env={})
    assert done.returncode and "refused" in done.stderr
    assert not (tmp_path / "ran").exists()
