"""Taking a held light over after a soft reset neither adds a pulse nor loses one."""

import pytest

from support.firmware import excuse_the_pause
from support.forking import forked, sweep
from support.held import Installed
from support.light import pulses, spacings
from support.rig import CHIPS, MS
from support.stalls import accesses, stall_at

# At 1 and 6 periods are left out. Under a min_hz of 1.9 kHz the lowest levels are held on a slower clock too.
LEVELS = {
    "1": {"restore": 1},
    "6": {"restore": 6},
    "57": {"restore": 57},
    "slow-clock": {"restore": 0.3, "min_hz": 500},
    "floor": {"restore": 0.0001, "min_hz": 100},
}


def assert_even(rig, since_ns):
    """The held pulses and the library's are alike, so any that is extra, lost or misshapen stands out."""
    train = pulses(rig.panel.edges["pwm"], since_ns)
    apart, widths = spacings(train), [width for _, width in train]
    assert len(train) > 3
    assert max(apart) - min(apart) <= 0.001 * max(apart)
    assert min(widths) >= 500 and max(widths) - min(widths) <= 0.001 * max(widths) + 170


def delay_start(rig, us):
    """The shim loads the library in no time."""
    path = "lib/backlight/startup.py"
    rig.board.files[path] = b"import time\ntime.sleep_us(%d)\n" % us + rig.board.files[path]


def spacing_ns(rig):
    start_ns = rig.board.now_ns
    rig.run(25)
    return spacings(pulses(rig.panel.edges["pwm"], start_ns))[-1]


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", pytest.param("pico2", marks=pytest.mark.soak), "blackpill"])
@pytest.mark.parametrize("level", LEVELS)
def test_at_every_phase(make_rig, target, level):
    rig = make_rig(target, CHIPS["anx6934"] | LEVELS[level])
    period_ns = spacing_ns(rig)
    rig.board.access_ns = 7000

    def trial(step):
        delay_start(rig, 45_000 + step * period_ns // 12_000)
        start_ns = rig.board.now_ns
        rig.board.soft_reset()
        rig.run(3 * period_ns / MS)
        excuse_the_pause(rig.panel, start_ns, start_ns + 30 * MS)
        assert_even(rig, start_ns + 30 * MS)
        rig.finish()

    sweep(trial, range(12))


def held(make_rig, level):
    """A rig whose light is as `backlight_safe` holds it, and a new signal that has yet to take it over."""
    rig = make_rig("pico", CHIPS["anx6934"] | LEVELS[level])
    duty = rig.get("bl.status()['output']")
    rig.board.files["lib/backlight/startup.py"] = b""
    rig.board.files["lib/backlight_safe.py"] += b"\nboot = lambda: (None, None)"
    rig.board.files["main.py"] = b""
    reset_ns = rig.board.now_ns
    rig.board.soft_reset()
    rig.run(30)
    excuse_the_pause(rig.panel, reset_ns, rig.board.now_ns)
    rig.do(
        "from backlight.dimming.timing import Timing\nfrom backlight.ports.rp2.pulses import Pulses\n"
        f"min_hz = {LEVELS[level].get('min_hz', 3000)}\n"
        "timing = Timing(25_000, (100, 30_000), min_hz=min_hz, shortest_ns=500)\n"
        "signal = Pulses([(2, 1, 0)], timing)\nsignal.open()\nsignal.start()"
    )
    return rig, rig.board.eval("signal"), duty


@pytest.mark.slow
@pytest.mark.parametrize("level", ["1", "slow-clock"])
def test_with_a_stall_at_any_step(make_rig, level):
    rig, signal, duty = held(make_rig, level)
    start_ns = rig.board.now_ns

    def trial(step):
        stall_at(rig, step, 1.3)
        signal.hold(duty)
        rig.run(4)
        assert_even(rig, start_ns)
        rig.finish()

    sweep(trial, range(min(accesses(rig, lambda: signal.hold(duty)), 40)))


def test_with_no_channel_to_spare_the_light_pauses_and_does_not_flash(make_rig):
    rig, signal, duty = held(make_rig, "slow-clock")
    rig.do("import rp2\ntaken = [rp2.DMA() for _ in range(8)]")
    start_ns = rig.board.now_ns
    rig.run(3)
    signal.hold(duty)
    rig.run(5)
    train = pulses(rig.panel.edges["pwm"], start_ns)
    assert min(spacings(train)) > 0.95 * spacings(train)[-1] > 0.45 * max(spacings(train))
    assert all(500 <= width < 600 for _, width in train)


def official(level, phases, *marks):
    return pytest.param(level, phases, marks=marks)


@pytest.mark.slow
@pytest.mark.emulated
@pytest.mark.parametrize(
    ("level", "phases"),
    [official("1", 3), *(official(level, 40, pytest.mark.soak) for level in list(LEVELS)[:4])],
)
def test_on_the_official_interpreter(level, phases):
    """Start-up always takes the same time, so a stall just before the take-over moves it round a period."""
    rig = Installed("emulated-pico", CHIPS["anx6934"] | LEVELS[level])
    board, period_ns = rig.board, spacing_ns(rig)
    rig.do("pass")
    reset_ns = board.now_ns
    board._transmit(b"\x04")  # A soft reset, without waiting for its end.
    rig.run(70)  # The light is held by now, and start-up has far to go.
    excuse_the_pause(rig.panel, reset_ns, board.now_ns)
    held_ns, writes = board.now_ns, board.compare_writes

    def take_over():
        """Only the ring writes widths."""
        while board.compare_writes == writes:
            assert board.now_ns < held_ns + 1000 * MS
            rig.run(1)
        return board.now_ns

    rig.run((forked(take_over) - held_ns) / MS - 8)

    def trial(step):
        board.stall(step * period_ns / phases / MS)
        take_over()
        rig.run(3 + 3 * period_ns / MS)
        assert_even(rig, held_ns)
        rig.finish()

    sweep(trial, range(phases))
