"""What the knob and the buttons cost while nobody touches them."""

import json

from backlightctl.build import payload
from support.emulators.blackpill import EmulatedBlackPill

from .ours import Rows
from .probe import Probe, library

_SECTIONS = {"encoder": {"a": 19, "b": 20, "push": 21}, "buttons": {"up": 19, "down": 20, "power": 21}}
_BLACK_PILL_HZ = 96e6


def switches() -> Rows:
    probe = Probe(library())
    probe.board.exec("from backlight import Backlight")
    for kind, section in _SECTIONS.items():
        probe.board.exec(f"bl = Backlight('anx6934', pwm_hz=1000, inputs={ {kind: section} })\nbl.set(50)")
        yield f"CPU at rest, with {kind}", f"{probe.cpu_percent(2000, 'time.sleep_ms(50)'):.2f} %"

    config = {"chip": "anx6934", "pwm_hz": 1000, "inputs": {"encoder": {"a": "B0", "b": "B1"}}}
    files = payload.build("micropython", "blackpill", ["anx6934"], ["encoder"])
    board = EmulatedBlackPill(files | {"backlight.json": json.dumps(config).encode()})
    board.boot()
    before = board.interrupt_cost("TIM9")[1]
    board.run(200)
    per_s = (board.interrupt_cost("TIM9")[1] - before) * 5
    share = f"{100 * per_s / _BLACK_PILL_HZ:.2f} % at one a cycle"
    yield "STM32, watching an encoder", f"{per_s / 1000:.0f} instructions a millisecond, {share}"
