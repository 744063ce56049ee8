"""A chip's model wired to a board, with a probe on every wire."""

import functools
import itertools
import random
from collections.abc import Callable
from typing import Any

from backlightctl.sim.board import Board, Level
from backlightctl.sim.dry_run import Plan
from backlightctl.sim.models import PARTS, Model, make_model
from backlightctl.waveforms.smbus import BusEvent

_ERR_POLL_NS = 2_000_000


def model_for(plan: Plan, **parts: Any) -> Model:
    known = {name: plan.options[name] for name in PARTS[plan.chip] if name in plan.options}
    model = make_model(plan.chip, [role for role in plan.pins if role != "vsync"], **(known | parts))
    for option in "strobe", "sync":
        if plan.options.get(option):
            model.allow(option)
    return model


class Panel:
    """`parts` describe the board around the chip, where it differs from what the options say."""

    def __init__(self, board: Board, plan: Plan, record: bool = True, **parts: Any) -> None:
        self.board = board
        self.plan = plan
        self.model: Any = model_for(plan, **parts)
        roles = [role for role in plan.pins if role not in ("vsync", "err")]
        self.edges: dict[str, list[tuple[int, Level]]] = {role: [] for role in roles}
        self.bus: list[BusEvent] = []
        self.record = record
        self._waking = self._enabled = False

        for role in self.model.pulled_up:
            board.pull_up(plan.pins[role])
        for role, edges in self.edges.items():
            board.watch(plan.pins[role], functools.partial(self._on_pin, role, edges))
        if "sda" in plan.pins:
            board.attach_i2c(plan.pins["sda"], plan.pins["scl"], self)
        self.model.on_output = self._on_output
        for role, level in self.model.outputs.items():
            self._on_output(role, level)

    def _on_pin(self, role: str, edges: list[tuple[int, Level]], t_ns: int, level: Level) -> None:
        if self.record:
            edges.append((t_ns, level))
        self.model.set_pin(t_ns, role, level)
        if role == "en":
            self._enabled = bool(level)
            self._wake_soon()

    def _on_output(self, role: str, level: Level) -> None:
        # xBL_ERR has a pull-up to 3.3 V.
        self.board.drive(self.plan.pins[role], 1 if role == "err" and level is None else level)

    def _wake_soon(self) -> None:
        """xBL_ERR can change on the chip's own timers, with no edge coming in."""
        if "err" in self.plan.pins and not self._waking:
            self._waking = True
            self.board.call_at(self.board.now_ns + _ERR_POLL_NS, self._wake)

    def _wake(self) -> None:
        self._waking = False
        self.catch_up()
        if self._enabled:
            self._wake_soon()

    def bus_start(self, t_ns: int, address: int, read: bool, clock_hz: float) -> bool:
        ack = bool(self.model.bus_start(t_ns, address, read, clock_hz))
        self._log(BusEvent(t_ns, "start", address << 1 | read, ack, clock_hz))
        return ack

    def bus_write(self, t_ns: int, byte: int) -> bool:
        ack = bool(self.model.bus_write(t_ns, byte))
        self._log(BusEvent(t_ns, "write", byte, ack))
        return ack

    def bus_read(self, t_ns: int) -> int:
        byte = int(self.model.bus_read(t_ns))
        self._log(BusEvent(t_ns, "read", byte, False))
        return byte

    def bus_stop(self, t_ns: int) -> None:
        self.model.bus_stop(t_ns)
        self._log(BusEvent(t_ns, "stop"))

    def _log(self, event: BusEvent) -> None:
        if self.record:
            self.bus.append(event)

    def catch_up(self) -> int:
        """Bring the model to the board's time, and return that."""
        now_ns = self.board.now_ns
        self.model.advance(now_ns)
        return now_ns

    def inject(self, fault: str, **details: Any) -> None:
        self.model.inject(self.catch_up(), fault, **details)

    def remove(self, fault: str) -> None:
        self.model.remove(self.catch_up(), fault)

    def mean_ma(self, t0_ns: int, t1_ns: int) -> float:
        """Per string, over the whole pulse spacings that fit between these times."""
        self.catch_up()
        steps = self.model.trace(t0_ns, t1_ns)
        ends = [t_ns for (_, before), (t_ns, ma) in itertools.pairwise(steps) if before and not ma]
        if len(ends) > 1:
            t0_ns, t1_ns = ends[0], ends[-1]
        return float(self.model.mean_ma(t0_ns, t1_ns))

    def measure_ma(self, ms: float = 60) -> float:
        """Let time pass, and return the mean current per string."""
        start_ns = self.board.now_ns
        self.board.run(ms)
        return self.mean_ma(start_ns, self.board.now_ns)

    def glow(self, full_lux: float, noise: float = 0, seed: int = 0) -> Callable[[int, int], float]:
        """For a light sensor's `glow`: this panel's light on it, with this relative deviation."""
        chance = random.Random(seed)

        def lux(t0_ns: int, t1_ns: int) -> float:
            self.catch_up()
            light = self.model.mean_ma(t0_ns, t1_ns) / self.model.full_scale_ma
            return max(float(full_lux * light * chance.gauss(1, noise)), 0)

        return lux

    @property
    def violations(self) -> list[str]:
        self.catch_up()
        return [str(violation) for violation in self.model.violations]
