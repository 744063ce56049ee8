"""mpremote's soft reset: the same level, or darkness, with no flash write."""

import pytest

from support.firmware import THREE, assert_shows, replace_config, reset, stuck_ms
from support.rig import CHIPS, MICROPYTHON, MS, WIRINGS

ONE_LINE = {"boot.py": b"import backlight_safe\n"}
NO_SCRIPTS = {"main.py": b""}

# A soft reset freezes slices 0-3 and leaves 4-7 running. The rates differ, so that the phases do.
SLICES = [
    {"chip": "ap3064", "pins": {"pwm": 2, "en": 3}, "pwm_hz": 1000},
    {"chip": "ap3064", "pins": {"pwm": 14, "en": 15}, "pwm_hz": 700},
    {"chip": "anx6934", "pins": {"pwm": 21, "en": 28}, "pwm_hz": 1300},
]


def busy_dma_channels(board):
    controls = [board.read_memory(0x50000010 + 0x40 * channel, 4) for channel in range(12)]
    return [channel for channel, word in enumerate(controls) if word[3] & 1]


@pytest.mark.parametrize("target", ["pico", "pico2", "blackpill"])
@pytest.mark.parametrize("wiring", WIRINGS)
def test_the_level_and_the_off_state_come_back(make_rig, target, wiring):
    rig = make_rig(target, WIRINGS[wiring] | {"restore": 10})
    for line, percent in ("set(96.5)", 96.5), ("fade(33, 5000)", 33), ("off()", 0), ("on()", 33):
        rig.do(f"bl.{line}")
        rig.run(7.3)
        assert stuck_ms(rig) <= 20
        assert rig.get("bl.brightness") == percent
        assert_shows(rig, percent)
    assert rig.board.writes == []
    rig.board.boot()
    assert rig.get("bl.brightness") == 10


@pytest.mark.parametrize("target", MICROPYTHON)
@pytest.mark.parametrize("chip", CHIPS)
def test_one_line_protects_a_users_own_program(make_rig, target, chip):
    rig = make_rig(target, files=ONE_LINE)
    rig.add(CHIPS[chip])
    rig.do("bl.set(99)")
    rig.run(20)
    assert reset(rig) <= 20
    assert_shows(rig, 0)


def test_without_that_line_the_light_sticks_on(make_rig):
    rig = make_rig("pico")
    rig.add(SLICES[0])
    rig.do("bl.set(90)")
    rig.run(20)
    while not rig.board.level("GP2"):
        rig.run(0.05)
    rig.board.soft_reset()
    assert rig.lightness() == pytest.approx(100)


@pytest.mark.parametrize("pwm", [pin for pin in range(29) if pin not in (23, 24, 25)])
def test_every_pin_of_the_pico(make_rig, pwm):
    rig = make_rig("pico", SLICES[0] | {"pins": {"pwm": pwm, "en": 28 if pwm < 15 else 0}, "restore": 80})
    for _ in range(4):
        rig.run(1.27)
        assert reset(rig) is None
    assert_shows(rig, 80)


def test_each_backlight_gets_its_own_state_back(make_rig):
    rig = make_rig("pico", {"backlights": THREE})
    rig.do("bl.set(0.0125); backlights['2'].off(); backlights['3'].set(100)")
    reset(rig)
    assert rig.get("bl.command('all get')") == "ok 0.0125 0 100"
    assert rig.get("bl.command('all on')") == "ok 0.0125 30 100"


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_a_file_spoilt_while_lit_ends_dark_and_loses_no_level(make_rig, target):
    rig = make_rig(target, CHIPS["ax7701"])
    rig.do("bl.set(90)")
    replace_config(rig, b"{")
    assert reset(rig) <= 20
    assert_shows(rig, 0)
    replace_config(rig, CHIPS["ax7701"])
    reset(rig)
    assert_shows(rig, 90)


