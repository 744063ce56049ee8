"""With the firmware installed, the light stays on through a soft reset, unless dark is safer."""

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.scaler import Wire
from support.firmware import THREE, assert_shows, replace_config, reset
from support.forking import sweep
from support.held import Installed, disturbed_ms
from support.light import pulses, spacings
from support.rig import CHIPS, MS, WIRINGS

TARGETS = ["pico", "pico2", "blackpill"]
PWM = {"chip": "pwm", "full_ma": 20, "restore": 60}
ACTIVE_LOW = PWM | {"invert": True, "en_invert": True}
HELD = WIRINGS | {"pwm": PWM, "active-low": ACTIVE_LOW, "delays": PWM | {"on_delay_ms": 20}}
FOUR = [PWM | {"pins": {"pwm": pin, "en": pin + 1}} for pin in (2, 4, 6, 8)]


def no_en(target, options):
    return options | {"pins": {"pwm": 2 if "pico" in target else "PA8"}}


def start_slowly(rig, us=100_000):
    """The simulator loads the library in no time. A board takes a third of a second."""
    path = "lib/backlight/startup.py"
    rig.board.files[path] = b"import time\ntime.sleep_us(%d)\n" % us + rig.board.files[path]


def is_dark(rig):
    return all(rig.lightness(20, panel) == 0 for panel in rig.panels)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("wiring", [*HELD, "no-en"])
def test_the_light_is_held_and_taken_over(make_rig, target, wiring):
    options = HELD.get(wiring) or no_en(target, ACTIVE_LOW | {"en_invert": False})
    rig = make_rig(target, options | ({"pwm_hz": 5000} if wiring in ("anx6934", "ap3064") else {}))
    start_slowly(rig)
    for percent in 70, 0.5:
        rig.do(f"bl.set({percent})")
        rig.run(70.3)
        since_ns = rig.board.now_ns
        # A filter on DC_DIM spreads the pause out.
        assert disturbed_ms(rig, 12, tolerance=0.2 if wiring == "cxa3834am-dc" else 0.1)[0] <= 30
        assert [edge for edge in rig.panel.edges.get("en", []) if edge[0] > since_ns] == []
        assert_shows(rig, percent, settle_ms=0)


@pytest.mark.parametrize("target", TARGETS)
def test_over_smbus_the_light_is_not_disturbed_at_all(make_rig, target):
    rig = make_rig(target, CHIPS["apw8739"])
    rig.run(100)
    start_ns = rig.board.now_ns
    reset(rig)
    rig.run(600)
    assert len({ma for _, ma in rig.panel.model.trace(start_ns, rig.panel.catch_up())}) == 1
    assert rig.get("bl.status()['on'], bl.status()['fault']") == (True, None)


@pytest.mark.parametrize("target", ["pico", "pico2"])
def test_the_held_pulses_keep_the_chips_limits_at_the_floor(make_rig, target):
    rig = make_rig(target, CHIPS["anx6934"] | {"min_hz": 100, "restore": 0.01})
    start_slowly(rig)
    rig.run(30)
    start_ns = rig.board.now_ns
    assert reset(rig) is None
    rig.run(30)
    held = pulses(rig.panel.edges["pwm"], start_ns + 30 * MS, start_ns + 100 * MS)
    assert len(held) >= 6 and all(500 <= width < 700 for _, width in held)


def test_the_take_over_loses_no_pulse_at_any_phase(make_rig):
    """The held period is as long as the several that the library plays for each pulse."""
    rig = make_rig("pico", CHIPS["anx6934"] | {"restore": 1})
    rig.board.access_ns = 10_000

    def spacings_after(us):
        start_slowly(rig, 32_000 + us)
        start_ns = rig.board.now_ns
        reset(rig)
        rig.run(2)
        return set(spacings(pulses(rig.panel.edges["pwm"], start_ns + 30 * MS)))

    seen = set().union(*sweep(spacings_after, range(0, 240, 10)))
    # A brightness of 1 is a duty of 0.27 %, which is a pulse of 500 ns or more in every fifth period.
    assert max(seen) == 5 * 40_000


def test_each_of_three_is_held_lit_or_dark(make_rig):
    rig = make_rig("pico", {"backlights": THREE})
    start_slowly(rig)
    rig.do("backlights['2'].off(); backlights['3'].fade(90, 60_000)")
    start_ns = rig.board.now_ns
    assert reset(rig) is None
    assert rig.panels[1].model.peak_ma(start_ns, rig.panels[1].catch_up()) == 0
    for panel, percent in zip(rig.panels, (20, 0, 90), strict=True):
        assert_shows(rig, percent, panel)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("wiring", ["pwm", "active-low", "no-en", "apw8739"])
@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("backlight.json", b"{"),
        ("lib/backlight/api.py", b"raise MemoryError"),
        ("lib/backlight/options/setup.py", b"raise ValueError"),
        ("lib/backlight/options/setup.py", b"raise KeyboardInterrupt"),
    ],
)
def test_a_start_up_that_fails_ends_dark(make_rig, target, wiring, path, data):
    rig = make_rig(target, HELD.get(wiring) or no_en(target, PWM | {"invert": True}))
    rig.run(40)
    assert not is_dark(rig)
    rig.board.files[path] = data
    reset(rig)
    rig.run(20)
    assert is_dark(rig)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("options", [PWM, ACTIVE_LOW])
