"""Seeded random commands among neighbours and faults.

The models judge every edge and byte, and `make_rig` fails on any violation.
"""

import random

import pytest

from support.chips import APW, AX, BANK, Vsync, curve_error, level, on_every_port, status, two_leds
from support.firmware import excuse
from support.light import pulses
from support.neighbours import Sensor, users_bus
from support.rig import MS, WIRINGS
from support.strobing import flashes

MORE = {
    "ax7701-3": AX | {"leds": 3, "pwm_hz": 200},
    "ax7701-2": AX | {"leds": 2},
    "apw8739-mixed": APW | {"mode": "mixed", "ovp_v": 50, "current_ma": 45},
    "apw8739-pwm": APW | {"mode": "pwm", "pwm_hz": 200},
    "bank-limited": BANK | {"max_output": 0.7, "min_output": 0.05, "min_pulse_us": 150},
}
FIELDS = {
    "mode": ("pwm", "dc", "mixed"),
    "control": ("pin", "smbus"),
    "boost_khz": (200, 900),
    "ovp_v": (35, 50, 65),
    "led_ma": (0, 22.58, 44, 120, 180),
    "duty_percent": (0, 1, 10, 100),
    "fault_clear": (True,),
    "ocp_fault": (False, True),
}


def command(chance):
    """A method's name and its arguments, which are now and then wrong."""
    percent = chance.choice(
        [0.01, 100, chance.uniform(0, 5), chance.uniform(0, 100), chance.uniform(-5, 105)]
    )
    ms = chance.choice([0, 1, 15, chance.uniform(0, 300)])
    field = chance.choice(list(FIELDS))
    weighted = {
        ("set", percent): 40,
        ("fade", percent, ms): 30,
        ("set_current", chance.uniform(0, 35)): 6,
        ("off", ms): 2,
        ("toggle", ms): 2,
        ("step", chance.uniform(-20, 0), ms): 2,
        ("play", ((chance.uniform(0, 99), 20), (30, 50)), chance.randrange(3)): 1,
        ("on", ms): 4,
        ("status",): 3,
        ("poll",): 6,
        ("clear",): 0.5,
        ("strobe", chance.choice([0, 2, chance.uniform(1, 9)]), chance.choice([None, 48, 240, 97.3])): 1,
        ("reg", chance.randrange(7), chance.choice([None, chance.randrange(256)])): 4,
        ("field", field, chance.choice(FIELDS[field])): 4,
    }
    return chance.choices(list(weighted), list(weighted.values()))[0]


# The chip recovers from these by itself, or with the firmware's help. Any other may latch.
PASSING = {"power_loss", "supply_sag", "no_answer", "nack_data", "sda_stuck", "scl_stuck"}
STM32_TIMERS = {"A8": 1, "B0": 3, "B1": 3, "B8": 4, "A1": 2}
PULSED = ("pwm", "ctrl0", "ctrl1", "blink", "dc_dim")


