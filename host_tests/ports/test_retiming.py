"""A dimming signal takes a new timing while it is lit, and makes each pulse longer by a dead time."""

import pytest

from backlightctl.build import payload
from support.forking import sweep
from support.light import lightness, pulses, spacings
from support.rig import CHIPS, MS, PORTS, Rig

# A chip's options, its frequencies, and the rest of its timing.
ANX = CHIPS["anx6934"], (100, 30_000), "shortest_ns=500"
AP = CHIPS["ap3064"], (100, 20_000), "least_duty=0.01"


class Signal:
    """A backlight's pulses, driven directly. `retime` is the one place that knows how."""

    def __init__(self, make_rig, target, chip, hz):
        options, self._range, self._limits = chip
        self.rig = make_rig(target)
        self.rig.add(options | {"pwm_hz": hz})
        self.rig.do("bl.set(50)\nsignal = bl.driver.pulses\nTiming = type(signal.timing)")

    def retime(self, hz, then="", more=""):
        self.rig.do(f"signal.retime(Timing({hz}, {self._range}, {self._limits}, {more}))\n{then}")

    def train(self, since_ns):
        return pulses(self.rig.panel.edges["pwm"], since_ns)


def windows(train, ms=20, dead_ns=0):
    """The middle and the L* of each stretch of at least this long, from one pulse's start to another's."""
    last = lit_ns = 0
    for start, width in train:
        while last < len(train) and train[last][0] - start < ms * MS:
            lit_ns += train[last][1] - dead_ns
            last += 1
        if last < len(train):
            yield (start + train[last][0]) / 2, lightness(lit_ns / (train[last][0] - start))
        lit_ns -= width - dead_ns


def change(signal, duty, before_hz, after_hz, phases, more=""):
    """The worst error in L* over that many phases. Each trial also answers to the chip's model."""
    rig = signal.rig
    signal.retime(before_hz, f"signal.hold({duty})", more)
    rig.run(25)
    start_ns = rig.board.now_ns
    rig.run(21)

    def trial(phase):
        rig.board.run(1000 / before_hz * phase / phases)
        signal.retime(after_hz, f"signal.hold({duty})", more)
        rig.run(32)
        train = signal.train(start_ns)
        rig.finish()
        if duty > 0.0151:
            assert spacings(train)[-1] == pytest.approx(1e9 / after_hz, rel=0.001)
        return max(abs(star - lightness(duty)) for _, star in windows(train))

    return max(sweep(trial, range(phases)))


