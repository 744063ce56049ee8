"""What the inputs on a bus or a serial line cost at rest."""

from collections.abc import Iterator

from backlightctl.build import payload
from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.models.veml7700 import Veml7700

from .probe import Probe

_MS = 1012  # Four of ambient's readings

_INPUTS = {
    "ddc": "{'ddc': {'sda': 6, 'scl': 7}}",
    "smbus": "{'smbus': {'sda': 6, 'scl': 7}}",
    "uart": "{'uart': {'tx': 0, 'rx': 1}}",
    "ambient with a BH1750": "{'ambient': {'sda': 4, 'scl': 5}}",
    "ambient with a VEML7700": "{'ambient': {'sda': 4, 'scl': 5, 'sensor': 'veml7700'}}",
    "ambient on the user's 400 kHz bus": "{'ambient': {'i2c': machine.I2C(0, sda=4, scl=5, freq=400_000)}}",
}


def at_rest() -> Iterator[tuple[str, str]]:
    files = payload.build("micropython", "pico", ["anx6934"], ["ambient", "ddc", "smbus", "uart"])
    probe = Probe({path: data for path, data in files.items() if path.startswith("lib/")})
    board = probe.board
    for sensor in Bh1750(100), Veml7700(100):  # The usual curve gives 50 % there.
        board.attach_i2c("GP4", "GP5", sensor)
    board.exec("from backlight import Backlight")
    for name, inputs in _INPUTS.items():
        board.exec(
            f"bl = Backlight('anx6934', pwm_hz=1000, inputs={inputs})\nbl.set(50)\ntime.sleep_ms(1400)"
        )
        percent = probe.cpu_percent(_MS, "gc.collect()")
        board.exec("for each in bl.status()['inputs'].values(): assert not each['fault'], each\nbl.close()")
        yield f"CPU at rest, {name}", f"{percent:.2f} %"
