"""What the chip drivers' tests share: wirings, a VSYNC source, and measurements at the model."""

import pytest

from backlightctl.sim.board import BoardError

from .light import curve_lightness, lightness
from .rig import MS, PORTS, WIRINGS

US = 1_000
SLOW_PICO = pytest.param("emulated-pico", marks=[pytest.mark.emulated, pytest.mark.slow])
SOAK_PICO = pytest.param("emulated-pico", marks=[pytest.mark.emulated, pytest.mark.soak])
SLOW_BLACKPILL = pytest.param("emulated-blackpill", marks=SLOW_PICO.marks)

AX = WIRINGS["ax7701"]
BANK = WIRINGS["ax7701a-bank"]
CXA = WIRINGS["cxa3834am"]
CXA_DC = WIRINGS["cxa3834am-dc"]
APW = WIRINGS["apw8739"]
APW_PIN = WIRINGS["apw8739-pin"]


def on_every_port(cases, turn=0):
    """Each case on each port. One port a case, in rotation, is in `make test`, and the rest are in `soak`."""
    return [
        pytest.param(target, case, marks=pytest.mark.soak if (place - index - turn) % 4 else pytest.mark.slow)
        for index, case in enumerate(cases)
        for place, target in enumerate(PORTS)
    ]


def two_leds(target):
    """An AX7701 with one pin on both CTRL lines."""
    en, ctrl = (3, 6) if "pico" in target else ("B12", "B0")
    return AX | {"leds": 2, "pins": {"en": en, "ctrl0": ctrl, "ctrl1": ctrl}}


def strapped(target, leds=4):
    """An AX7701 whose steady CTRL line is tied high."""
    en, ctrl = (3, 6) if "pico" in target else ("B12", "B0")
    return AX | {"leds": leds, "pins": {"en": en, "ctrl0" if leds == 4 else "ctrl1": ctrl}}


def lit(make_rig, target, options, percent, settle_ms=60, **parts):
    rig = make_rig(target)
    rig.add(options, **parts)
    rig.do(f"bl.set({percent})")
    rig.run(settle_ms)
    return rig


def status(rig, key):
    return rig.get(f"bl.status()[{key!r}]")


def level(rig, role):
    """The pin's last level. Left floating, the pull-down that the wiring calls for makes it low."""
    return rig.panel.edges[role][-1][1] or 0


def rises(rig, role, since_ns=0):
    return [t_ns for t_ns, high in rig.panel.edges[role] if high and t_ns >= since_ns]


def curve_error(rig, percent, floor, ms=60):
    """Let time pass, and return how far the light is from the curve, in L*."""
    return abs(rig.lightness(ms) - curve_lightness(percent, floor))


def windows(rig, t0_ns, t1_ns, ms):
    """The L* of the mean current in each whole window of this length."""
    rig.panel.catch_up()
    model, length = rig.panel.model, round(ms * MS)
    starts = range(t0_ns, t1_ns - length + 1, length)
    return [lightness(model.mean_ma(start, start + length) / model.full_scale_ma) for start in starts]


def peak_ma(rig, since_ns):
    return rig.panel.model.peak_ma(since_ns, rig.panel.catch_up())


def raised(rig, code, kind):
    """The message of the exception that this code must raise."""
    with pytest.raises(BoardError) as caught:
        rig.do(code)
    assert caught.value.kind == kind, caught.value
    return caught.value.message


def outage(rig, start_ns, ms, fault="power_loss"):
    """Have a fault come and go at set times, whatever the firmware is doing."""
    rig.board.call_at(start_ns, lambda: rig.panel.inject(fault))
    rig.board.call_at(start_ns + round(ms * MS), lambda: rig.panel.remove(fault))


class Vsync:
    """A display's VSYNC on the first backlight's `vsync` pin. `edges` are the times at which it rose."""

    def __init__(self, rig):
        self._board = rig.board
        self._pin = rig.panel.plan.pins["vsync"]
        self._run = 0
        self.edges = []

    def start(self, hz, after_ms=0.01, high_us=200):
        """Replaces the signal. A negative `high_us` is that long a low, as from an active-low source."""
        self.stop()
        run, first_ns = self._run, self._board.now_ns + round(after_ms * MS)
        high_ns = round(high_us * US % (1e9 / hz))

        def rise(frame):
            t_ns = first_ns + round(frame * 1e9 / hz)

            def now():
                if run == self._run:
                    self.edges.append(t_ns)
                    self._board.drive(self._pin, 1)
                    self._board.call_at(t_ns + high_ns, fall)
                    rise(frame + 1)

            self._board.call_at(t_ns, now)

        def fall():
            if run == self._run:
                self._board.drive(self._pin, 0)

        rise(0)
        return first_ns

    def stop(self, level=0):
        self._run += 1
        self._board.drive(self._pin, level)
