import itertools

import pytest

from support.chips import (
    AX,
    BANK,
    US,
    curve_error,
    level,
    lit,
    peak_ma,
    raised,
    status,
    strapped,
    two_leds,
    windows,
)
from support.light import curve_lightness, lightness, pulses
from support.rig import EMULATED_PICO, MS, PORTS

LEVELS = (0.01, 1, 5, 20, 36, 50, 77, 99.5, 100)
DARK_WORD = (1, 1)
WORDS = {2: (0, 0), 3: (0, 1), 4: (1, 0)}  # CTRL1, CTRL0: Table 1
BANK_MA = sorted(
    480_000 * (1 / 120_000 + sum(closed / ohm for closed, ohm in zip(word, BANK["bank_ohm"], strict=True)))
    for word in itertools.product((0, 1), repeat=3)
)


def words_while_enabled(rig):
    """Every word that stood on CTRL1:CTRL0, for however short a time, with EN high."""
    roles = ("en", "ctrl1", "ctrl0")
    changes = [(t_ns, role, high) for role in roles for t_ns, high in rig.panel.edges[role]]
    now, seen = dict.fromkeys(roles, 0), set()
    for _, together in itertools.groupby(sorted(changes, key=lambda change: change[0]), lambda c: c[0]):
        now |= {role: high or 0 for _, role, high in together}
        if now["en"]:
            seen.add((now["ctrl1"], now["ctrl0"]))
    return seen


def wirings():
    for target in [*PORTS, "emulated-pico"]:
        marks = [pytest.mark.emulated, pytest.mark.slow] * target.startswith("emulated")
        choices = {"4": AX, "3": AX | {"leds": 3}, "2-one-pin": two_leds(target), "2": AX | {"leds": 2}}
        if target.endswith("-cp"):
            del choices["2"]
        if marks:
            del choices["2-one-pin"]
        for name, options in choices.items():
            repeat = [pytest.mark.soak] if marks and name != "2" else []
            yield pytest.param(target, options, marks=[*marks, *repeat], id=f"{target}-{name}")


@pytest.mark.parametrize(("target", "options"), list(wirings()))
def test_each_wiring_follows_the_curve_with_its_own_word_alone(make_rig, target, options):
    rig = make_rig(target)
    rig.add(options)
    floor, leds = status(rig, "floor"), options.get("leds", 4)
    assert floor == pytest.approx(100e-6 * (1000 if target.endswith("-cp") else 200), rel=0.02)
    errors = []
    for percent in LEVELS:
        rig.do(f"bl.set({percent})")
        rig.run(10)
        errors.append(curve_error(rig, percent, floor, 120))
        assert rig.panel.model.strings_lit == leds
    print(f"floor {floor:.4%}, worst {max(errors):.3f} L*")
    assert max(errors) <= 0.1
    rig.do("bl.fade(0, 80)\nbl.wait()\nbl.on()")
    rig.run(10)
    rig.do("bl.close()")
    assert words_while_enabled(rig) == {WORDS[leds], DARK_WORD}
    current = [(t_ns, ma > 0) for t_ns, ma in rig.panel.model.trace(0, rig.panel.catch_up())]
    assert min(width for _, width in pulses(current)) >= 100 * US - 1
    assert [level(rig, role) for role in ("en", "ctrl0", "ctrl1")] == [0, 0, 0]


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("leds", [3, 4])
def test_with_the_steady_line_strapped_high_one_pin_dims(make_rig, target, leds):
    options = strapped(target, leds)
    rig = lit(make_rig, target, options, 40, 10)
    assert curve_error(rig, 40, status(rig, "floor"), 30) <= 0.1
    assert rig.panel.model.strings_lit == leds
    for other in {2, 3, 4} - {leds}:
        assert "lacks ctrl" in raised(rig, f"Backlight(**{options | {'leds': other}!r})", "ValueError")
    rig.do("bl.close()")
    assert rig.panel.measure_ma(5) == 0


@pytest.mark.parametrize("target", PORTS)
@pytest.mark.parametrize("hz", [200, 1000])
def test_both_ends_of_the_frequency_range_fade_cleanly(make_rig, target, hz):
    rig = lit(make_rig, target, AX | {"pwm_hz": hz}, 0.01)
    rig.do("bl.fade(100, 300)\nbl.wait()\nbl.fade(0.01, 300)\nbl.wait()")
    rig.run(10)
    assert curve_error(rig, 0.01, status(rig, "floor")) <= 0.1


