"""Saved options: through resets, power cuts and edits of the file."""

import binascii
import functools
import itertools
import struct

import pytest

from backlightctl.sim.shim import PowerCut
from support.firmware import SAVING_PORTS, replace_config, reset, say
from support.light import lightness, pulses, spacings
from support.rig import EMULATED_PICO, MS

FILE = {"chip": "pwm", "restore": 50, "curve": "linear", "pwm_hz": 500}


@pytest.fixture
def make_rig(make_rig):
    """The panel takes every frequency that is tried here."""
    return functools.partial(make_rig, parts={"pwm_hz": 5000, "min_hz": 250})


def option(rig, key):
    return rig.board.eval(f"bl.options[{key!r}]")


def why(rig):
    return rig.board.eval("bl.status()['options_error']")


def power_up(rig):
    reset(rig, power=True)


@pytest.mark.parametrize("target", [*SAVING_PORTS, EMULATED_PICO])
def test_they_apply_from_the_first_pulse_until_they_are_reset(make_rig, target):
    rig = make_rig(target, FILE)
    before = rig.board.read_file("backlight.json") if not rig.emulated else None
    for line in "config pwm_hz 1000", "config max_output 0.6", "config restore 20", "config save":
        assert say(rig, line).startswith("ok ")
    assert say(rig, "config min_output 0.3") == "ok 0.3"
    for light, period_ms in (0.12, 1), (0.5, 2):
        say(rig, "off")
        start_ns = rig.board.now_ns
        power_up(rig)
        rig.run(5)
        assert rig.lightness(20) == pytest.approx(lightness(light), abs=0.1)
        train = pulses(rig.panel.edges["pwm"], start_ns)
        assert max(width for _, width in train) == pytest.approx(light * period_ms * MS, rel=0.01)
        assert spacings(train)[-1] == pytest.approx(period_ms * MS, rel=0.001)
        assert say(rig, "config reset") == "ok {}"
    assert rig.emulated or rig.board.read_file("backlight.json") == before


@pytest.mark.parametrize(
    ("target", "saved"),
    [
        *itertools.product(["pico", "blackpill"], [False, True]),
        pytest.param("emulated-pico", True, marks=EMULATED_PICO.marks),
    ],
)
def test_a_soft_reset_holds_the_light_only_if_the_next_run_has_the_same_options(make_rig, target, saved):
    rig = make_rig(target, FILE)
    rig.do("bl.configure(pwm_hz=2000, max_output=0.5)" + "; bl.save_options()" * saved)
    rig.run(10)
    assert (reset(rig) is None) == saved
    rig.run(10)
    assert rig.lightness(20) == pytest.approx(lightness(0.25 if saved else 0.5), abs=0.1)


@pytest.mark.parametrize("target", ["pico", EMULATED_PICO])
def test_a_file_whose_frequency_has_changed_is_not_taken_for_the_same(make_rig, target):
    """A board's `hash` has 8 bits, and gives these two the same."""
    rig = make_rig(target, {"chip": "anx6934", "pwm_hz": 25_000}, parts={})
    rig.do("""with open("backlight.json", "w") as file:
    file.write('{"chip": "anx6934", "pwm_hz": 17100}')""")
    assert reset(rig) is not None


@pytest.mark.slow
@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("earlier", [0, 1, 2])
def test_a_power_cut_at_every_byte(make_rig, target, earlier):
    rig = make_rig(target, FILE | {"restore": "off"})
    for hz in [600, 700][:earlier]:
        rig.board.eval(f"bl.configure(pwm_hz={hz}), bl.save_options()")
    old, found = (500 + 100 * earlier, 1), []
    while not found or found[-1] == old:
        rig.board.eval("bl.configure(pwm_hz=900, max_output=0.5)")
        if target == "pico-cp" and len(found) % 8 == 7:  # The stumps would fill it, and so bring an erase.
            data = rig.board.port.nvm.data
            data[2048 + 80 * earlier :] = b"\xff" * (2048 - 80 * earlier)
        rig.board.cut_power_after(len(found))
        with pytest.raises(PowerCut):
            rig.board.eval("bl.save_options()")
        rig.board.boot()
        found.append((option(rig, "pwm_hz"), option(rig, "max_output")))
        assert why(rig) is None
    assert found[-1] == (900, 0.5) and len(found) > 80


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_a_key_that_was_edited_since_wins_and_the_others_stay(make_rig, target):
    config = FILE | {"restore": "off", "inputs": {"encoder": {"a": 20, "b": 21}}}
    rig = make_rig(target, config)
    for line in "config pwm_hz 900", "config max_output 0.5", "config encoder.step 7", "config save":
        say(rig, line)
    replace_config(rig, config | {"pwm_hz": 800})
    rig.board.boot()
    assert say(rig, "config changes") == 'ok {"encoder.step": 7, "max_output": 0.5}'
    assert (option(rig, "pwm_hz"), why(rig)) == (800, None)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"chip": "ax7701"}, "pwm_hz must be a number from 200 to 1000"),
        ({"min_output": 0.6}, "max_output, 0.5, must be over the floor"),
        ({"inputs": {}}, "no input 'encoder'"),
    ],
)
def test_if_they_no_longer_fit_the_files_own_apply(make_rig, edit, words):
    config = FILE | {"restore": "off", "inputs": {"encoder": {"a": 20, "b": 21}}}
    rig = make_rig("pico", config)
    rig.do("bl.configure(pwm_hz=5000, max_output=0.5, inputs={'encoder': {'step': 7}}); bl.save_options()")
    rig.panels.clear()
    replace_config(rig, config | edit)
    rig.board.boot()
    assert (option(rig, "pwm_hz"), option(rig, "max_output")) == (500, 1)
    assert words in why(rig)
    assert (say(rig, "config reset"), why(rig)) == ("ok {}", None)


def test_load_applies_them_and_an_unchanged_save_writes_nothing(make_rig):
    rig = make_rig("pico", FILE)
    rig.do("bl.save_options(); bl.configure(pwm_hz=900); bl.save_options(); bl.save_options()")
    assert len(rig.board.writes) == 1
    assert rig.get("type(bl).load().options['pwm_hz']") == 900


def test_an_erase_of_nvm_keeps_them_beside_the_level(make_rig):
    rig = make_rig("pico-cp", FILE | {"restore": "last"})
    rig.board.eval("bl.configure(pwm_hz=900), bl.save_options()")
    for count in range(130):
        rig.board.eval(f"bl.set({1 + count % 90}), bl.save()")
    assert rig.board.port.nvm.erases == 1
    power_up(rig)
    assert (option(rig, "pwm_hz"), say(rig, "get")) == (900, "ok 40")


def test_a_later_versions_record_is_left_alone(make_rig):
    head = struct.pack("<2sBBIIH", b"BO", 2, 3, 1, 0, 0)
    rig = make_rig("pico", FILE, {"opts3b.sav": head + struct.pack("<H", binascii.crc_hqx(head, 0xFFFF))})
    assert "newer firmware" in why(rig) and "newer firmware" in say(rig, "config save")
    assert rig.board.writes == []


def test_a_board_with_nowhere_to_save_says_so(make_rig):
    rig = make_rig("blackpill-cp", FILE)
    say(rig, "config pwm_hz 900")
    assert "has no nvm" in say(rig, "config save")
