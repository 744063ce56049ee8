"""What a strobe and the frame lock cost the emulated Pico at rest, with the chip `pwm`."""

from backlightctl.sim.controls.vsync import Vsync

from .ours import Rows
from .probe import Probe, library

_MAKE = "bl = Backlight('pwm', pins={{'pwm': 2, 'en': 3, 'vsync': 9}}, {})\nbl.set(10)"
_CASES = {
    "a free strobe": ("strobe={'pulse_ms': 2, 'hz': 120}", (0,)),
    "a strobe": ("strobe={'pulse_ms': 2, 'delay_ms': 1}", (60, 144, 240)),
    "sync": ("sync=True", (60, 144)),
}
_LOCK_MS = 1000


def strobing() -> Rows:
    probe = Probe(library())
    vsync = Vsync(probe.board, "GP9", record=False)
    probe.board.exec(f"from backlight import Backlight\n{_MAKE.format('')}")
    steady = probe.heap()
    for name, (options, rates) in _CASES.items():
        probe.board.exec(_MAKE.format(options))
        for hz in rates:
            vsync.play(hz)
            probe.board.run(_LOCK_MS * bool(hz))
            yield f"CPU, {name}" + f" locked to {hz} Hz" * bool(hz), f"{probe.cpu_percent(800):.2f} %"
        yield f"More heap, {name}", f"{probe.heap() - steady:,} B"