@pytest.mark.slow
@pytest.mark.emulated
def test_the_firmware_on_the_emulated_pico(make_rig):
    rig = make_rig("emulated-pico", {"backlights": SLICES})
    for levels in (99, 3, 80), (0, 99, 97):
        rig.do(f"for name, level in zip('123', {levels}): backlights[name].set(level)")
        rig.run(12.37)
    assert reset(rig) is None
    for panel, percent in zip(rig.panels, levels, strict=True):
        assert_shows(rig, percent, panel)
    assert rig.get("[name for name in __import__('os').listdir() if name.endswith('.sav')]") == []

    # Left alone at the prompt, it saves the level that `on` would bring back.
    rig.board.receive()
    rig.board.send(b"\r")
    rig.run(9000)
    assert rig.board.receive().strip() == b">>>"
    assert rig.board.read_file("level3b.sav")[8:12] == (990_000).to_bytes(4, "little")
    assert rig.board.read_file("level28b.sav")[8:12] == (970_000).to_bytes(4, "little")
    assert rig.get("__import__('os').dupterm(None)") is None


@pytest.mark.slow
@pytest.mark.emulated
def test_one_line_on_the_emulated_pico(make_rig):
    rig = make_rig("emulated-pico", files=ONE_LINE)
    for index, options in enumerate(SLICES[:2]):
        rig.add(options, f"bl{index}")
    rig.do("bl0.set(99); bl1.fade(99, 2000)")
    rig.run(30)
    assert len(busy_dma_channels(rig.board)) == 2
    ms = reset(rig)
    print(f"EN low after {ms:.1f} ms")
    assert ms <= 20
    assert busy_dma_channels(rig.board) == []
    for panel in rig.panels:
        assert_shows(rig, 0, panel)


@pytest.mark.slow
@pytest.mark.emulated
def test_any_slice_at_any_phase_on_the_emulated_pico(make_rig):
    """machine.PWM stands in for the library, which takes seconds to load here."""
    rig = make_rig("emulated-pico", CHIPS["ap3064"], ONE_LINE | NO_SCRIPTS)
    edges = {pin: [] for pin in range(16)}
    for pin, seen in edges.items():
        rig.board.watch(f"GP{pin}", lambda t_ns, level, seen=seen: seen.append((t_ns, level)))
    for phase, pwm in enumerate([0, 4, 6, 8, 10, 12, 14, 1]):
        rig.do(f"""from machine import PWM, Pin
backlight_safe.protect(1 << 15, 1 << 15 | 1 << {pwm}, 0)
PWM(Pin({pwm}), freq=1000, duty_u16=60000), Pin(15, Pin.OUT, value=1)""")
        rig.run(1 + phase / 8)
        start_ns = rig.board.now_ns
        rig.board.soft_reset()
        rig.run(5)
        for pin in pwm, 15:
            t_ns, level = edges[pin][-1]
            assert level == 0 and t_ns - start_ns <= 20 * MS


@pytest.mark.slow
@pytest.mark.emulated
@pytest.mark.parametrize("chip", ["ax7701", "apw8739"])
def test_the_firmware_on_the_emulated_black_pill(make_rig, chip):
    rig = make_rig("emulated-blackpill", CHIPS[chip])
    for line, percent in ("set(96.5)", 96.5), ("off()", 0), ("on()", 96.5):
        rig.do(f"bl.{line}")
        rig.run(7.3)
        assert reset(rig) is None
        assert rig.get("bl.brightness") == percent
        assert_shows(rig, percent)
    assert sorted(rig.get("__import__('os').listdir()")) == ["backlight.json", "boot.py", "lib", "main.py"]
    rig.board.boot()
    assert rig.get("bl.brightness") == 50


def test_the_firmwares_boot_script_lowers_en_even_if_no_file_loads(make_rig):
    rig = make_rig("pico", {"backlights": SLICES})
    rig.board.files["lib/backlight_safe.py"] = b"raise SystemExit"
    rig.board.soft_reset()
    assert [rig.board.level(panel.plan.pins["en"]) for panel in rig.panels] == [0, 0, 0]
