"""An STM32 never saves by itself while a computer may have its drive mounted."""

import pytest

from support.firmware import idle, replace_config, say

CONFIG = {"chip": "ap3064", "pwm_hz": 200}
WITH_USB = ["pyboard", "blackpill"]


def state(rig):
    return rig.get("bl.status()['usb_drive']")


def saves_by_itself(rig, percent):
    before = len(rig.board.writes)
    say(rig, f"set {percent}")
    idle(rig, 70, 5)
    rig.run(1100)
    return len(rig.board.writes) > before


@pytest.mark.parametrize("console", [False, True])
@pytest.mark.parametrize("target", WITH_USB)
def test_saves_stop_when_a_computer_finds_the_board(make_rig, target, console):
    rig = make_rig(target, CONFIG | {"console": console})
    assert saves_by_itself(rig, 20)  # On a charger
    assert '"usb_drive": "unused"' in say(rig, "status")
    rig.board.port.give_usb_address(64)
    assert not saves_by_itself(rig, 30)
    rig.board.port.give_usb_address(0)  # The computer resets the bus, and keeps its mount.
    assert not saves_by_itself(rig, 40)
    assert '"usb_drive": "in use"' in say(rig, "status")
    rig.board.boot()
    assert say(rig, "get") == "ok 20"
    assert saves_by_itself(rig, 60)


def test_a_save_that_an_input_asks_for_waits_and_the_users_own_does_not(make_rig):
    rig = make_rig("blackpill", CONFIG)
    rig.board.port.give_usb_address(1)
    rig.board.soft_reset()
    rig.do("bl.set(30); bl.save_soon(); bl.poll()")
    idle(rig, 5)
    assert rig.board.writes == []
    assert say(rig, "save") == "ok 30"
    rig.board.boot()
    assert say(rig, "get") == "ok 30"


@pytest.mark.parametrize("target", WITH_USB)
def test_the_drive_is_hidden_from_the_next_power_up(make_rig, target):
    rig = make_rig(target, CONFIG)
    rig.board.port.give_usb_address(5)
    replace_config(rig, CONFIG | {"usb_drive": False})
    rig.board.soft_reset()
    assert state(rig) == "in use" and not saves_by_itself(rig, 20)
    rig.board.boot()
    rig.board.port.give_usb_address(5)
    assert state(rig) == "hidden" and saves_by_itself(rig, 30)

    replace_config(rig, CONFIG | {"usb_drive": False, "pwm_hz": 1})
    rig.board.boot()
    assert rig.board.port.usb_mode == "VCP+MSC"


@pytest.mark.parametrize("target", ["pico", "nucleo", "pico-cp", "blackpill-cp"])
def test_other_boards_take_the_key_and_have_no_such_drive(make_rig, target):
    assert '"usb_drive": null' in say(make_rig(target, CONFIG | {"usb_drive": False}), "status")


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("offered", "mode", "states"), [(True, "VCP+MSC", ["unused", "in use"]), (False, "VCP", ["hidden"] * 2)]
)
def test_on_the_official_interpreter(make_rig, offered, mode, states):
    """No USB traffic is emulated, so the test itself puts an address in the device's register."""
    rig = make_rig("emulated-blackpill", CONFIG | {"usb_drive": offered})
    assert rig.get("__import__('pyb').usb_mode()") == mode
    before = state(rig)
    rig.do("import stm\nstm.mem32[0x50000800] |= 7 << 4")
    assert [before, state(rig)] == states
