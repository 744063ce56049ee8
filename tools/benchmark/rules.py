"""What `thermal`, `idle` and `night` cost at rest, beside a knob and `ambient`."""

from backlightctl.build import payload
from backlightctl.sim.controls.scaler import Pwm
from backlightctl.sim.controls.thermistor import Thermistor
from backlightctl.sim.models.bh1750 import Bh1750

from .ours import Rows
from .probe import Probe

_MS = 4048  # Sixteen of ambient's readings, and two of the slowest polls.
_INPUTS = {
    "encoder": {"a": 19, "b": 20, "push": 21},
    "ambient": {"sda": 4, "scl": 5},
    "thermal": {"ntc": 26},
    "idle": {"wake": 17, "dim_after_ms": "1 h"},
    "night": {"pin": 16, "percent": 50},
}


def at_rest() -> Rows:
    files = payload.build("micropython", "pico", ["anx6934"], list(_INPUTS))
    probe = Probe({path: data for path, data in files.items() if path.startswith("lib/")})
    board = probe.board
    board.attach_i2c("GP4", "GP5", Bh1750(100))  # The usual curve gives 50 % there.
    ntc, lamps = Thermistor(board, "GP26"), Pwm(board, "GP16", record=False)
    lamps.play(1)
    board.exec(f"from backlight import Backlight\nbl = Backlight('anx6934', pwm_hz=1000, inputs={_INPUTS})")
    board.exec("bl.set(50)\ntime.sleep_ms(1400)")
    yield "CPU at rest, with a knob, ambient, thermal, idle and night", _cpu(probe)
    ntc.set_air(75)
    lamps.play(0.5, 100)
    board.exec("time.sleep_ms(5000)")
    yield "The same at 75 C, with the lamp signal pulsed", _cpu(probe)


def _cpu(probe: Probe) -> str:
    percent = probe.cpu_percent(_MS, "gc.collect()")
    probe.board.exec("for each in bl.status()['inputs'].values(): assert not each['fault'], each")
    return f"{percent:.2f} %"
