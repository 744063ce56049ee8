"""Knobs and buttons through chatter and noise, and wherever a knob rests."""

import itertools

import pytest

from backlightctl.sim.controls.switches import Button, Encoder
from support.rig import MS, PORTS

pytestmark = pytest.mark.slow
EMULATED_SOAK = [pytest.mark.emulated, pytest.mark.soak]
KNOBS = ["pico", "blackpill", "pico-cp"]
SWITCHES = [*[(target, "buttons") for target in PORTS], *[(target, "encoder") for target in KNOBS]]
# Mains and its harmonics, the rates of polls and ticks and their neighbours, and a converter's.
RATES_HZ = [40, 50, 60, 76.9, 100, 120, 200, 250, 333.3, 500, 999, 1000, 2000, 5000]


class Bench:
    """A backlight at 50 % whose steps are 1 %. Contacts can be placed before `open`."""

    def __init__(self, make_rig, target, counts=4, bounce_ms=0.1):
        self.rig, self.counts = make_rig(target), counts
        self.run = self.rig.run
        self.pins = ("GP20", "GP21", "GP22") if "pico" in target else ("B0", "B1", "B10")
        self.knob = Encoder(self.rig.board, *self.pins[:2], counts, bounce_ms, record=False)
        self.power = Button(self.rig.board, self.pins[2], bounce_ms=5, record=False)
        self.up = Button(self.rig.board, self.pins[0], bounce_ms=5, record=False)

    def open(self, kind="encoder"):
        roles = ("a", "b", "push") if kind == "encoder" else ("up", "down", "power")
        section = dict(zip(roles, self.pins, strict=True)) | {"step": 1}
        section |= {"counts": self.counts} if kind == "encoder" else {}
        self.rig.add({"chip": "anx6934", "pwm_hz": 1000, "inputs": {kind: section}})
        self.rig.do("bl.set(50)")
        self.run(20)
        return self

    def read(self, expression):
        return self.rig.get(expression) if self.rig.emulated else self.rig.board.eval(expression)

    def level_after(self, ms):
        self.run(ms)
        return self.read("bl.brightness")

    def assert_untouched_for(self, ms, case=None):
        before = self.read("bl.changes")
        self.run(ms)
        assert self.read("bl.changes") == before, case


@pytest.mark.parametrize("target", KNOBS)
@pytest.mark.parametrize("counts", [1, 2, 4])
@pytest.mark.parametrize("place", range(4))
def test_every_click_counts_wherever_the_knob_rests_and_wherever_power_finds_it(
    make_rig, target, counts, place
):
    bench = Bench(make_rig, target, counts)
    bench.knob.turn(place / counts)
    bench.run(100)
    bench.open()
    for short in range(counts):  # It was so many edges short of a detent, and now falls into it.
        bench.knob.turn(short / counts)
        level = bench.level_after(70)
        for clicks in -1, 1, 1, -1, -2, 2:
            bench.knob.turn(clicks)
            level += clicks
            assert bench.level_after(110) == level
        bench.knob.turn(-short / counts)
        bench.run(200)
        bench.rig.do("bl.close()")
        bench.rig.panels.clear()
        bench.open()


@pytest.mark.parametrize("target", KNOBS)
@pytest.mark.parametrize("way", [1, -1])
def test_a_pause_inside_a_click_neither_loses_nor_makes_one(make_rig, target, way):
    bench, level = Bench(make_rig, target).open(), 50
    for part, goes_on in itertools.product((0.25, 0.5, 0.75), (True, False)):
        bench.knob.turn(way * part)
        assert bench.level_after(300) == level
        bench.knob.turn(way * (goes_on - part))
        level += way * goes_on
        assert bench.level_after(200) == level


@pytest.mark.parametrize("target", KNOBS)
def test_a_place_where_the_knob_was_left_is_a_detent(make_rig, target):
    bench = Bench(make_rig, target).open()
    bench.knob.turn(0.75)
    bench.run(2200)
    bench.knob.turn(0.5)
    bench.assert_untouched_for(300)


@pytest.mark.parametrize(
    ("target", "counts", "chatter"),
    [
        *itertools.product(KNOBS, [1, 2, 4], [40]),
        ("pico", 4, 400),
        pytest.param("emulated-pico", 4, 40, marks=pytest.mark.emulated),
        pytest.param("emulated-blackpill", 4, 40, marks=EMULATED_SOAK),
    ],
)
def test_every_click_counts_through_2_ms_of_chatter(make_rig, target, counts, chatter):
    bench, level = Bench(make_rig, target, counts, bounce_ms=2).open(), 50
    bench.knob.a.chatter = bench.knob.b.chatter = chatter
    for clicks, edge_ms in (10, 3.3), (-1, 5), (1, 7.1), (-4, 4), (2, 23):
        bench.knob.turn(clicks, edge_ms * counts)
        level += clicks
        assert bench.level_after(abs(clicks) * edge_ms * counts + 70) == level


@pytest.mark.parametrize("target", KNOBS)
@pytest.mark.parametrize(("counts", "line"), [(2, "a"), (4, "b")])
def test_noise_on_one_line_is_no_click(make_rig, target, counts, line):
    bench = Bench(make_rig, target, counts).open()
    for n, hz in enumerate(RATES_HZ):
        getattr(bench.knob, line).noise(hz, (0.1, 0.5, 0.9)[n % 3], 150)
        bench.assert_untouched_for(170, hz)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_nor_is_it_where_each_edge_is_a_click(make_rig, target):
    bench = Bench(make_rig, target, 1).open()
    for hz in 50, 60, 100, 120, 730, 3100:
        bench.knob.a.noise(hz, 0.5, 150)
        bench.assert_untouched_for(170, hz)


