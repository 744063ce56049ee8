"""An NTC on the panel: from an ADC pin to ground, under a resistor to 3.3 V."""

import math

from backlightctl.sim.board import AnalogBoard
from backlightctl.sim.controls.voltage import NOISE_V, Voltage
from backlightctl.sim.models.panel_heat import PanelHeat
from backlightctl.sim.panel import Panel

_ZERO_C = 273.15
_HEAT_STEP_NS = 20_000_000


class Thermistor:
    def __init__(
        self,
        board: AnalogBoard,
        pin: str,
        air_c: float = 25,
        ntc_ohm: float = 10_000,
        beta: float = 3950,
        series_ohm: float = 10_000,
        noise_v: float = NOISE_V,
    ) -> None:
        self._board = board
        self._ntc_ohm, self._beta, self._series_ohm = ntc_ohm, beta, series_ohm
        self._air_c = air_c
        self._heat = PanelHeat()
        self._panel: Panel | None = None
        self._fault: str | None = None
        self._voltage = Voltage(board, pin, noise_v=noise_v, seed=2)
        self.steps: list[tuple[int, float]] = []
        """Its temperature, from each time on."""
        self._update()

    @property
    def celsius(self) -> float:
        return self._air_c + self._heat.over_air_c

    def set_air(self, celsius: float) -> None:
        self._air_c = celsius
        self._update()

    def set_fault(self, fault: str | None) -> None:
        """It is "open", or "short", or with None, whole."""
        self._fault = fault
        self._update()

    def heat_from(self, panel: Panel, rise_c: float, lag_s: float = 60) -> None:
        """From now on, full current warms it by that much, with that time constant."""
        self._heat.rise_c, self._heat.lag_s = rise_c, lag_s
        if not self._panel:
            self._board.call_at(self._board.now_ns + _HEAT_STEP_NS, self._warm)
        self._panel = panel

    def _warm(self) -> None:
        assert self._panel
        now_ns, model = self._panel.catch_up(), self._panel.model
        self._heat.advance(
            _HEAT_STEP_NS / 1e9, model.mean_ma(now_ns - _HEAT_STEP_NS, now_ns) / model.full_scale_ma
        )
        self._update()
        self._board.call_at(now_ns + _HEAT_STEP_NS, self._warm)

    def _update(self) -> None:
        ohm = self._ntc_ohm * math.exp(self._beta / (self.celsius + _ZERO_C) - self._beta / (25 + _ZERO_C))
        self._voltage.part = {"open": 1, "short": 0, None: ohm / (ohm + self._series_ohm)}[self._fault]
        if not self.steps or abs(self.celsius - self.steps[-1][1]) >= 0.01:
            self.steps.append((self._board.now_ns, self.celsius))
