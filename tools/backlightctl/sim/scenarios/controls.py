"""What a backlight's inputs are wired to in `sim`, `trace` and `demo`."""

import functools
from typing import Any

from backlightctl.sim.board import AnalogBoard
from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.thermistor import Thermistor
from backlightctl.sim.controls.voltage import SUPPLY_V, Voltage
from backlightctl.sim.models.bh1750 import Bh1750
from backlightctl.sim.models.light_sensor import LightSensor
from backlightctl.sim.models.veml7700 import Veml7700
from backlightctl.sim.panel import Panel
from backlightctl.waveforms import Signal

START_PART = 0.5
START_LUX = 100


class Controls:
    """At the start the scaler is on, at 200 Hz, and it and the pot are half way. It is day, and 25 C.

    A part that the configuration has no pin for is None.
    """

    def __init__(self, board: AnalogBoard, panel: Panel, record: bool) -> None:
        self._board, self._record = board, record
        self.panel, plan = panel, panel.plan
        self._pins = plan.inputs
        self._options: dict[str, dict[str, Any]] = plan.options.get("inputs") or {}
        self.pins: dict[str, Signal] = {}
        """What each logic pin did, named as in "follow pwm GP17"."""
        self.pwm: Pwm | None = None
        self.adj: Voltage | None = None
        self.enable: Wire | None = None
        self.encoder: Encoder | None = None
        self.buttons: dict[str, Button] = {}
        self.sensor: LightSensor | None = None
        self.ntc: Thermistor | None = None
        self.lamps: Pwm | None = None
        self.motion: Wire | None = None
        self._lux: Signal = []
        self.pot = Voltage(board, self._pins["pot"]["pin"], START_PART) if "pot" in self._pins else None
        self._wire_scaler(self._pins.get("follow", {}))
        self._wire_switches()
        self._wire_sensor(self._pins.get("ambient", {}))
        self._wire_rules()

    def _option(self, kind: str, name: str, default: Any) -> str:
        """As text, since a file may give a number or a flag either way."""
        value = self._options[kind].get(name)
        return str(default if value is None else value).strip().lower()

    def _active_level(self, option: str) -> int:
        return int(self._option("follow", option, False) not in ("true", "1"))

    @property
    def lit_level(self) -> int:
        """The level of the scaler's PWM that stands for light."""
        return self._active_level("invert")

    def _probe(self, kind: str, role: str, edges: Any) -> None:
        self.pins[f"{kind} {role} {self._pins[kind][role]}"] = edges

    def _wire_scaler(self, pins: dict[str, str]) -> None:
        if "pwm" in pins:
            self.pwm = Pwm(self._board, pins["pwm"], self._record)
            self.pwm.play(START_PART)
            self._probe("follow", "pwm", self.pwm.edges)
        if "adj" in pins:
            self.adj = Voltage(self._board, pins["adj"], START_PART, seed=1)
        if "en" in pins:
            self._active = self._active_level("en_invert")
            self.enable = Wire(self._board, pins["en"], self._active, self._record)
            self._probe("follow", "en", self.enable.edges)

    def _wire_switches(self) -> None:
        if pins := self._pins.get("encoder"):
            counts = int(float(self._option("encoder", "counts", 4)))
            self.encoder = Encoder(self._board, pins["a"], pins["b"], counts, record=self._record)
            self._probe("encoder", "a", self.encoder.a.edges)
            self._probe("encoder", "b", self.encoder.b.edges)
        for kind in ("encoder", "buttons"):
            for role, pin in self._pins.get(kind, {}).items():
                if role not in ("a", "b"):
                    self.buttons[role] = Button(self._board, pin, record=self._record)
                    self._probe(kind, role, self.buttons[role].edges)

    def _wire_sensor(self, pins: dict[str, str]) -> None:
        if "sda" in pins:
            kind = Veml7700 if "veml" in self._option("ambient", "sensor", "bh1750") else Bh1750
            written = self._option("ambient", "address", "").replace(" ", "")
            address = next((n for n in kind.ADDRESSES if written in (str(n), f"{n}.0", hex(n))), None)
            self.sensor = kind(address=address)
            self._board.attach_i2c(pins["sda"], pins["scl"], self.sensor)
            self.light_room(START_LUX)

    def _wire_rules(self) -> None:
        options = self.panel.plan.input_options
        if pins := self._pins.get("thermal"):
            parts = {name: options["thermal"][name] for name in ("ntc_ohm", "beta", "series_ohm")}
            self.ntc = Thermistor(self._board, pins["ntc"], **parts)
        if pins := self._pins.get("night"):
            self.lamps = Pwm(self._board, pins["pin"], self._record)
            self.light_lamps(0)
            self._probe("night", "pin", self.lamps.edges)
        if pins := self._pins.get("idle"):
            self._still = int(options["idle"]["invert"])
            self.motion = Wire(self._board, pins["wake"], self._still, self._record)
            self._probe("idle", "wake", self.motion.edges)

    def light_lamps(self, duty: float, hz: float | None = None) -> None:
        if self.lamps:
            self.lamps.play(duty if self.panel.plan.input_options["night"]["invert"] else 1 - duty, hz)

    def move(self, ms: float) -> None:
        """The motion sensor sees someone, from now and for that long."""
        if self.motion:
            self.motion.put(1 - self._still)
            end = functools.partial(self.motion.put, self._still)
            self._board.call_at(self._board.now_ns + round(ms * 1e6), end)

    def switch_scaler(self, on: bool) -> None:
        if self.enable:
            self.enable.put(self._active if on else 1 - self._active)

    def light_room(self, lux: float) -> None:
        if self.sensor:
            self.sensor.set_lux(self._board.now_ns, lux)
            self._lux.append((self._board.now_ns, lux))

    def plug_sensor(self, plugged: bool) -> None:
        if self.sensor:
            (self.sensor.remove if plugged else self.sensor.inject)(self._board.now_ns, "power_loss")

    def levels(self) -> dict[str, Signal]:
        """What each analogue input was set to. A name ends with its unit."""
        found: dict[str, Signal] = {}
        for kind, role, source in (("follow", "adj", self.adj), ("pot", "pin", self.pot)):
            if source:
                name = f"{kind} {role} {self._pins[kind][role]} V".replace(" pin ", " ")
                found[name] = [(t_ns, part * SUPPLY_V) for t_ns, part in source.steps]
        if self.ntc:
            found["panel C"] = list(self.ntc.steps)
        return found | ({"room lux": self._lux} if self.sensor else {})