def check_least_current_first(rig, levels):
    floor, used, errors = status(rig, "floor"), set(), []
    for percent in levels:
        rig.do(f"bl.set({percent})")
        rig.run(10)
        start_ns = rig.board.now_ns
        errors.append(curve_error(rig, percent, floor))
        mean_ma = rig.panel.mean_ma(start_ns, rig.board.now_ns)
        least = next(ma for ma in BANK_MA if ma >= mean_ma * 0.9999)
        assert peak_ma(rig, start_ns) == pytest.approx(least), percent
        used.add(least)
    print(f"floor {floor:.4%}, worst {max(errors):.3f} L*")
    assert max(errors) <= 0.1
    assert len(used) == 8


def check_no_jump(rig, ms):
    """Each 20 ms of a fade, less the straight line that the fade promises, against the 20 ms before."""
    floor = status(rig, "floor")
    for start, end in (30, 100), (100, 30):
        rig.do(f"bl.set({start})\nbl.fade({end}, {ms})")
        start_ns = rig.board.now_ns
        rig.run(ms + 40)
        seen = windows(rig, start_ns + 40 * MS, start_ns + (ms - 40) * MS, 20)
        slope = (curve_lightness(end, floor) - curve_lightness(start, floor)) * 20 / ms
        jump = max(abs(later - earlier - slope) for earlier, later in itertools.pairwise(seen))
        print(f"{start} to {end}: largest jump {jump:.2f} L*")
        assert jump < 1  # About the least difference that can be seen
        assert curve_error(rig, end, floor) <= 0.1


@pytest.mark.parametrize("target", PORTS)
def test_the_bank_uses_the_least_current_that_is_enough(make_rig, target):
    rig = lit(make_rig, target, BANK, 1)
    assert status(rig, "full_ma") == pytest.approx(BANK_MA[-1])
    check_least_current_first(rig, [*range(1, 101, 3), 0.01, 100, 2])
    rig.do("bl.off()")
    assert [level(rig, role) for role in ("s1", "s2", "s3")] == [0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
def test_a_change_of_step_makes_no_jump(make_rig, target):
    check_no_jump(lit(make_rig, target, BANK, 1), 4000)


@pytest.mark.slow
@pytest.mark.parametrize("target", [EMULATED_PICO])
def test_the_bank_on_the_interpreter(make_rig, target):
    rig = lit(make_rig, target, BANK, 1)
    check_least_current_first(rig, (0.01, 30, 52, 62, 72, 81, 87, 93, 100))
    check_no_jump(rig, 1200)


@pytest.mark.parametrize("target", PORTS)
def test_a_leap_across_steps_never_passes_the_brighter_level(make_rig, target):
    rig = lit(make_rig, target, BANK, 1)
    floor = status(rig, "floor")
    for before, after in itertools.permutations((3, 42, 47, 70, 90), 2):
        rig.do(f"bl.set({before})")
        rig.run(10)
        start_ns = rig.board.now_ns
        rig.do(f"bl.set({after})")
        rig.run(20)
        brightest = max(windows(rig, start_ns, rig.board.now_ns, 5))
        assert brightest <= curve_lightness(max(before, after), floor) + 1, (before, after)


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_ctrl_c_among_the_switches_leaves_the_level_asked_for(make_rig, target):
    rig = lit(make_rig, target, BANK, 20)
    floor = status(rig, "floor")
    rig.do("def attempt(percent):\n try:\n  bl.set(percent)\n except KeyboardInterrupt:\n  pass")
    rig.board.watch(rig.panel.plan.pins["s1"], lambda t_ns, _: rig.board.interrupt_at(t_ns))
    rig.run(1)
    for percent in 100, 20, 85, 55:
        rig.do(f"attempt({percent})")
        rig.run(10)
        assert curve_error(rig, percent, floor) <= 0.1


@pytest.mark.parametrize("target", PORTS)
def test_set_current_with_the_bank(make_rig, target):
    rig = lit(make_rig, target, BANK, 1)
    for ma in 0.5, 4, 12, 28:
        rig.do(f"bl.set_current({ma})")
        rig.run(10)
        assert rig.lightness() == pytest.approx(lightness(ma / BANK_MA[-1]), abs=0.1)
