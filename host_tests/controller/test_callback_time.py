"""Nothing sleeps in a timer or a callback, and none takes 5 ms, however slow the chip and its delays."""

import random

import pytest

from backlightctl.sim.controls.scaler import Wire
from backlightctl.sim.controls.switches import Button, Encoder
from support.chips import Vsync, outage, rises
from support.firmware import assert_shows
from support.rig import MS, WIRINGS

MOST_MS = 5

PWM = {"chip": "pwm", "pwm_hz": 50, "on_delay_ms": 2000, "off_delay_ms": 2000}
STROBED = {
    "pico": {"pwm": 2, "en": 3, "blink": 8, "vsync": 9},
    "blackpill": {"pwm": "A8", "en": "B12", "blink": "B8"},
}
SLOWEST = {
    "pwm": PWM,
    "pwm-stretched": PWM | {"pwm_hz": 1000, "min_hz": 50},
    "anx6934": WIRINGS["anx6934"] | {"pwm_hz": 100},
    "ap3064": WIRINGS["ap3064"] | {"pwm_hz": 100},
    "ax7701": WIRINGS["ax7701"] | {"pwm_hz": 200},
    "ax7701a-bank": WIRINGS["ax7701a-bank"] | {"pwm_hz": 200},
    "cxa3834am": WIRINGS["cxa3834am"] | {"pwm_hz": 20_000},
    "cxa3834am-dc": WIRINGS["cxa3834am-dc"] | {"pwm_hz": 20_000, "dc_dim_ms": 200},
    "cxa3834am-tied": WIRINGS["cxa3834am-tied"] | {"pwm_hz": 48},
    "apw8739": WIRINGS["apw8739"],
    "apw8739-pin": WIRINGS["apw8739-pin"] | {"pwm_hz": 200},
}
POWER_UP_MS = {"pwm": 2000, "pwm-stretched": 2000, "cxa3834am-dc": 1200}
INPUT_PINS = {"pico": ("GP20", "GP21", "GP22", "GP16"), "blackpill": ("A2", "A3", "B10", "A15")}
SEQUENCE = [(90, 60), (0.01, 90), (0, 30), (0, 70), (100, 0), (3, 40)]


class Bench:
    """A backlight with a knob and a scaler's enable, which act on it at any phase."""

    def __init__(self, rig, options):
        a, b, push, en = INPUT_PINS[rig.name]
        self.rig, self.chance = rig, random.Random(1)
        self.knob, self.push = Encoder(rig.board, a, b), Button(rig.board, push)
        self.enable = Wire(rig.board, en, 1)
        rig.add(options | {"inputs": {"encoder": {"a": a, "b": b, "push": push}, "follow": {"en": en}}})

    def plan(self, power_up_ms=0):
        """Have the inputs switch it off and on, and fade it. Returns how many ms they will take."""
        board, ms = self.rig.board, 0
        for act, then_ms in [
            (lambda: self.knob.turn(-3), 120),
            (self.push.press, 260 + power_up_ms),
            (self.push.press, 130 + power_up_ms),
            (lambda: self.knob.turn(2), 60),
            (lambda: self.enable.put(0), 20),
            (lambda: self.enable.put(1), 130 + power_up_ms),
        ]:
            board.call_at(board.now_ns + round(ms * MS), act)
            ms += then_ms + self.chance.uniform(0, 20)
        return ms


# On the shim, where Python takes no time, a callback's time is all waiting and hardware.


class Stopwatch:
    """Times each of the shim's callbacks, soft and hard, and notes each sleep in one."""

    def __init__(self, board):
        self.longest_ms, self.count, self.sleeps = 0, 0, []
        cpu = board.port.cpu
        call, sleep = cpu.call, cpu.sleep

        def timed_call(*arguments):
            start_ns = board.now_ns
            try:
                return call(*arguments)
            finally:
                self.longest_ms = max(self.longest_ms, (board.now_ns - start_ns) / MS)
                self.count += 1

        def noted_sleep(ns):
            self.sleeps += [ns / MS] * cpu.in_callback
            sleep(ns)

        cpu.call, cpu.sleep = timed_call, noted_sleep

    def check(self):
        print(f"the longest of {self.count} callbacks: {self.longest_ms:.2f} ms")
        assert self.count and self.sleeps == []
        assert self.longest_ms < MOST_MS


def call_from_a_timer(rig, call):
    rig.do("from machine import Timer")
    rig.do(f"timer = Timer(-1)\ntimer.init(mode=Timer.ONE_SHOT, period=1, callback=lambda _: bl.{call})")


