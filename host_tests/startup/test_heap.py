"""The firmware leaves a stock Pico room for a frame buffer of 320 by 240 in 16 bits."""

import pytest

from backlightctl.build import payload
from support.firmware import assert_shows, excuse_the_pause
from support.rig import MS, Rig

pytestmark = [pytest.mark.emulated, pytest.mark.slow]

FRAME_BYTES = 320 * 240 * 2
KNOB = {"chip": "pwm", "pwm_hz": 1000, "inputs": {"encoder": {"a": "GP10", "b": "GP11"}}}
MAIN = f"frame = bytearray({FRAME_BYTES})\n".encode()
DMA_READ_ADDR = 0x50000000


class WithAKnob(Rig):
    def _built(self):
        return payload.build(self.runtime, self.name, ["pwm"], ["encoder"])


def reset_at_the_prompt(rig):
    """Unlike a reset from the raw REPL, this runs main.py."""
    rig.board.send(b"\r")
    rig.board.run(8)
    rig.board.receive()
    start_ns, heard = rig.board.now_ns, b""
    rig.board.send(b"\x04")
    while not heard.endswith(b">>> "):
        assert rig.board.now_ns < start_ns + 2000 * MS
        rig.board.run(5)
        heard += rig.board.receive()
    excuse_the_pause(rig.panel, start_ns, start_ns + 30 * MS)


def use_beside_the_frame(rig, percent):
    """The console's commands and the status are loaded only now."""
    assert rig.get("len(frame)") == FRAME_BYTES
    assert rig.get(f"bl.command('fade {percent} 20')") == f"ok {percent}"
    assert_shows(rig, percent)
    assert rig.get("bl.status()['brightness']") == percent
    assert rig.get("bl.command('status')").startswith("ok ")
    rig.do("bl.save()")
    saved = rig.get("[open(name, 'rb').read() for name in __import__('os').listdir() if '.sav' in name]")
    assert any((percent * 10_000).to_bytes(4, "little") in record for record in saved)


@pytest.mark.parametrize("release", ["1.27.0", pytest.param("1.28.0", marks=pytest.mark.soak)])
def test_a_frame_in_main_py_then_a_fade_the_status_and_a_save(release):
    rig = WithAKnob(f"emulated-pico@{release}", KNOB, {"main.py": MAIN})
    use_beside_the_frame(rig, 30)
    reset_at_the_prompt(rig)
    assert_shows(rig, 30)
    use_beside_the_frame(rig, 70)
    assert rig.get("__import__('gc').threshold()") == -1  # The user's program is not slowed.


@pytest.mark.soak
def test_up_to_1_26_dma_plays_from_beyond_what_the_next_run_writes_first():
    rig = WithAKnob("emulated-pico@1.25.0", KNOB)
    sources = [rig.get(f"mem32[{DMA_READ_ADDR + 0x40 * channel}]") for channel in range(3)]
    # All that is allocated up to here has come from the heap's start, with no collection.
    probe = b"import backlight_safe, gc\nreached = id(sys.path) + gc.mem_alloc()\n"
    boot = payload.sources("micropython")["boot.py"].replace(b"backlight_safe.boot()", b"0, 0")
    rig.do(f"with open('boot.py', 'wb') as file: file.write({boot + probe!r})")
    rig.board.soft_reset()
    assert min(sources) > rig.get("reached")
