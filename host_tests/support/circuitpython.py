"""What the tests of CircuitPython's pulses share, on the simulator and on the official interpreter."""

import pytest

from .chips import windows
from .light import curve_lightness

# The user's own code takes every state machine.
TAKE_MACHINES = """
import array, microcontroller, rp2pio
mine = []
try:
    for n in range(10, 23):
        mine.append(rp2pio.StateMachine(
            array.array("H", [0xFF00]), 2000, first_set_pin=getattr(microcontroller.pin, f"GPIO{n}"),
            wait_for_txstall=False, user_interruptible=False))
except RuntimeError:
    pass
"""


def assert_on_the_line(rig, start_ns, first, last, ms, window_ms=20, tolerance=0.3):
    """Each whole window since the fade began, and after its end."""
    seen = windows(rig, start_ns, rig.board.now_ns, window_ms)
    parts = [min((index + 0.5) * window_ms / ms, 1) for index in range(len(seen))]
    due = [curve_lightness(first + (last - first) * part, rig.panel.plan.floor) for part in parts]
    assert len(seen) > 3
    print(f"{max(abs(a - b) for a, b in zip(seen, due, strict=True)):.3f} L* from the line at most")
    assert seen == pytest.approx(due, abs=tolerance)
