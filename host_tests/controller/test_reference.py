"""Calls, every input, holds, caps, resets and time in any order, against the model in support/reference."""

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from support.ddc import BRIGHTNESS, POWER
from support.firmware import assert_refusal
from support.lockstep import KINDS, LACKS, Lockstep
from support.reference.light import CALLER, NEVER_SAVED
from support.rig import PORTS

WEEK_MS = 7 * 86_400_000

LEVELS = st.sampled_from([30, 0, 80, 100, 0.01, 1, 6.5, 57])
TIMES = st.sampled_from([0, 1500, 300, 5000, 600_000])
STEPS = st.sampled_from([-10, 10, -1, 3, -100, 100])
SEQUENCES = st.lists(st.tuples(LEVELS, st.sampled_from([1500, 4000])), min_size=1, max_size=3)
TYPED = st.booleans()


def needs(kind):
    return precondition(lambda self: kind in self.light.inputs)


class Use(RuleBasedStateMachine):
    """Each rule does one thing to the board, and tells the reference of it."""

    def __init__(self, target):
        super().__init__()
        self.target, self.rig = target, None

    @initialize(left_out=st.sets(st.sampled_from(list(KINDS))), tracked=st.booleans())
    def start(self, left_out, tracked):
        kinds = [kind for kind in KINDS if kind not in [*left_out, *LACKS.get(self.target, [])]]
        self.rig = Lockstep(self.target, kinds, tracked)
        self.light, self.inputs, self.parts = self.rig.light, self.rig.light.inputs, self.rig.parts

    def teardown(self):
        if self.rig:
            self.rig.board.close()

    @invariant()
    def the_board_agrees(self):
        self.rig.run(15 if self.rig.runtime == "micropython" else 40)  # In mid-fade that takes six periods.
        self.rig.keep_clear(15)
        self.rig.compare()
        self.rig.keep_clear(250)

    # Calls, and console lines

    def call(self, code, line=None, typed=False):
        if typed:
            assert self.rig.say(line).startswith("ok")
        else:
            self.rig.ask("bl." + code)
        self.rig.run(0)

    @rule(level=LEVELS, typed=TYPED)
    def set(self, level, typed):
        self.call(f"set({level})", f"set {level}", typed)
        self.light.ask(CALLER, level)

    @rule(level=LEVELS, ms=TIMES, typed=TYPED)
    def fade(self, level, ms, typed):
        self.call(f"fade({level}, {ms})", f"fade {level} {ms}", typed)
        self.light.ask(CALLER, level, ms)

    @rule(level=LEVELS, ms=TIMES)
    def steer(self, level, ms):
        self.call(f"steer({level}, {ms})")
        self.light.ask("steer", level, ms)

    @rule(by=STEPS, ms=TIMES, typed=TYPED)
    def step(self, by, ms, typed):
        self.call(f"step({by}, {ms})", f"fade {abs(by)}%{'+' if by > 0 else '-'} {ms}", typed)
        self.light.step(CALLER, by, ms, to_off=typed)

    @rule(how=st.sampled_from(["off", "on", "toggle"]), ms=TIMES, typed=TYPED)
    def switch(self, how, ms, typed):
        self.call(f"{how}({ms})", f"{how} {ms}", typed)
        getattr(self.light, how)(CALLER, ms)

    @rule(steps=SEQUENCES, repeat=st.sampled_from([1, 2]), typed=TYPED)
    def play(self, steps, repeat, typed):
        words = " ".join(f"{level} {ms}" for level, ms in steps)
        self.call(f"play({steps}, {repeat})", f"play x{repeat} {words}", typed)
        self.light.play(steps, repeat)

    @rule(line=st.sampled_from(["clear", "get", "status", "set 400", "fade 4", "sat 4"]))
    def change_nothing(self, line):
        reply = self.rig.say(line)
        if " " in line:
            assert_refusal(reply)
        else:
            assert reply.startswith("ok")

    # Holds and caps

    @rule(hold=st.sampled_from([None, "cut", None, "blank"]))
    def hold(self, hold):
        self.call("cut()" if hold == "cut" else f"blank({bool(hold)})")
        self.light.holds = self.light.holds | {hold} if hold else self.light.holds - {"cut", "blank"}

    @rule(name=st.sampled_from(["first", "second"]), percent=st.sampled_from([100, 40, 100, 5, 70]), ms=TIMES)
    def cap(self, name, percent, ms):
        self.call(f"controller.cap({name!r}, {percent}, {ms})")
        self.light.cap(name, percent, ms)

    # Inputs

    @needs("encoder")
    @rule(clicks=st.sampled_from([-1, 1, -3, 3]))
    def turn_the_knob(self, clicks):
        for _ in range(abs(clicks)):
            self.parts["knob"].turn(clicks / abs(clicks))
            self.rig.run(20)
            self.inputs["encoder"].turn(clicks / abs(clicks))
            self.rig.run(30)

    def press(self, button):
        self.parts[button].press(60)
        self.rig.run(45)
        self.inputs["encoder"].push() if button == "push" else self.inputs["buttons"].press(button)
        self.rig.run(80)

    @needs("encoder")
    @rule()
    def push_the_knob(self):
        self.press("push")

    @needs("buttons")
    @rule(button=st.sampled_from(["down", "up", "power"]))
    def press_a_button(self, button):
        self.press(button)

    @needs("pot")
    @rule(position=st.sampled_from([0.7, 0, 1, 0.15, 0.4]))
    def turn_the_pot(self, position):
        if position != self.inputs["pot"].position:
            self.parts["wiper"].turn(position)
            self.rig.run(40)
            self.inputs["pot"].turn(position)
            self.rig.run(200)

    @needs("follow")
    @rule(duty=st.sampled_from([0.6, 0, 1, 0.05, 0.3]))
    def change_the_duty(self, duty):
        self.parts["signal"].play(duty)
        self.rig.run(60)
        self.inputs["follow"].signal(duty)
        self.rig.run(100)

    @needs("follow")
    @rule(stuck_at=st.sampled_from([0, 1]))
    def drop_the_signal(self, stuck_at):
        duty = self.inputs["follow"].duty
        self.change_the_duty(stuck_at)
        self.change_the_duty(duty)

    @needs("follow")
    @rule(levels=st.sampled_from([[1], [0], [0, 1]]))
    def change_the_enable(self, levels):
        for level in levels:
            self.parts["enable"].put(level)
            self.inputs["follow"].enable(level)
            self.rig.run(60 if level else 8)

    @precondition(lambda self: {"pot", "follow"} & set(self.inputs))
    @rule(level=LEVELS, after_ms=st.sampled_from([0, 10, 20, 30]))
    def overtake_an_input_that_is_still_settling(self, level, after_ms):
        """The call comes just after the input's first effect, and must not be undone by the rest."""
        self.set(50, typed=False)
        self.rig.run(100)
        self.rig.keep_clear(400)
        if pot := self.inputs.get("pot"):
            pot.position = 0.15 if pot.position > 0.5 else 0.7
            self.parts["wiper"].turn(pot.position)
        else:
            follow = self.inputs["follow"]
            follow.duty = follow.obeyed = 0.05 if follow.duty > 0.1 else 0.6
            self.parts["signal"].play(follow.duty)
        for _ in range(40):
            self.rig.run(5 * (self.rig.ask("bl.brightness") == 50))
        self.rig.run(after_ms)
        moved = self.rig.ask("bl.brightness")
        assert moved != 50
        self.light.ask("pot" if pot else "follow", moved)
        self.set(level, typed=False)
        self.rig.run(300)

    @needs("ambient")
    @rule(lux=st.sampled_from([1800, 10, 100, 400, 5000, 0]), then_ms=st.sampled_from([10_000, 0, 4800]))
    def light_the_room(self, lux, then_ms):
        # While the panel's light moves fast, the room's change may be taken for it.
        while self.light.is_moving_fast:
            self.rig.wait(1000)
        self.rig.wait(1400)
        self.rig.keep_clear(600)
        self.parts["sensor"].set_lux(self.rig.board.now_ns, lux)
        self.rig.run(250)
        self.inputs["ambient"].room(lux)
        self.rig.run(300)
        self.rig.wait(then_ms)

    @needs("ddc")
    @rule(value=st.sampled_from([25, 0, 100]))
    def move_the_slider(self, value):
        self.parts["computer"].set(BRIGHTNESS, value)
        self.rig.run(10)
        self.inputs["ddc"].brightness(value)

    @needs("ddc")
    @rule(mode=st.sampled_from([1, 4]))
    def set_the_power_mode(self, mode):
        self.parts["computer"].set(POWER, mode)
        self.rig.run(10)
        self.inputs["ddc"].power(mode == 1)

    # Rules

    @needs("thermal")
    @rule(celsius=st.sampled_from([75, 100, 25, None, 90]))
    def heat_the_panel(self, celsius):
        self.rig.keep_clear(1300)
        ntc = self.parts["ntc"]
        ntc.set_fault(None if celsius else "open")
        ntc.set_air(celsius or 25)
        self.rig.run(400)
        self.inputs["thermal"].air(celsius)
        self.rig.run(900)

    @needs("idle")
    @rule(by=st.sampled_from(["pin", "call", "line"]))
    def wake(self, by):
        if by == "pin":
            for level in 1, 0:
                self.parts["motion"].put(level)
                self.rig.run(60)
                self.light.wake()
        else:
            self.call("wake()", "wake", by == "line")
            self.light.wake()

    @needs("night")
    @rule(flash_ms=st.sampled_from([0, 0, 700]), then_ms=st.sampled_from([2500, 0]))
    def switch_the_lamps(self, flash_ms, then_ms):
        night = self.inputs["night"]
        self.rig.wait(1500 * bool(night.due))
        self.rig.keep_clear(2500)
        for ms in [flash_ms, 300] if flash_ms else [then_ms]:
            night.lamps(not night.lamps_on)
            self.parts["lamps"].put(int(not night.lamps_on))
            self.rig.run(ms)

    # Resets and time

    @precondition(lambda self: self.rig.runtime == "micropython")
    @rule()
    def soft_reset(self):
        # Until it is saved, a correction lives through a soft reset only as the level itself.
        if "ambient" in self.inputs and self.light.lit_by in NEVER_SAVED:
            self.wait_for_the_save()
        if "night" in self.inputs and self.inputs["night"].due:  # A reset would start its second afresh.
            self.rig.run(1500)
        self.rig.soft_reset()

    @rule(rested=st.booleans())
    def power_cut(self, rested):
        # An input that takes the light at power-up hides which record was read, and so which correction.
        if rested or "ambient" in self.inputs:
            self.wait_for_the_save()
        self.rig.power_cut()

    def wait_for_the_save(self):
        while self.light.now < self.light.saved_by:
            self.rig.wait(self.light.saved_by - self.light.now + 1)

    @rule(ms=st.sampled_from([700, 3500, 12_000, 700_000]))
    def wait(self, ms):
        self.rig.wait(ms)


class Week(Use):
    """A day's rest comes after every 20 steps."""

    steps = 0
    lived_ms = 0
    """By the longest example."""

    @invariant()
    def rest_now_and_then(self):
        self.steps += 1
        if self.steps % 20 == 0:
            self.rig.wait(WEEK_MS / 7)
            self.the_board_agrees()
            Week.lived_ms = max(Week.lived_ms, self.light.now)


def run(machine, target, examples, steps):
    """A failure prints its steps. To have them shrunk, which takes minutes, add `Phase.shrink`."""
    chosen = settings(
        max_examples=examples,
        stateful_step_count=steps,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_state_machine_as_test(seed(target)(lambda: machine(target)), settings=chosen)


@pytest.mark.slow
@pytest.mark.parametrize("target", PORTS)
def test_the_light_is_what_the_reference_says(target):
    run(Use, target, 8, 40)


@pytest.mark.soak
@pytest.mark.parametrize("target", PORTS)
def test_a_week(target):
    Week.lived_ms = 0
    run(Week, target, 2, 150)
    assert Week.lived_ms >= WEEK_MS
