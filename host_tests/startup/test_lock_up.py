"""A soft reset at any moment of a fade restarts the official interpreter, and the level comes back."""

import itertools

import pytest

from backlightctl.sim.emulators.errors import Crash
from backlightctl.sim.emulators.pico import EmulatedPico
from support.chips import Vsync
from support.firmware import assert_shows, excuse_the_pause
from support.forking import forked
from support.held import Installed
from support.rig import CHIPS, MS

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

STEP_MS = 0.05
BLOCK_STEPS = 304  # A block has 15.1 ms.
SLICE_1_CSR = 0x40050014

# A soft reset halts the first one's slice, and leaves the second's running.
LOW_AND_HIGH = [CHIPS["anx6934"] | {"pins": {"pwm": pin, "en": pin + 1}, "restore": 20} for pin in (2, 10)]

DMA_INTERRUPT = """
import machine, rp2
machine.PWM(machine.Pin(2), freq=25_000, duty_u16=100)
words = bytearray(8)
channels = rp2.DMA(), rp2.DMA()
for each, other in channels, (channels[1], channels[0]):
    ctrl = each.pack_ctrl(inc_read=0, inc_write=0, treq_sel=25, chain_to=other.channel, irq_quiet=0)
    each.config(read=words, write=words, count=12, ctrl=ctrl)
    each.irq(id, hard=True)
channels[0].active(1)
"""

# The firmware's other sources, each far more often than it uses them. GP10 goes on through the reset.
OTHER_INTERRUPTS = """
import machine, rp2
machine.PWM(machine.Pin(2), freq=1000, duty_u16=100)
machine.PWM(machine.Pin(10), freq=1900, duty_u16=30000)
machine.Pin(10).irq(id, hard=True)
timer = machine.Timer(freq=3100, callback=id)
@rp2.asm_pio()
def beat():
    irq(rel(0))[31]
source = rp2.StateMachine(7, beat, freq=32 * 4300)
source.irq(id, hard=True)
source.active(1)
"""


def shut_down(board):
    """Type Ctrl-D. The interpreter halts slice 1 after it has dealt with the interrupts of DMA and PIO."""
    start_ns = board.now_ns
    board.send(b"\x04")
    while board.read_memory(SLICE_1_CSR, 1)[0] & 1:
        assert board.now_ns < start_ns + 5 * MS, "the interpreter hangs"
        board.run(STEP_MS)
    halted_ns = board.now_ns
    board.run(0.2)
    return halted_ns


def sweep_a_block(board, stride, steps=BLOCK_STEPS):
    board.send(b"\r")  # Leave the raw REPL.
    board.run(8)
    halts = []
    for _ in range(0, steps, stride):
        halts.append(forked(shut_down, board))
        board.run(STEP_MS * stride)
    return halts


def sweep_and_restart(rig, stride):
    halts = sweep_a_block(rig.board, stride)
    # The resets themselves were spread as finely as the keys, but where an interrupt held one up.
    assert max(b - a for a, b in itertools.pairwise(halts)) <= (STEP_MS * stride + 0.5) * MS
    start_ns = rig.board.now_ns
    rig.board.receive()
    shut_down(rig.board)
    heard = b""
    while not heard.endswith(b">>> "):
        assert rig.board.now_ns < start_ns + 1000 * MS
        rig.run(5)
        heard += rig.board.receive()
    for panel in rig.panels:
        excuse_the_pause(panel, start_ns, start_ns + 30 * MS)
        assert_shows(rig, 90, panel, settle_ms=0, ms=2)
    rig.finish()


@pytest.mark.parametrize(
    ("release", "stride"),
    [
        ("1.25.0", 19),
        pytest.param("1.25.0", 1, marks=pytest.mark.soak),
        pytest.param("1.27.0", 1, marks=pytest.mark.soak),
    ],
)
def test_in_mid_fade_on_a_low_and_a_high_slice(release, stride):
    rig = Installed(f"emulated-pico@{release}", {"backlights": LOW_AND_HIGH})
    rig.do("for each in backlights.values(): each.fade(90, 60_000)")
    sweep_and_restart(rig, stride)


@pytest.mark.soak
@pytest.mark.parametrize("release", ["1.25.0", "1.27.0"])
def test_while_strobing_from_vsync(release):
    """A block has three frames, each with both of the strobe's interrupts."""
    rig = Installed(f"emulated-pico@{release}", CHIPS["cxa3834am"])
    Vsync(rig).start(220)
    rig.do("bl.strobe(2); bl.fade(90, 60_000)")
    rig.run(40)
    assert rig.get("bl.status()['strobe']['state']") == "locked"
    sweep_and_restart(rig, 1)


@pytest.mark.parametrize("release", ["1.27.0", pytest.param("1.25.0", marks=pytest.mark.soak)])
def test_the_interrupts_of_pins_timers_and_pio_are_safe_to_the_end_of_the_reset(release):
    board = EmulatedPico({}, release=release)
    board.boot()
    board.exec(OTHER_INTERRUPTS)

    def restart():
        board.soft_reset()
        return board.exec("print(6 * 7)")

    for _ in range(7):
        assert forked(restart) == "42\n"
        board.run(STEP_MS)


def test_the_sweep_finds_the_lock_up_that_a_dma_interrupt_causes():
    board = EmulatedPico({}, release="1.27.0")
    board.boot()
    board.exec(DMA_INTERRUPT)
    with pytest.raises(Crash):
        sweep_a_block(board, 1, 20)
