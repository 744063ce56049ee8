"""A wrong argument, option or wiring is refused by name, and changes nothing."""

import pytest

from backlightctl.sim.board import BoardError
from support.chips import SOAK_PICO
from support.rig import CHIPS, EMULATED_BLACKPILL, PORTS

CALLS = {
    "set(101)": "percent must be a number from 0 to 100, not 101",
    "set(-0.1)": "percent .* 0 to 100",
    "set(float('nan'))": "percent .* not nan",
    "set(float('inf'))": "percent .* not inf",
    "set('40')": "percent .* not '40'",
    "set(None)": "percent .* not None",
    "set(True)": "percent .* not True",
    "set(10 ** 400)": "percent .* 0 to 100",
    "fade(50, -1)": "ms .* 0 to 8",
    "fade(50, 1e9)": "ms .* 0 to 8",
    "fade([50], 10)": "percent",
    "on(ms='1s')": "ms",
    "off(ms=float('nan'))": "ms",
    "set_current(20.1)": r"current must be 0, or from 0\.\d* to 20 mA",
    "set_current(0.001)": "current .* to 20 mA",
    "set_current('5')": "current .* not '5'",
    "set_current(10 ** 400)": "current .* to 20 mA",
    "strobe(2, 60)": "from 100 to 240",
    "reg(2)": "anx6934 has no reg",
}
CONSTRUCTORS = {
    "'anx6935'": "chip must be one of anx6934, ap3064, apw8739, ax7701, ax7701a, cxa3834am, pwm",
    "None": "chip must be one of",
    "'anx6934', pwm_hz=30001": "pwm_hz .* 100 to 30000",
    "'anx6934', pwm_hz=99": "pwm_hz .* 100 to 30000",
    "'anx6934', pwm_hz=float('nan')": "pwm_hz",
    "'anx6934', pwm_hz=1000, min_hz=2000": "min_hz .* 100 to 1000",
    "'anx6934', min_hz=99": "min_hz .* 100 to 25000",
    "'anx6934', pwmhz=2000": "option 'pwmhz': did you mean pwm_hz",
    "'anx6934', riset_ohm=10000": "riset_ohm .* 20484 to 409666,",
    "'anx6934', curve='log'": "curve.* cie, linear",
    "'anx6934', curve=0": "curve .* 0.25 to 5",
    "'anx6934', restore='on'": "restore.* last, off",
    "'anx6934', restore=101": "restore .* 0 to 100",
    "'anx6934', name='all'": "name must",
    "'anx6934', board='esp32'": "board must be one of pico",
    "'anx6934', board='nucleo'": "board is nucleo, but this is a",
    "'anx6934', pins=[2, 3]": "pins must be a dict of pwm, en",
    "'anx6934', pins={'pwm': PIN}": "pins lacks en",
    "'anx6934', pins={'pwm': PIN, 'en': 40}": "en cannot be the pin 40. This board has",
    "'anx6934', pins={'pwm': PIN, 'en': 3.0}": "en cannot be the pin 3.0",
    "'anx6934', pins={'pwm': PIN, 'en': True}": "en cannot be the pin True",
    "'anx6934', pins={'pwm': PIN, 'en': PIN}": r"en \w+ and pwm \w+ both need the pin",
    "'anx6934', pins={'pwm': PIN, 'enable': 3}": "pin 'enable': did you mean",
    "'apw8739'": "needs current_ma",
    "'apw8739', current_ma=181": "current_ma .* 22.58 to 180",
}


@pytest.mark.parametrize("target", [*PORTS, SOAK_PICO, EMULATED_BLACKPILL])
def test_refusals_leave_a_lit_backlight_as_it_was(make_rig, target):
    rig = make_rig(target)
    panel = rig.add(CHIPS["anx6934"])
    rig.do(f"bl.set(100)\nPIN = {panel.plan.pins['pwm']!r}")
    rig.run(20)
    before = rig.get("bl.status()"), {role: len(edges) for role, edges in panel.edges.items()}
    attempts = {f"bl.{call}": cause for call, cause in CALLS.items()}
    attempts |= {f"Backlight({arguments})": cause for arguments, cause in CONSTRUCTORS.items()}
    for code, cause in attempts.items():
        with pytest.raises(BoardError, match=f"^ValueError: .*{cause}"):
            rig.do(code)
    rig.run(20)
    assert (rig.get("bl.status()"), {role: len(edges) for role, edges in panel.edges.items()}) == before


@pytest.mark.parametrize(
    ("target", "arguments", "cause"),
    [
        (
            "blackpill",
            "'anx6934', pins={'pwm': 'B12', 'en': 'B13'}",
            "PB12 has no timer channel. These.* PA8",
        ),
        ("pico", "'apw8739', current_ma=30, pins={'en': 3, 'sda': 4, 'scl': 7}", "GP4/GP7 is not.* GP4/GP5"),
        ("blackpill", "'apw8739', current_ma=30, pins={'en': 'B12', 'sda': 'B6', 'scl': 'B7'}", "PB7/PB6"),
        ("pico", "'cxa3834am', pins={'pwm': 2, 'en': 4, 'blink': 3}", "blink GP3 and pwm GP2.* PWM slice 1"),
        ("pico", "'anx6934', pins={'pwm': 25, 'en': 3}", "pwm cannot be the pin 25"),
        ("blackpill-cp", "'anx6934', min_hz=100", "min_hz needs MicroPython, or an RP2040 or RP2350"),
    ],
)
def test_what_a_board_cannot_do_is_refused_with_what_would(make_rig, target, arguments, cause):
    with pytest.raises(BoardError, match=f"^ValueError: .*{cause}"):
        make_rig(target).do(f"Backlight({arguments})")


@pytest.mark.parametrize(
    ("target", "machine"),
    [
        ("pico2", "Raspberry Pi Pico2 with RP2350-RISCV"),
        ("pico-cp", "Adafruit Metro M4 Express with samd51j19"),
        ("nucleo", "NUCLEO_H743ZI with STM32H743"),
    ],
)
@pytest.mark.parametrize("board", [None, "pico"])
def test_another_processor_is_refused_by_name_before_any_register_is_touched(
    make_rig, target, machine, board
):
    rig = make_rig(target, machine=machine)
    start_ns = rig.board.now_ns
    if rig.runtime == "micropython":
        rig.do("import backlight_safe")
    with pytest.raises(BoardError, match=f"^ValueError: .*{machine}"):
        rig.do(f"Backlight('anx6934', board={board!r})")
    assert rig.board.now_ns == start_ns  # On the shim, only touching the hardware takes time.


@pytest.mark.parametrize("target", PORTS)
def test_a_closed_backlight_stays_dark(make_rig, target):
    rig = make_rig(target)
    rig.add(CHIPS["anx6934"])
    rig.do("bl.set(10); bl.close(); bl.off(); bl.poll(); bl.wait()")
    for call in "set(10)", "on()", "clear()", "save()":
        with pytest.raises(BoardError, match="ValueError: this anx6934 is closed"):
            rig.do("bl." + call)
    assert rig.lightness() == 0


def test_without_a_resistor_there_is_no_current_to_set_or_report(make_rig):
    rig = make_rig("pico")
    rig.add({"chip": "anx6934"})
    with pytest.raises(BoardError, match="set_current needs the option riset_ohm"):
        rig.do("bl.set_current(5)")
    assert rig.get("bl.on() or bl.status()['current_ma']") is None
