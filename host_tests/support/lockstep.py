"""A simulated board and the reference model, kept at the same time and compared."""

import pytest

from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.thermistor import Thermistor
from backlightctl.sim.controls.voltage import Voltage
from backlightctl.sim.models.bh1750 import Bh1750

from .ddc import Computer
from .firmware import SAVING_PORTS, excuse, typed
from .light import curve_lightness, lightness
from .reference import inputs, rules
from .reference.light import Light
from .rig import MS, Rig

CHIP = {"chip": "pwm", "pwm_hz": 200, "min_pulse_us": 5}  # Slow pulses are cheap to simulate.
PERIOD_MS = 5
FLOOR = 5 / 5000
TOLERANCE = 0.3
"""In L*."""
ROUNDING = 0.006
"""In percent. `ambient` gives its levels in hundredths."""
SCALER_HZ = 100
EVENTFUL_MS = 1300
"""This near to a change, the clock makes only short jumps, since inputs count their polls."""
CATCH_UP_MS = 250
"""After a jump of the clock, the pulses that were queued before it must play out."""


def _knob(board, a, b, push):
    return {"knob": Encoder(board, a, b, record=False), "push": Button(board, push, record=False)}


def _buttons(board, **pins):
    return {role: Button(board, pin, record=False) for role, pin in pins.items()}


def _pot(board, pin):
    return {"wiper": Voltage(board, pin, inputs.Pot.position, noise_v=0.003)}


def _scaler(board, pwm, en):
    signal = Pwm(board, pwm, record=False)
    signal.play(inputs.Follow.duty, SCALER_HZ)
    return {"signal": signal, "enable": Wire(board, en, 1, record=False)}


def _sensor(board, sda, scl):
    sensor = Bh1750(inputs.Ambient.lux)
    board.attach_i2c(sda, scl, sensor)
    return {"sensor": sensor}


def _computer(board, sda, scl):
    return {"computer": Computer(board, sda, scl)}


def _ntc(board, ntc):
    return {"ntc": Thermistor(board, ntc, noise_v=0.001)}


def _motion(board, wake):
    return {"motion": Wire(board, wake, 0, record=False)}


def _lamps(board, pin):
    return {"lamps": Wire(board, pin, 1, record=False)}


# For each kind: its reference, what wires its parts, and each role's pin on a Pico and on a Black Pill.
# To add a kind, give it a row here, a class in reference/inputs.py and a rule in test_reference.py.
KINDS = {
    "encoder": (inputs.Encoder, _knob, {"a": ("GP20", "B0"), "b": ("GP21", "B1"), "push": ("GP22", "B14")}),
    "buttons": (
        inputs.Buttons,
        _buttons,
        {"up": ("GP10", "B15"), "down": ("GP11", "B8"), "power": ("GP12", "B5")},
    ),
    "pot": (inputs.Pot, _pot, {"pin": ("GP26", "A2")}),
    "follow": (inputs.Follow, _scaler, {"pwm": ("GP17", "B3"), "en": ("GP16", "B13")}),
    "ambient": (inputs.Ambient, _sensor, {"sda": ("GP6", "B9"), "scl": ("GP7", "B10")}),
    "ddc": (inputs.Ddc, _computer, {"sda": ("GP4", "B7"), "scl": ("GP5", "B6")}),
    "thermal": (rules.Thermal, _ntc, {"ntc": ("GP27", "A3")}),
    "idle": (rules.Idle, _motion, {"wake": ("GP18", "A1")}),
    "night": (rules.Night, _lamps, {"pin": ("GP19", "A15")}),
}
OPTIONS = {"idle": {"dim_after_ms": rules.Idle.DIM_MS, "off_after_ms": rules.Idle.OFF_MS}}
TRACKER_PINS = {"pwm": "GP14", "en": "GP15"}  # A Black Pill has no pins left.
LACKS = {"pico-cp": ["ddc"], "blackpill-cp": ["ddc", "encoder"]}


