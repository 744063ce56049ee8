"""`measure`, against the edges that the board's pin really had."""

import pytest

from backlightctl.sim.board import BoardError
from support.light import gaps, pulses, spacings
from support.rig import EMULATED_OLD_PICO, EMULATED_PICO

LINEAR = {"chip": "pwm", "curve": "linear", "min_pulse_us": 0.5}
FLOOR = 0.0001


def jumper(rig, pin="B6", role="pwm"):
    rig.board.watch(rig.panel.plan.pins[role], lambda _, level: rig.board.drive(pin, level))


def assert_agrees(rig, ms, lit=1, role="pwm", pin=None, width_ns=50):
    """The rate is within 0.1 %, and widths within 50 ns or 0.1 %. Returns each error, as a part of that."""
    rig.run(min(ms, 25))
    since_ns = rig.board.now_ns
    found = rig.get(f"bl.measure({ms}, {pin!r})")
    train = pulses(rig.panel.edges[role], since_ns, active=lit)
    period_ns = sum(spacings(train)) / (len(train) - 1)
    widths = [width for _, width in train]
    assert found["hz"] == pytest.approx(1e9 / period_ns, rel=0.001)
    errors = [abs(found["hz"] * period_ns / 1e9 - 1)]
    for measured_ns, true_ns in (
        (found["duty"] * period_ns, sum(widths) / len(widths)),
        (found["shortest_us"] * 1000, min(widths)),
        (found["longest_gap_us"] * 1000, max(gaps(train))),
    ):
        assert measured_ns == pytest.approx(true_ns, rel=0.001, abs=width_ns)
        errors.append(abs(measured_ns - true_ns))
    return errors