def test_a_bare_import_of_backlight_safe_means_dark(make_rig, target, options):
    rig = make_rig(target, options)
    rig.board.files["boot.py"] = b"import backlight_safe"
    assert reset(rig) <= 20
    assert is_dark(rig)


@pytest.mark.parametrize("target", ["pico", "pico2"])
@pytest.mark.parametrize(
    "why",
    [
        "bl.strobe(4, 100)",
        "bl.off(5000)",
        "other = type(bl)('pwm', pins={'pwm': 20})",
        "bl = type(bl).load(); bl.set(50)",
    ],
)
def test_what_cannot_be_held_goes_dark_at_once(make_rig, target, why):
    rig = make_rig(target, CHIPS["cxa3834am"])
    start_slowly(rig)
    rig.do(why)
    rig.run(20)
    assert reset(rig) <= 20


@pytest.mark.parametrize(("version", "held"), [((1, 26, 1), False), ((1, 27, 0), True)])
def test_an_install_from_source_is_held_only_where_a_soft_reset_stops_dma(make_rig, version, held):
    rig = make_rig("pico", PWM, version=version)
    rig.board.files["lib/backlight_safe.py"] += b"__file__ = '/lib/backlight_safe.py'"
    reset(rig, power=True)
    assert (reset(rig) is None) == held
    assert_shows(rig, 60)


def test_four_backlights_go_dark_and_come_back(make_rig):
    rig = make_rig("pico", {"backlights": FOUR})
    rig.do("backlights['4'].set(12)")
    assert reset(rig) <= 20
    assert rig.get("bl.command('all get')") == "ok 60 60 60 12"


def test_a_held_level_is_not_taken_for_a_fourth_backlights(make_rig):
    rig = make_rig("pico", FOUR[0])
    replace_config(rig, {"backlights": FOUR})
    reset(rig)
    assert rig.get("bl.command('all get')") == "ok 60 60 60 60"


@pytest.mark.parametrize("target", TARGETS)
def test_a_changed_file_does_not_take_the_light_over(make_rig, target):
    rig = make_rig(target, PWM)
    replace_config(rig, PWM | {"max_output": 0.1})
    assert reset(rig) is not None
    assert rig.get("bl.status()['output']") < 0.1


@pytest.mark.parametrize("target", TARGETS)
def test_nothing_is_held_while_follow_has_an_enable(make_rig, target):
    pin = "GP16" if "pico" in target else "B13"
    rig = make_rig(target, PWM | {"inputs": {"follow": {"en": pin}}})
    start_slowly(rig)
    Wire(rig.board, pin, 1)
    assert_shows(rig, 60, settle_ms=100)
    start_ns = rig.board.now_ns
    assert reset(rig) <= 20
    assert rig.panel.model.mean_ma(start_ns + 20 * MS, start_ns + 100 * MS) == 0
    assert_shows(rig, 60, settle_ms=100)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("options", [PWM, ACTIVE_LOW])
@pytest.mark.parametrize("call", ["off()", "close()", "cut()"])
def test_a_dark_backlights_en_never_moves(make_rig, target, options, call):
    rig = make_rig(target, options)
    rig.board.files["lib/backlight/startup.py"] = b"raise ImportError"
    rig.do("bl." + call)
    rig.run(2)
    edges = len(rig.panel.edges["en"])
    reset(rig)
    assert len(rig.panel.edges["en"]) == edges and is_dark(rig)


@pytest.mark.parametrize("target", TARGETS)
def test_without_the_u_name_of_machine(make_rig, target):
    rig = make_rig(target, PWM)
    for path in "boot.py", "lib/backlight_safe.py":
        assert b"umachine" in rig.board.files[path]
        rig.board.files[path] = rig.board.files[path].replace(b"umachine", b"absent")
    assert reset(rig) is None
    assert_shows(rig, 60)


def test_a_failed_start_up_leaves_no_bl(make_rig):
    rig = make_rig("pico", PWM)
    rig.board.files["lib/backlight/api.py"] = b"raise MemoryError('the cause')"
    reset(rig)
    assert b"the cause" in rig.board.receive()
    with pytest.raises(BoardError, match="bl"):
        rig.do("bl")


@pytest.mark.slow
@pytest.mark.emulated
@pytest.mark.parametrize(
    ("target", "pin"),
    [
        ("emulated-pico", 2),
        pytest.param("emulated-pico", 10, marks=pytest.mark.soak),
        pytest.param("emulated-pico@1.25.0", 2, marks=pytest.mark.soak),
        pytest.param("emulated-blackpill", "PA1", marks=pytest.mark.soak),
    ],
)
def test_on_the_official_interpreter(target, pin):
    """At this level most periods are left out, so the light is right only once it has been made steady."""
    pins = {"pwm": pin, "en": 3 if "pico" in target else "PB0"}
    rig = Installed(target, CHIPS["anx6934"] | {"pins": pins, "restore": 1})
    rig.run(2)
    (ms,) = disturbed_ms(rig, 1.2, after_ms=2)
    print(f"disturbed for {ms:.1f} ms")
    assert ms <= 30
    assert_shows(rig, 1, settle_ms=0, ms=4)
    rig.finish()