class Session:
    """One backlight, and all that happens around it."""

    def __init__(self, rig, seed):
        self.rig, self.chance = rig, random.Random(seed)
        self.backlight, self.pins = rig.board.globals["bl"], rig.panel.plan.pins
        self.obeyed = self.full_ns = 0
        self.faults = set()

    def call(self):
        rig, backlight = self.rig, self.backlight
        name, *arguments = command(self.chance)
        if name in ("set", "fade") and arguments[0] == 100:
            # Full duty has no edges. Asked for in every other period, it would be a slow train of the
            # caller's own making.
            if rig.board.now_ns - self.full_ns < 40 * MS:
                arguments[0] = 99.9
            else:
                self.full_ns = rig.board.now_ns
        before = backlight.brightness, backlight.playing
        try:
            getattr(backlight, name)(*arguments)
            self.obeyed += 1
        except ValueError:
            assert before[1] or self.faults or backlight.brightness == before[0]
        except OSError:
            assert self.faults and "sda" in self.pins

    def neighbour(self):
        """Code that keeps to its own pins, or to its own address on the bus."""
        rig, hz = self.rig, self.chance.choice([50, 2000, 30_000])
        if "sda" in self.pins and not self.faults:
            rig.do(
                users_bus(rig, self.chance.choice([50_000, 400_000])) if rig.runtime == "micropython" else ""
            )
            assert rig.get("sense()") == 7
        elif rig.runtime == "circuitpython":
            pin = "GPIO0" if "pico" in rig.name else "PA02"
            rig.do(f"import pwmio, microcontroller as m\npwmio.PWMOut(m.pin.{pin}, frequency={hz}).deinit()")
        elif "pico" in rig.name:
            rig.do(f"import machine\nmachine.PWM(machine.Pin(0), freq={hz}, duty_u16=9000)")
        else:
            rig.do(f"import pyb\npyb.Timer(5, freq={hz}).channel(3, pyb.Timer.PWM, pin=pyb.Pin.cpu.A2)")

    def meddle(self):
        """Change the clock, or take a timer over. Until the next call has run, the pulses are that code's."""
        rig, chance = self.rig, self.chance
        if rig.runtime == "circuitpython" or self.faults:
            return
        on_pico = "pico" in rig.name
        acts = [f"machine.freq({chance.choice((48, 125, 200, 250) if on_pico else (48, 96))}_000_000)"]
        for pin in [self.pins[role] for role in PULSED if role in self.pins]:
            if on_pico:
                other = int(pin[2:]) + 16  # The same output of the same slice.
                acts += [f"machine.PWM(machine.Pin({other}), freq=2000, duty_u16=32768).deinit()"] * (
                    other < 29
                )
            else:
                acts += [f"__import__('pyb').Timer({STM32_TIMERS[pin]}, freq=2000).deinit()"]
        assert rig.panel.violations == []
        rig.do(f"import machine\n{chance.choice(acts)}\nbl.set({chance.uniform(1, 99)})")
        rig.run(45)  # The longest period that was broken has ended, and so has been judged.
        excuse(rig.panel, ("slow", "fast", "short", "duty", "low"))

    def fault(self):
        panel = self.rig.panel
        name, ms = self.chance.choice(sorted(panel.model.FAULTS)), self.chance.expovariate(1 / 60)
        panel.inject(name, **{"volts": 1} if name == "supply_sag" else {})
        panel.board.call_at(panel.board.now_ns + round(ms * MS), lambda: panel.remove(name))
        self.faults.add(name)

    def settle(self):
        """Remove every fault's cause, do what the manual asks for a latch, and let the light come to rest."""
        rig, panel = self.rig, self.rig.panel
        for name in sorted(panel.model.faults):
            panel.remove(name)
        if self.faults - PASSING:
            panel.inject("power_loss")
            panel.remove("power_loss")
            rig.run(5)
            rig.do("bl.clear()")
        if self.backlight.playing:
            rig.do("bl.set(33)")
        waiting = self.faults or status(rig, "fading") or self.backlight.status().get("strobe")
        rig.run(340 if waiting else 70)
        self.faults.clear()

    def check_status(self):
        rig, start_ns = self.rig, self.rig.board.now_ns
        now = self.backlight.status()
        rig.run(170 if now.get("strobe") else 45)  # One flash holds a whole number of pulses.
        if now.get("strobe") and now["on"]:
            blink = rig.panel.edges.get("blink")
            seen = pulses(blink, start_ns) if blink else flashes(rig, start_ns)
            end_ns = rig.panel.catch_up()
            mean_ma = rig.panel.model.mean_ma(*((seen[0][0], seen[-1][0]) if seen else (start_ns, end_ns)))
        else:
            mean_ma = rig.panel.mean_ma(start_ns, rig.board.now_ns)
        assert now["fault"] is None
        assert now["current_ma"] == pytest.approx(mean_ma, rel=0.01, abs=1e-9), now


def start(make_rig, target, wiring):
    options = (
        two_leds(target) if wiring == "ax7701-2" and target.endswith("-cp") else (WIRINGS | MORE)[wiring]
    )
    rig = make_rig(target)
    if options["chip"] == "apw8739" and rig.runtime == "circuitpython":
        rig.wire(options)
        rig.do(users_bus(rig, 100_000) + f"\nbl = Backlight(i2c=i2c, **{options!r})\nmade.append(bl)")
    else:
        rig.add(options)
    if options["chip"] == "apw8739":
        Sensor(rig)
    rig.board.access_ns = 5_000
    rig.panel.model.allow("strobe")
    if "vsync" in rig.panel.plan.pins:
        Vsync(rig).start(75)
    return rig


def run_session(rig, seed, rounds):
    """Each round is a hundred events, and every other round has faults among them."""
    session = Session(rig, seed)
    chance, events = session.chance, (session.call, session.neighbour, session.meddle, session.fault)
    for number in range(rounds):
        for event in chance.choices(events, (92, 4, 1.5, 3 * (number % 2)), k=100):
            event()
            rig.run(min(chance.expovariate(5), 1) if chance.random() < 0.98 else 25 * chance.random())
        session.settle()
        session.check_status()
    assert session.obeyed > 50 * rounds

    rig.do("bl.strobe(0)")
    rig.do("bl.set(60)")
    rig.run(100)
    if "max_output" not in rig.panel.plan.options:
        assert curve_error(rig, 60, status(rig, "floor"), 20) <= 0.5
    rig.do("bl.close()")
    assert level(rig, "en") == 0


@pytest.mark.parametrize(("target", "wiring"), on_every_port(WIRINGS | MORE))
def test_no_limit_is_broken_and_the_status_is_true(make_rig, target, wiring):
    run_session(start(make_rig, target, wiring), f"{target} {wiring}", 4)


@pytest.mark.soak
@pytest.mark.parametrize("wiring", WIRINGS | MORE)
def test_a_long_session_on_the_pico(make_rig, wiring):
    run_session(start(make_rig, "pico", wiring), wiring, 20)
