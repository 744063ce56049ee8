"""What the simulator gives a program that measures its pins."""

import statistics

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.voltage import Voltage
from backlightctl.sim.shim import ShimBoard


def booted(name, code, runtime="micropython"):
    board = ShimBoard(name, runtime)
    board.boot()
    board.exec(code)
    return board


def test_a_pin_interrupt_merges_edges_while_masked_and_ends_at_a_soft_reset():
    board = booted("pico", "from machine import Pin\nseen = []\npin = Pin(16, Pin.IN)")
    wire = Wire(board, "GP16", 1)
    board.exec("pin.irq(lambda pin: seen.append(pin()), Pin.IRQ_FALLING, hard=True)")
    seen = board.globals["seen"]
    Pwm(board, "GP16").play(0.5, 1000)
    board.stall(5.2)
    assert seen == [1]
    board.block(3)
    assert seen == [1, 0, 0, 0]
    board.soft_reset()
    wire.put(0)
    board.run(5)
    assert len(seen) == 4


def test_the_adc_has_noise_and_the_rp2040_has_wide_codes():
    board = booted("pico", "from machine import ADC, Pin\nadc = ADC(Pin(26))")
    Voltage(board, "GP26", 0.375)
    codes = board.eval("[adc.read_u16() >> 4 for _ in range(1000)]")
    assert statistics.mean(codes) == pytest.approx(1536, abs=3)
    assert statistics.stdev(codes) == pytest.approx(20, abs=2)
    assert codes.count(1536) > 4 * codes.count(1545)
    with pytest.raises(BoardError, match="ADC capabilities"):
        board.exec("ADC(Pin(22))")


def test_an_stm32_timer_in_pwm_input_mode_captures_the_period_and_the_width():
    board = booted(
        "blackpill",
        """import pyb, stm
pyb.Timer(4, prescaler=47, period=0xFFFF)
pyb.Pin('B6', pyb.Pin.ALT, alt=2)
for offset, value in (0x18, 0x0201), (0x20, 0x31), (0x08, 0x54), (0x00, 0x05), (0x10, 0):
    stm.mem32[stm.TIM4 + offset] = value""",
    )
    pwm = Pwm(board, "B6")
    pwm.play(0.3, 200)
    board.run(100)
    assert board.eval("[stm.mem32[stm.TIM4 + at] for at in (0x10, 0x34, 0x38, 0x10)]") == [6, 5000, 1500, 0]
    pwm.play(0)
    board.run(100)
    assert board.eval("stm.mem32[stm.TIM4 + 0x10]") & 1


@pytest.mark.parametrize(
    ("name", "pad", "pin", "first"), [("pico", "GP17", "GPIO17", [500, 3500]), ("pyboard", "B6", "PB06", [])]
)
def test_pulseio_counts_microseconds_from_where_its_port_starts(name, pad, pin, first):
    board = booted(name, "import microcontroller, pulseio", "circuitpython")
    Pwm(board, pad).play(0.3, 200)
    board.run(1)
    board.exec(f"pulses = pulseio.PulseIn(microcontroller.pin.{pin}, 8)")
    board.run(10)
    entries = board.eval("[pulses.popleft() for _ in range(len(pulses))]")
    assert entries == pytest.approx([*first, 1500, 3500], abs=3)