@pytest.mark.parametrize("target", KNOBS)
@pytest.mark.parametrize("hz", [50, 120, 1100])
def test_clicks_count_through_spikes_on_one_line(make_rig, target, hz):
    bench = Bench(make_rig, target).open()
    bench.knob.a.noise(hz, 0.00002 * hz, 600)
    bench.knob.turn(7, 41)
    bench.knob.turn(-3, 41)
    assert bench.level_after(750) == 54


@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize("counts", [1, 2, 4])
def test_the_same_noise_on_both_lines_is_no_turn(make_rig, target, counts):
    bench = Bench(make_rig, target, counts).open()
    for hz in 50, 120, 730, 3100:
        for line in bench.knob.a, bench.knob.b:
            line.noise(hz, 0.5, 200)
        bench.assert_untouched_for(400, hz)
    bench.knob.turn(2)
    assert bench.level_after(100) == 52


@pytest.mark.parametrize("target", ["pico", "pico-cp", pytest.param("emulated-pico", marks=EMULATED_SOAK)])
def test_noise_that_turns_faster_than_a_hand_is_named_and_dropped(make_rig, target):
    bench = Bench(make_rig, target).open()
    bench.knob.a.noise(2000, 0.5, 80)
    bench.knob.b.noise(2000, 0.5, 80, after_ms=0.125)
    bench.run(40)
    assert "noise" in bench.read("bl.status()['inputs']['encoder']['fault']")
    assert bench.level_after(250) == 50
    assert bench.read("bl.status()['inputs']['encoder']['fault']") is None


@pytest.mark.parametrize(("target", "kind"), SWITCHES)
@pytest.mark.parametrize(
    ("duty", "phases"),
    [(0.9, 1), *[pytest.param(duty, 7, marks=pytest.mark.soak) for duty in (0.05, 0.5, 0.9)]],
)
def test_steady_noise_is_no_press(make_rig, target, kind, duty, phases):
    if target.endswith("-cp"):
        duty = min(duty, 0.8)  # The manual's limit: a shorter gap can fall in the 2 ms between two polls.
    bench = Bench(make_rig, target).open(kind)
    for hz, phase in itertools.product(RATES_HZ, range(phases)):
        bench.power.noise(hz, duty, 200, after_ms=2.37 * phase)
        bench.assert_untouched_for(300, (hz, phase))


@pytest.mark.parametrize("kind", ["buttons", "encoder"])
def test_a_pico_sees_the_shortest_gap_in_it(make_rig, kind):
    bench = Bench(make_rig, "pico").open(kind)
    for hz in RATES_HZ:
        bench.power.noise(hz, 0.999, 200)
        bench.assert_untouched_for(300, hz)


@pytest.mark.parametrize(
    "target", [pytest.param(f"emulated-{name}", marks=EMULATED_SOAK) for name in ("pico", "blackpill")]
)
def test_noise_and_then_a_press_on_the_official_interpreter(make_rig, target):
    bench = Bench(make_rig, target).open()
    for hz, duty in (50, 0.5), (1000, 0.9), (20_000, 0.5):
        bench.power.noise(hz, duty, 100)
        bench.assert_untouched_for(180, hz)
    bench.power.press(55)
    assert bench.level_after(80) == 0


@pytest.mark.parametrize("kind", ["buttons", "encoder"])
def test_a_pico_whose_scheduler_was_full_at_the_edge_catches_up(make_rig, kind):
    bench = Bench(make_rig, "pico").open(kind)
    bench.knob.turn(1, 4) if kind == "encoder" else bench.up.press(1100)
    queue = bench.rig.board.port.cpu.queue
    queue.extend([(id, None)] * 8)
    bench.rig.board.block(10)
    assert bench.level_after(1100) == 51


@pytest.mark.parametrize(("target", "kind"), SWITCHES)
def test_a_press_of_55_ms_counts_once_at_every_phase(make_rig, target, kind):
    bench = Bench(make_rig, target).open(kind)
    for phase in range(18):
        bench.power.press(55)
        assert bench.level_after(128 + phase * 1.1) == 50 * (phase % 2)


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("hz", [50, 100, 1000])
def test_a_press_amid_noise_counts_once_and_ends_when_it_is_let_go(make_rig, target, hz):
    bench = Bench(make_rig, target).open("buttons")
    bench.up.noise(hz, 0.5, 900)
    bench.run(103)
    bench.up.press(100)
    assert bench.level_after(850) == 51


@pytest.mark.parametrize(("target", "kind"), SWITCHES)
def test_a_held_contact_that_lifts_for_a_moment_is_one_press(make_rig, target, kind):
    bench = Bench(make_rig, target).open(kind)
    power = Button(bench.rig.board, bench.pins[2], bounce_ms=0)
    power.press(700)
    for n, lifted_ms in enumerate((0.1, 1, 3, 6, 10), 1):
        lifted_ns = bench.rig.board.now_ns + n * 101 * MS
        power.move(lifted_ns, 1)
        power.move(lifted_ns + round(lifted_ms * MS), 0)
    assert bench.level_after(80) == 0
    bench.assert_untouched_for(700)