JUMPS = [(100, 20_000), (20_000, 100), (1000, 130), (3000, 17_100)]


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill", pytest.param("pico2", marks=pytest.mark.soak)])
@pytest.mark.parametrize("phases", [2, pytest.param(16, marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("chip", "duty", "more"),
    [(AP, 0.01003, ""), (ANX, 0.25, ""), (ANX, 0.0004, "min_hz=100")],
    ids=["least-duty", "middle", "left-out"],
)
def test_a_new_frequency_keeps_the_light_and_the_limits(make_rig, target, phases, chip, duty, more):
    signal = Signal(make_rig, target, chip, 1000)
    assert max(change(signal, duty, *jump, phases, more) for jump in JUMPS) < 0.2  # A count is 0.19.


@pytest.mark.slow
@pytest.mark.parametrize(("target", "bound"), [("pico-cp", 1), ("blackpill-cp", 2)])
def test_circuitpython_replaces_its_output_between_two_pulses(make_rig, target, bound):
    """pwmio cannot tell the phase, so one gap can be out by a period."""
    signal = Signal(make_rig, target, ANX, 1000)
    assert (
        max(change(signal, 0.25, *jump, 3) for jump in [(1000, 20_000), (20_000, 500), (3000, 2000)]) < bound
    )


def fade(start, end, ms):
    made = f"fade = Fade(bl.driver.port, bl.driver.curve, {start}, {end}, {ms})"
    return made + "\nsignal.hold(fade.light())\nsignal.glide(fade)"


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
@pytest.mark.parametrize(("before_hz", "after_hz"), [(10_000, 500), (500, 10_000)])
def test_a_fade_goes_on_at_a_new_frequency(make_rig, target, before_hz, after_hz):
    signal = Signal(make_rig, target, ANX, before_hz)
    rig = signal.rig
    rig.do("from backlight.dimming.curve import Fade\n" + fade(10, 90, 1000))
    start_ns = rig.board.now_ns
    rig.run(40)

    def trial(ms):
        rig.board.run(ms)
        signal.retime(after_hz, "signal.hold(fade.light())\nsignal.glide(fade)")
        rig.board.run(40)
        rig.finish()
        least = lightness(rig.panel.plan.floor)
        for t_ns, star in windows(signal.train(start_ns + 5 * MS)):
            percent = 10 + 80 * (t_ns - start_ns) / 1e9
            assert star == pytest.approx(least + (100 - least) * percent / 100, abs=1)

    sweep(trial, [0, 3.3, 7.7, 12.1])


@pytest.mark.parametrize("target", PORTS)
def test_a_new_timing_sets_the_floor_and_the_ceiling_and_waits_for_a_start(make_rig, target):
    signal = Signal(make_rig, target, ANX, 1000)
    rig = signal.rig
    rig.do("bl.off()")
    start_ns = rig.board.now_ns
    signal.retime(4000, more="most_duty=0.5")
    assert rig.get("signal.floor") == pytest.approx(500e-9 * 4000, rel=0.05)
    rig.do("bl.set(100)")
    rig.run(2)
    assert signal.train(start_ns)[-1][1] == pytest.approx(125_000, abs=50)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("dead_ns", [300, 8000])
def test_a_dead_time_lengthens_each_pulse(make_rig, target, dead_ns):
    signal = Signal(make_rig, target, ANX, 5000)
    rig = signal.rig
    signal.retime(5000, more=f"dead_ns={dead_ns}, min_hz={5000 if target == 'blackpill-cp' else 500}")
    for duty in max(0.0003, rig.get("signal.floor")), 0.002, 0.3, 0.95:
        rig.do(f"signal.hold({duty})")
        rig.run(6)
        start_ns = rig.board.now_ns
        rig.run(9)
        for _, star in windows(signal.train(start_ns), 4, dead_ns):
            assert star == pytest.approx(lightness(duty), abs=0.15)
            assert star == pytest.approx(lightness(rig.get(f"signal.reaches({duty})")), abs=0.15)
    assert rig.get("signal.reaches(1)") == 1
    rig.do("signal.hold(1)")
    rig.run(2)
    assert rig.panel.edges["pwm"][-1][1] == 1 and rig.panel.edges["pwm"][-1][0] < rig.board.now_ns - MS
    signal.retime(5000, "signal.hold(1)", f"dead_ns={dead_ns}, most_duty=0.99")
    rig.run(2)
    assert min(198_000 + dead_ns, 200_000) - 200 < signal.train(0)[-1][1] < min(198_001 + dead_ns, 200_000)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "blackpill", "pico-cp"])
def test_a_fade_allows_for_the_dead_time(make_rig, target):
    signal = Signal(make_rig, target, ANX, 5000)
    rig = signal.rig
    signal.retime(5000, more="dead_ns=3000, min_hz=500")
    rig.do("from backlight.dimming.curve import Fade\n" + fade(0.01, 30, 300))
    start_ns = rig.board.now_ns
    rig.board.run(300)
    least = lightness(rig.panel.plan.floor)
    for t_ns, star in windows(signal.train(start_ns + 3 * MS), 20, 3000):
        assert star == pytest.approx(least + (100 - least) * 0.3 * (t_ns - start_ns) / (300 * MS), abs=1)


class Unlinked(Rig):
    """The usual build renames what a program is not meant to call."""

    def _built(self):
        return payload.debug_build(self.runtime, self.name, ["anx6934"])


@pytest.mark.slow
@pytest.mark.emulated
def test_on_the_official_interpreter():
    rig = Unlinked("emulated-pico")
    rig.add(CHIPS["anx6934"] | {"pwm_hz": 5000, "min_hz": 500})
    rig.do("bl.set(30)\nsignal = bl.driver.pulses\ntiming = signal.timing")
    start_ns, duty = rig.board.now_ns, rig.get("bl.status()['output']")
    for each in 500, 8000:
        rig.do(f"timing.hz = {each}\nsignal.retime(timing)")
        rig.run(7)
        assert spacings(pulses(rig.panel.edges["pwm"]))[-1] == pytest.approx(1e9 / each, abs=20)
    train = pulses(rig.panel.edges["pwm"], start_ns + MS)
    assert max(abs(star - lightness(duty)) for _, star in windows(train, 2)) < 0.1

    rig.do("timing.dead_ns = 4000\nsignal.retime(timing)\nbl.fade(31, 60)")
    start_ns = rig.board.now_ns
    rig.run(50)
    stars = [star for _, star in windows(pulses(rig.panel.edges["pwm"], start_ns), 2, 4000)]
    assert lightness(duty) - 0.1 < min(stars) < max(stars) - 0.4 < lightness(duty) + 0.7
    rig.finish()