def sweep(rig, rates, levels):
    """One probe serves every configuration, so its model's limits mean nothing."""
    rig.wire(LINEAR)
    errors = []
    for invert in False, True:
        for hz in rates:
            rig.do(f"bl = Backlight(**{LINEAR | {'pwm_hz': hz, 'invert': invert}})")
            for percent in levels:
                rig.do(f"bl.set({percent})")
                errors.append(assert_agrees(rig, max(4000 // hz, 2), int(not invert)))
            rig.do("bl.close()")
    rig.panels.clear()
    rate, *widths = map(max, zip(*errors, strict=True))
    print(f"\nworst: rate {100 * rate:.5f} %; mean width, shortest and gap {[round(ns) for ns in widths]} ns")


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", "pico2"])
def test_both_polarities_from_the_floor_to_99_percent(make_rig, target):
    sweep(make_rig(target), (100, 50_000 if "emulated" in target else 2000), (FLOOR, 99))


@pytest.mark.soak
@pytest.mark.parametrize("target", [EMULATED_PICO, EMULATED_OLD_PICO])
def test_the_whole_range(make_rig, target):
    sweep(make_rig(target), (100, 333, 1000, 7001, 25_000, 50_000), (FLOOR, 3, 50, 99))


@pytest.mark.slow
@pytest.mark.parametrize(
    "target", ["pico", pytest.param("emulated-pico", marks=[pytest.mark.emulated, pytest.mark.soak])]
)
@pytest.mark.parametrize("invert", [False, True])
def test_left_out_periods(make_rig, target, invert):
    rig = make_rig(target)
    rig.add(LINEAR | {"pwm_hz": 25_000, "min_hz": 500, "invert": invert})
    for percent in FLOOR, 0.1, 0.45:
        rig.do(f"bl.set({percent})")
        print(assert_agrees(rig, 10, int(not invert)))
        assert rig.get("bl.measure(10)['hz']") < 12_600


def test_a_steady_pin_has_no_pulses(make_rig):
    rig = make_rig("pico")
    rig.add(LINEAR)
    dark = rig.get("bl.measure(20)")
    assert dark == {
        "hz": 0,
        "duty": 0,
        "shortest_us": None,
        "longest_gap_us": pytest.approx(20_000, rel=0.01),
    }
    rig.do("bl.set(100)")
    rig.run(5)
    assert rig.get("bl.measure(20)") == {"hz": 0, "duty": 1, "shortest_us": None, "longest_gap_us": 0}


def test_it_sees_every_pulse_of_a_fade_and_disturbs_none(make_rig):
    trains = []
    for call in "time.sleep_ms(250)", "found = bl.measure(250)":
        rig = make_rig("pico")
        rig.add(LINEAR)
        rig.do(f"import time\nbl.set(60)\nbl.play([(5, 100), (60, 100)])\n{call}")
        trains.append(pulses(rig.panel.edges["pwm"])[:240])
    assert [start for start, _ in trains[0]] == [start for start, _ in trains[1]]
    assert [width for _, width in trains[0]] == pytest.approx([width for _, width in trains[1]], rel=0.01)
    found = rig.get("found")
    assert found["shortest_us"] * 1000 == pytest.approx(min(width for _, width in trains[1]), abs=50)
    assert found["longest_gap_us"] * 1000 == pytest.approx(max(gaps(trains[1])), abs=50)


def test_the_ax7701_is_measured_on_the_line_that_it_pulses(make_rig):
    rig = make_rig("pico")
    rig.add({"chip": "ax7701", "leds": 3})
    rig.do("bl.set(60)")
    assert_agrees(rig, 10, 0, "ctrl1")


TAKE_MACHINES = """
import rp2
@rp2.asm_pio()
def idle():
    pull()
machines = [rp2.StateMachine(number, idle) for number in range({})]
for each in machines:
    each.active(1)
"""


def test_one_free_machine_is_enough_and_is_given_back(make_rig):
    rig = make_rig("pico")
    rig.add(LINEAR)
    rig.do(TAKE_MACHINES.format(6) + "bl.set(30)")
    used = [block.used for block in rig.board.port.chip.pio]
    assert_agrees(rig, 5)
    rig.board.interrupt_at(rig.board.now_ns + 7_000_000)
    with pytest.raises(BoardError, match="KeyboardInterrupt"):
        rig.do("bl.measure(5)")
    assert [block.used for block in rig.board.port.chip.pio] == used
    assert rig.get("[rp2.StateMachine(n).active() for n in range(8)]") == [True] * 6 + [False, True]
    with pytest.raises(BoardError, match="needs a free PIO state machine"):
        rig.do("rp2.StateMachine(6, idle).active(1)\nbl.measure()")


@pytest.mark.parametrize(
    ("target", "hz", "percent", "invert", "pin", "count_ns"),
    [
        ("blackpill", 25_000, FLOOR, False, "B6", 21),
        ("blackpill", 1000, 99, True, "B7", 42),
        ("blackpill", 100, 30, True, "A1", 354),
        ("pyboard", 50_000, 50, False, "B6", 12),
        ("nucleo", 1000, 5, False, "B6", 36),
    ],
)
def test_an_stm32_with_a_jumper(make_rig, target, hz, percent, invert, pin, count_ns):
    """`count_ns` is the timer's clock, divided until 30,000 counts hold a period."""
    rig = make_rig(target)
    rig.add(LINEAR | {"pwm_hz": hz, "invert": invert, "pins": {"pwm": "PB0", "en": "PB12"}})
    jumper(rig, pin)
    rig.do(f"bl.set({percent})")
    assert_agrees(rig, 40, int(not invert), pin="P" + pin, width_ns=max(50, count_ns))
    rig.do("bl.set(100)")
    rig.run(25)
    assert rig.get(f"bl.measure(5, 'P{pin}')") == {
        "hz": 0,
        "duty": 1,
        "shortest_us": None,
        "longest_gap_us": 0,
    }


@pytest.mark.parametrize(
    ("target", "options", "call", "message"),
    [
        ("pico-cp", LINEAR, "measure()", "OSError: cannot measure on CircuitPython"),
        ("pico", {"chip": "apw8739", "current_ma": 120}, "measure()", "OSError: cannot measure: .* its bus"),
        ("pico", LINEAR, "measure(0)", "ValueError: ms must be .*1 to 5000"),
        ("pico", LINEAR, "measure('5')", "ValueError: ms must be"),
        ("pico", LINEAR, "measure(5, 'GP9')", "ValueError: this board needs no jumper"),
        ("pico", LINEAR, "close() or bl.measure()", "ValueError: .*closed"),
        ("blackpill", LINEAR, "measure()", "OSError: cannot measure without a jumper .*PB6, PB7$"),
        ("blackpill", LINEAR, "measure(5, 'A8')", "ValueError: PA8 is not a free capture pin"),
        ("blackpill", LINEAR, "measure(5, 'B8')", "ValueError: PB8 is not a free capture pin"),
        ("blackpill", LINEAR, "measure(5, 'Q1')", "ValueError: the jumper cannot be the pin"),
    ],
)
def test_refusals(make_rig, target, options, call, message):
    rig = make_rig(target)
    rig.add(options)
    with pytest.raises(BoardError, match=message):
        rig.do(f"bl.{call}")


def test_a_timer_that_the_program_runs_is_left_alone(make_rig):
    rig = make_rig("blackpill")
    rig.add(LINEAR)
    with pytest.raises(BoardError, match="PB6 is not a free capture pin"):
        rig.do("import pyb\nmine = pyb.Timer(4, freq=10)\nbl.measure(5, 'B6')")
