"""What every chip model does: keep time, hold pin levels, and record light and violations."""

from collections.abc import Callable, Collection
from typing import ClassVar

from ..board import Level
from .arguments import one_of, quantity
from .faults import Faults
from .pulses import PulseTrain
from .record import Record
from .violations import ViolationLog

NEVER = 1 << 62
LEVELS = (0, 1, None)
RAMP_STEPS = 16

Pinout = dict[str, tuple[str, int | None]]


class Model:
    """A chip and its LEDs. Time is in nanoseconds and never goes backwards.

    Changes at the same time are simultaneous. Each shows at once in `state`, `current_ma` and `outputs`,
    but only the state that stands when time moves on is judged and recorded, and only then does EN low clear
    a latch. Soft start is a rising staircase of LED current; no datasheet prints its shape or length.

    A subclass works out its state in `_evaluate`, checks it in `_judge`, and ends `__init__` with `_update`.
    """

    name: ClassVar[str]
    RULES: ClassVar[dict[str, str]]
    FAULTS: ClassVar[dict[str, str]]
    PARTS: ClassVar[tuple[str, ...]]
    REQUIRED_PINS: ClassVar[tuple[str, ...]]
    OPTIONAL_PINS: ClassVar[tuple[str, ...]] = ()
    PINOUT: ClassVar[Pinout] = {}
    """For diagrams: each role's name and number in the datasheet, and those of "gnd"."""
    LOCKOUT_V: ClassVar[tuple[float, float]]
    """The supply at which the chip stops, and at which it starts again."""

    full_scale_ma: float
    pulled_up: tuple[str, ...] = ()
    """The wired inputs that are active low, and so have a resistor to 3.3 V."""
    _train: PulseTrain

    def __init__(self, wired: Collection[str], strings: int = 1, soft_start_ms: float = 0) -> None:
        for role in wired:
            one_of(f"{self.name} pin", role, self.REQUIRED_PINS + self.OPTIONAL_PINS)
        if missing := [role for role in self.REQUIRED_PINS if role not in wired]:
            raise ValueError(f"{self.name} needs {' and '.join(missing)} wired")
        self.soft_start_ms = quantity("soft_start_ms", soft_start_ms, zero=True)
        self.now_ns = 0
        self.state = "off"
        self.strings_lit = 0
        """Strings that light while the dimming input asks for light."""
        self.outputs: dict[str, int | None] = {}
        """The wired open-drain pins: 0 where the chip pulls, None where it lets go."""
        self.on_output: Callable[[str, int | None], None] | None = None
        self._log = ViolationLog()
        self.violations = self._log.kept
        self.violation_counts = self._log.counts
        self._record = Record()
        self._faults = Faults(self.FAULTS, strings)
        self._pins = {role: role in ("sda", "scl") for role in wired}
        self._powered = True
        self._enabled = False
        self._gate = False  # The dimming input asks for light
        self._lit_level = 1  # The level at which it does
        self._on_ma = self._off_ma = 0.0  # The current while it does, and while it does not
        self._started_ns: int | None = None  # When soft start began
        self._deadline = NEVER
        self._quick_pin: str | None = None  # Until the deadline, this pin changes nothing but `_gate`
        self._unjudged = False

    def pulse_hz(self, duty: float) -> float | None:
        """How often pulses come at this duty, if the configuration and not a datasheet gives the limits."""
        return None

    def allow(self, option: str) -> None:
        """The user has asked for "strobe" or "sync". That changes no limit that a datasheet gives."""

    @property
    def pulse_limits(self) -> tuple[tuple[float, float], int, float]:
        """Of the dimming input: its least and most hertz, its shortest pulse in ns, and its least duty."""
        return self._train.limits

    @property
    def current_ma(self) -> float:
        """The current now, in each healthy string."""
        return self._on_ma if self._gate else self._off_ma

    @property
    def faults(self) -> frozenset[str]:
        """The injected faults that are present now."""
        return frozenset(self._faults.active)

    @property
    def next_event_ns(self) -> int | None:
        """When the chip may next change by itself. Advance to then to have `on_output` called on time."""
        return None if self._deadline == NEVER else self._deadline

    def set_pin(self, t_ns: int, role: str, level: Level) -> None:
        """A wired pin changes. Floating, SDA and SCL are high and every other input is inactive."""
        if role == self._quick_pin and self.now_ns <= t_ns < self._deadline and level in LEVELS:
            if t_ns != self.now_ns:
                self._elapse(t_ns)
            self._gate = level == self._lit_level
            return
        one_of("wired pin", role, self._pins)
        if level not in LEVELS:
            raise ValueError(f"level must be 0, 1 or None, not {level!r}")
        self.advance(t_ns)
        self._take_pin(role, level)
        self._update()

    def advance(self, t_ns: int) -> None:
        """Let time pass."""
        if t_ns < self.now_ns:
            raise ValueError(f"time cannot go back from {self.now_ns} ns to {t_ns} ns")
        while self._deadline <= t_ns:
            self._elapse(self._deadline)
            self._update()
        if t_ns > self.now_ns:
            self._elapse(t_ns)

    def inject(self, t_ns: int, fault: str, **details: object) -> None:
        """One of FAULTS begins. The string faults take `string`, from 1."""
        checked = self._faults.check(fault, details)
        self.advance(t_ns)
        self._faults.add(fault, *checked)
        self._follow_supply()

    def remove(self, t_ns: int, fault: str) -> None:
        """The fault's cause goes away. What the chip latched stays."""
        self._faults.check(fault, {})
        self.advance(t_ns)
        self._faults.discard(fault)
        self._follow_supply()

    def mean_ma(self, t0_ns: int, t1_ns: int) -> float:
        """The mean of `current_ma` from `t0_ns` up to `t1_ns`."""
        return self._record.mean(t0_ns, t1_ns) if self._is_past(t0_ns, t1_ns) else self.current_ma

    def peak_ma(self, t0_ns: int, t1_ns: int) -> float:
        """The highest `current_ma` from `t0_ns` up to, but not at, `t1_ns`."""
        return self._record.peak(t0_ns, t1_ns) if self._is_past(t0_ns, t1_ns) else self.current_ma

    def trace(self, t0_ns: int, t1_ns: int) -> list[tuple[int, float]]:
        """(time, mA) at `t0_ns` and at each change before `t1_ns`."""
        return self._record.trace(t0_ns, t1_ns) if self._is_past(t0_ns, t1_ns) else [(t0_ns, self.current_ma)]

    def forget(self, before_ns: int) -> None:
        """Free the history before that time."""
        self._record.forget(min(before_ns, self.now_ns))

    def _is_past(self, t0_ns: int, t1_ns: int) -> bool:
        """False for the present instant, which is not recorded yet."""
        start_ns = self._record.start_ns
        if not start_ns <= t0_ns <= t1_ns <= self.now_ns:
            raise ValueError(f"{t0_ns}-{t1_ns} ns is not within the record, {start_ns}-{self.now_ns} ns")
        return t0_ns < self.now_ns

    def _elapse(self, t_ns: int) -> None:
        """Judge the present state and let it stand until a later time."""
        gate = self._gate
        if self._unjudged:
            self._settle()
        elif gate is not self._train.on:
            self._train.edge(self.now_ns, gate)
        ma = self._on_ma if gate else self._off_ma
        if ma != self._record.last_ma:
            self._record.add(self.now_ns, ma)
        self.now_ns = t_ns

    def _settle(self) -> None:
        self._unjudged = False
        self._train.follow(self.now_ns, self._gate, self._enabled)
        self._judge()
        if not self._enabled:
            self._started_ns = None
            self._shut_down()

    def _follow_supply(self) -> None:
        stop_v, start_v = self.LOCKOUT_V
        self._powered = self._faults.supply_v >= (stop_v if self._powered else start_v)
        if not self._powered:
            self._started_ns = None
            self._shut_down()
            self._lose_power()
        self._update()

    def _update(self) -> None:
        """Work everything out afresh."""
        self._unjudged = True
        self._deadline = NEVER
        self._quick_pin = None
        self._enabled = self._powered and self._pins.get("en", True)
        self._on_ma = self._off_ma = 0.0
        self.strings_lit = 0
        self.state = "off" if self._powered else "under-voltage"
        self._evaluate()
        for role in self.outputs:
            level = 0 if self._pulls(role) else None
            if level != self.outputs[role]:
                self.outputs[role] = level
                if self.on_output:
                    self.on_output(role, level)

    def _reached(self, t_ns: int) -> bool:
        """Whether that time has come. If not, the state is evaluated again when it does."""
        if t_ns <= self.now_ns:
            return True
        self._deadline = min(self._deadline, t_ns)
        return False

    def _gate_since(self) -> int:
        """When the dimming input last changed."""
        return self._train.edge_ns if self._gate is self._train.on else self.now_ns

    def _stop(self, state: str) -> None:
        """Enabled but dark. Light returns through soft start."""
        self.state = state
        self._started_ns = None

    def _light(self, ma: float, strings: int) -> None:
        """Run at that current, or as much of it as soft start allows so far."""
        if not strings:
            self._stop("no strings")
            return
        if self._started_ns is None:
            self._started_ns = self.now_ns
        self.strings_lit = strings
        self.state = "on"
        length_ns = round(self.soft_start_ms * 1e6)
        if self.now_ns - self._started_ns < length_ns:
            step = (self.now_ns - self._started_ns) * RAMP_STEPS // length_ns + 1
            self._reached(self._started_ns + -(-step * length_ns // RAMP_STEPS))
            self.state = "soft start"
            ma *= step / (RAMP_STEPS + 1)
        self._on_ma = ma

    def _check_current(self, ma: float, least: float, most: float) -> None:
        broken = self._enabled and not least <= round(ma, 9) <= most
        detail = "set to {:.3f} mA; the range is {}-{} mA"
        self._log.condition(self.now_ns, "current_range", broken, detail, ma, least, most)

    def _take_pin(self, role: str, level: Level) -> None:
        self._pins[role] = level == 1
        if role == "pwm":
            self._gate = level == 1

    def _evaluate(self) -> None:
        """Starting from dark, call `_light` or `_stop` if the chip is enabled."""
        raise NotImplementedError

    def _judge(self) -> None:
        """Check a state that is about to last."""

    def _shut_down(self) -> None:
        """Clear what EN low clears."""

    def _lose_power(self) -> None:
        """Clear what only a loss of power clears."""

    def _pulls(self, role: str) -> bool:
        """Whether the chip holds that output low."""
        return False