class Lockstep(Rig):
    """`light` is the reference, and `parts` are what is wired to the inputs, by name."""

    def __init__(self, target, kinds, tracked=False):
        self.pins = {
            kind: {role: pins["pico" not in target] for role, pins in KINDS[kind][2].items()}
            for kind in kinds
        }
        self.parts, self.skipped_ms = {}, 0
        self.writes = self.compared_at = 0
        self.light = Light(can_save=target in SAVING_PORTS, floor=FLOOR)
        self.light.inputs = {kind: KINDS[kind][0](self.light) for kind in kinds}
        config = CHIP | {"inputs": {kind: pins | OPTIONS.get(kind, {}) for kind, pins in self.pins.items()}}
        if tracked and "pico" in target:
            config = {"backlights": [config | {"name": "a"}, CHIP | {"tracks": "a", "pins": TRACKER_PINS}]}
        # The ticks wrap 20 s after each power-up.
        super().__init__(target, config, ticks_ms=2**30 - 20_000)
        self._powered_up()

    def _make_board(self, files, more):
        board = super()._make_board(files, more)
        for kind, pins in self.pins.items():
            self.parts |= KINDS[kind][1](board, **pins)
        return board

    def ask(self, expression):
        """Its value on the board. CircuitPython's console goes on running."""
        return self.board.eval(expression)

    def say(self, line):
        return typed(self.board, line) if self.board.running else self.ask(f"bl.command({line!r})")

    # Time

    def run(self, ms):
        self.board.run(ms)
        self.light.advance(self.skipped_ms + self.board.now_ns / MS)

    def _skip(self, ms):
        """The firmware's clock jumps. First the scaler makes two periods, or it would seem dead."""
        self.board.block(2000 / SCALER_HZ * ("follow" in self.pins))
        self.board.port.skip(round(ms * MS))
        self.skipped_ms += ms
        self.run(2)

    def wait(self, ms):
        """Cheaply: in long jumps while the reference foresees nothing, and otherwise in short ones."""
        light = self.light
        began, end = light.now, light.now + ms
        while (left := end - light.now) > CATCH_UP_MS + 50:
            events = [began, *[each.began + each.ms for each in light.ramps], *dict(light.turning_points())]
            near = min(abs(each - light.now) for each in events) - EVENTFUL_MS
            if (self.name, self.runtime) == ("pico", "circuitpython") and light.is_moving_fast:
                self.run(min(127, left))  # DMA plays 2 s of a fade by itself, and no jump moves that on.
            else:
                self._skip(min(max(near, 127), left - CATCH_UP_MS, 60_000))
            if light.doubt:
                self.run(CATCH_UP_MS)
                self.keep_clear()
                self.compare()
        self.run(max(end - light.now, 0))

    def keep_clear(self, ms=0):
        """Wait until no turning point is just past or within this time, so that one answer is right."""
        light = self.light
        while light.now < light.unsure_until or any(
            light.now - leeway < each < light.now + ms + leeway for each, leeway in light.turning_points()
        ):
            self.run(40)

    # Resets

    def soft_reset(self):
        self._reset(self.board.soft_reset)
        self.light.soft_reset()
        self._recall_night()
        self.run(500)

    def power_cut(self):
        self._reset(self.board.boot)
        self._powered_up()

    def _reset(self, how):
        start_ns = self.board.now_ns
        how()
        self.run(30)
        for panel in self.panels:
            excuse(panel, ("too_slow", "too_short"), start_ns, start_ns + 30 * MS)

    def _recall_night(self):
        if night := self.light.inputs.get("night"):
            night.recall(self.ask("bl.status()")["inputs"]["night"]["other_percent"])

    def _powered_up(self):
        """A save of ambient's correction takes with it whatever level the room had given."""
        self.run(0)
        level = self.ask("bl.saved.record.level") / 10_000
        hidden = "ambient" in self.pins
        if night := self.light.inputs.get("night"):  # The record's first level may be the other one.
            night.lose_power()
            self._recall_night()
            level, hidden = self.ask("bl.last_lit"), hidden or {"pot", "follow"} & set(self.pins)
        assert hidden or level in [pytest.approx(each, abs=1e-3) for each in self.light.records]
        records = self.light.records
        self.light.power_up(level)
        if night:
            self.light.records += records
        self.run(500)

    # The comparison

    def compare(self):
        light, status = self.light, self.ask("bl.status()")
        level, last_lit = self.ask("bl.brightness, bl.last_lit")
        assert abs(level - light.level) <= light.doubt + ROUNDING, f"brightness is {level}, not {light.level}"
        assert (level > 0) == (light.level > 0)
        assert abs(last_lit - light.last_lit) <= light.doubt + ROUNDING, (
            f"last_lit is {last_lit}, not {light.last_lit}"
        )
        light.saw(level, last_lit)
        assert sorted(status["held_by"]) == sorted(light.holds)
        assert status["capped_by"] in light.capped_by()
        assert status["playing"] == light.playing

        assert len(self.board.writes) == self.writes or self.compared_at < light.writes_until, (
            "a needless write"
        )
        self.writes, self.compared_at = len(self.board.writes), light.now

        before, start_ns = light.shown(), self.board.now_ns
        self.run(2 * PERIOD_MS + 1)
        ends = [
            curve_lightness(percent, FLOOR) if percent >= 0 else 0 for percent in (*before, *light.shown())
        ]
        tolerance = TOLERANCE * any(ends)
        for number, panel in enumerate(self.panels, 1):
            seen = lightness(panel.mean_ma(start_ns, self.board.now_ns) / panel.model.full_scale_ma)
            assert min(ends) - tolerance <= seen <= max(ends) + tolerance, (
                f"panel {number}'s L* is {seen}, not {min(ends)} to {max(ends)}"
            )
            assert self.board.errors == panel.violations == []