def work(bench, power_up_ms=0):
    """The inputs, a timer's calls and a sequence each switch it off and on. Returns how often EN rose."""
    rig, start_ns = bench.rig, bench.rig.board.now_ns
    rig.run(bench.plan(power_up_ms))
    for call in "off()", "set(0.01)", "fade(100, 150)", "step(-40)", "toggle(30)", "on(50)":
        call_from_a_timer(rig, call)
        rig.run(60 + power_up_ms * (call[0] == "o" or "set" in call) + bench.chance.uniform(0, 20))
    rig.do(f"bl.play({SEQUENCE}, 2)")
    rig.run(600 + power_up_ms)
    return len(rises(rig, "en", start_ns))


def in_turn(cases):
    """Each case on both ports that have callbacks: on one in `make test`, and on the other in `soak`."""
    return [
        pytest.param(target, case, marks=pytest.mark.soak if (index + place) % 2 else pytest.mark.slow)
        for index, case in enumerate(cases)
        for place, target in enumerate(INPUT_PINS)
    ]


@pytest.mark.parametrize(("target", "wiring"), in_turn(SLOWEST))
def test_no_callback_sleeps(make_rig, target, wiring):
    rig = make_rig(target)
    bench, stopwatch = Bench(rig, SLOWEST[wiring]), Stopwatch(rig.board)
    rig.do("bl.set(40)")
    assert work(bench, POWER_UP_MS.get(wiring, 0)) >= 3
    stopwatch.check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "strobe"), [("pico", "hz=48"), ("pico", "delay_ms=15"), ("blackpill", "hz=48")]
)
def test_no_callback_sleeps_in_a_strobe(make_rig, target, strobe):
    rig = make_rig(target)
    bench = Bench(rig, SLOWEST["cxa3834am"] | {"pins": STROBED[target]})
    stopwatch = Stopwatch(rig.board)
    if "delay" in strobe:
        Vsync(rig).start(48.5)
    rig.do(f"bl.set(40); bl.strobe(2, {strobe})")
    rig.run(100)
    assert work(bench) >= 3
    stopwatch.check()


@pytest.mark.parametrize("wiring", ["apw8739", pytest.param("apw8739-pin", marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("target", "fault"), in_turn(["power_loss", "no_answer", "nack_data", "sda_stuck", "scl_stuck"])
)
def test_no_callback_sleeps_for_a_chip_that_is_dead_or_late(make_rig, target, wiring, fault):
    rig = make_rig(target)
    bench, stopwatch = Bench(rig, SLOWEST[wiring]), Stopwatch(rig.board)
    rig.do("bl.set(40)")
    for dead_ms in 700, 2000:  # The first ends while the knob's push is switching it on.
        outage(rig, rig.board.now_ns, dead_ms, fault)
        rig.run(max(bench.plan(), dead_ms) + 300)
    rig.do("bl.set(40)")
    assert_shows(rig, 40)
    stopwatch.check()


# Every soft callback of the firmware's is one run of its engine, so that is timed on the emulated Pico.
# A hard interrupt that comes meanwhile counts too. The build renames the engine, so it is found by a method.

TIMED = """import gc, time
import backlight
[engine] = [each for each in backlight.__dict__.values() if hasattr(each, "work") and type(each) is not type]
longest_us, untimed = [0], engine.run
def timed(order=0):
    began = time.ticks_us()
    result = untimed(order)
    longest_us[0] = max(longest_us[0], time.ticks_diff(time.ticks_us(), began))
    return result
engine.run = timed"""


def longest_ms(rig, ms):
    rig.run(ms)
    return rig.get("longest_us[0]") / 1000


OVER = pytest.mark.xfail(
    reason="after the enable's cut, one failed transfer and its bus reset take up to 5.6 ms"
)
MARKS = {"anx6934": pytest.mark.slow, "apw8739-pin": [pytest.mark.soak, OVER]}


@pytest.mark.emulated
@pytest.mark.parametrize(
    "wiring", [pytest.param(each, marks=MARKS.get(each, pytest.mark.soak)) for each in SLOWEST]
)
def test_the_longest_callback_on_the_emulated_pico(make_rig, wiring):
    """A collection is the interpreter's, and can come in any code, so one is made before each measurement."""
    rig = make_rig("emulated-pico")
    bench, power_up_ms = Bench(rig, SLOWEST[wiring]), POWER_UP_MS.get(wiring, 0)
    rig.do(f"{TIMED}\nbl.set(40); gc.collect(); longest_us[0] = 0")
    start_ns = rig.board.now_ns
    by_inputs = longest_ms(rig, bench.plan(power_up_ms))
    rig.do(f"gc.collect(); bl.play({SEQUENCE}); longest_us[0] = 0")
    in_a_sequence = longest_ms(rig, 350 + 2 * power_up_ms)
    print(f"{wiring}: {by_inputs:.2f} ms with inputs, {in_a_sequence:.2f} ms in a sequence")
    assert len(rises(rig, "en", start_ns)) >= 2
    assert 0 < min(by_inputs, in_a_sequence) <= max(by_inputs, in_a_sequence) < MOST_MS
