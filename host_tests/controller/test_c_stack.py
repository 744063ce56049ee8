"""How much of MicroPython's C stack a change of level takes in a timer's callback."""

import pytest

from support.firmware import assert_shows
from support.held import Installed
from support.rig import WIRINGS
from support.stacks import CStack

pytestmark = [pytest.mark.emulated, pytest.mark.soak]

LEFT_FOR_THE_USER = 2048  # The callback lands on top of whatever the program is doing.
IN_A_CALLBACK = """
import machine, time
timer = machine.Timer(-1, mode=machine.Timer.ONE_SHOT, period=2, callback=lambda _: bl.{call})
time.sleep_ms(220)
"""


@pytest.mark.parametrize("wiring", ["anx6934", "ax7701a-bank", "cxa3834am-dc", "apw8739", "apw8739-pin"])
@pytest.mark.parametrize("target", ["emulated-pico", "emulated-blackpill"])
def test_a_callback_leaves_room_on_the_stack(target, wiring):
    rig = Installed(target, WIRINGS[wiring] | {"restore": "off"})
    rig.do("bl.command('play 0 0')")  # A callback may not be the first to load these.
    stack, used = CStack(rig), {}
    for call, level in [
        ("on(30)", 50),
        ("step(10, 30)", 60),
        ("off(30)", 0),
        ("command('play 80 20 20 20')", 20),
        ("command('toggle')", 0),
        ("command('on 30')", 20),
    ]:
        stack.paint()
        rig.do(IN_A_CALLBACK.format(call=call))
        used[call] = stack.most_used()
        assert_shows(rig, level, settle_ms=0)
    print(f"\n{target}, {wiring}: of {stack.limit} bytes, {used}")
    for call, most in used.items():
        assert most < stack.limit - (0 if "command" in call else LEFT_FOR_THE_USER), call
    rig.finish()
