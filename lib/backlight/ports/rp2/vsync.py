"""A pulse locked to a VSYNC input, on two PIO state machines.

One measures each frame. The other makes the pulses, and keeps them legal by itself: after a pulse it ignores
the input until the shortest frame is over, then waits for a rising edge, and fires anyway if none comes in
time. An interrupt at each pulse sets those two times for the frame that has just begun. To get into
phase, or to carry on without VSYNC, it asks for no wait at all, and the next pulse comes without the delay.
"""

# mypy: disable-error-code="name-defined, call-overload"
# ruff: noqa: F821
# PIO instructions and registers are names that only the assembler knows.

from time import sleep_ms, ticks_diff, ticks_us

from machine import Pin, freq, mem32
from micropython import const
from rp2 import PIO, StateMachine, asm_pio

from backlight.ports.micropy.port import write
from backlight.ports.rp2.frames import vsync_input
from backlight.ports.rp2.machines import MACHINES, load_machine, unload
from backlight.ports.rp2.registers import GPIO_CTRL, NAME

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_PIO_HZ = const(2_000_000)

# 48-240 Hz, with under 0.1 % to spare for two clocks that differ.
_SHORTEST_US = const(4163)
_LONGEST_US = const(20850)
_LATEST_US = const(20844)  # Less the instructions on the way to a pulse.
_FIRST_GUESS_US = const(16667)
_SLACK_US = const(300)  # How late an edge may be. A later interrupt can only put the lock off.

_METER_START = const(22000)  # Microseconds after which the meter gives a frame up.
_METER_BLIND_US = const(516)

# Encoded already: assembling one takes 4 ms, and the pin is low meanwhile.
_PULL = const(0x80A0)
_MOV_ISR_OSR = const(0xA0C7)

_LEAST_GAP_US = const(100)
_FUNCTION_PIO0 = const(6)

_running: list["LockedPulse"] = []  # They share one copy of each program in a block.


@asm_pio(sideset_init=PIO.OUT_LOW, out_shiftdir=PIO.SHIFT_RIGHT)
def _pulse() -> None:
    """ISR holds the delay and the width, and X the blind time and the wait: 16 bits each, low half first."""
    label("frame")
    mov(osr, isr)
    out(y, 16)
    label("delay")
    jmp(y_dec, "delay")
    out(y, 16).side(1)
    irq(rel(0))
    label("width")
    jmp(y_dec, "width")
    pull(noblock).side(0)  # With no new times, this takes X again.
    mov(x, osr)
    out(y, 16)
    label("blind")
    jmp(y_dec, "blind")
    out(y, 16)
    jmp(not_y, "unprompted")
    # Wait for the input to be low, then high. Both loops take three cycles.
    label("high")
    jmp(pin, "still_high")
    label("low")
    jmp(pin, "frame")
    jmp(y_dec, "low")[1]
    jmp("missed")
    label("still_high")
    jmp(y_dec, "high")[1]
    label("missed")
    mov(osr, isr)
    out(y, 16)
    # An empty word reports a pulse that no edge started.
    label("unprompted")
    mov(osr, isr)
    mov(isr, null)
    push(noblock)
    mov(isr, osr)
    out(null, 16)
    jmp("delay")


@asm_pio()
def _meter() -> None:
    """Counts X down from OSR once a microsecond, and reports what is left at each rising edge."""
    label("lost")
    wait(0, pin, 0)
    wait(1, pin, 0)
    wrap_target()
    mov(x, osr)
    # Look away for half a millisecond, so that noise cannot flood the processor with interrupts.
    set(y, 31)
    label("blind")
    jmp(y_dec, "blind")[31]
    label("high")
    jmp(pin, "still_high")
    label("low")
    jmp(pin, "edge")
    jmp(x_dec, "low")
    jmp("lost")
    label("still_high")
    jmp(x_dec, "high")
    jmp("lost")
    label("edge")
    mov(isr, x)
    push(noblock)
    irq(rel(0))


def _wait(us: int) -> Iterator[int]:
    began = ticks_us()
    while ticks_diff(ticks_us(), began) < us:
        yield 1


class LockedPulse:
    def __init__(self, blink: int, vsync: int, width_us: int, delay_us: int, inverted: bool) -> None:
        self._blink = blink
        self._pad = Pin(blink)
        self._ctrl = GPIO_CTRL + 8 * blink
        self._clock = 0
        self._vsync = vsync, inverted
        self._width_us = width_us
        self._delay_us = delay_us
        self._least_us = max(_SHORTEST_US, delay_us + width_us + 20)
        self._soonest_us = max(_SHORTEST_US + 4, width_us + 20)
        self._machines: tuple[StateMachine, ...] = ()
        self.period_us = max(_FIRST_GUESS_US, self._least_us)
        """The last steady frame, which is kept up while there is no lock."""
        self.locked = False

    def start(self, _: float = 0) -> None:
        if self._machines:
            return
        self._frame_us = self._edge_us = 0
        self._guessing = True
        self._ending = self._missed = False
        vsync = vsync_input(*self._vsync)
        if self not in _running:
            _running.append(self)
        # The two programs do not fit in one block. The longer has PIO0 if it can, and takes the pin last.
        numbers = [(number + 4) % MACHINES for number in range(MACHINES)]
        first, second = None, load_machine(_meter, numbers, freq=_PIO_HZ, in_base=vsync, jmp_pin=vsync)
        if second is not None:
            numbers = [number for number in range(MACHINES) if number >> 2 != second >> 2]
            first = load_machine(_pulse, numbers, freq=_PIO_HZ, sideset_base=self._pad, jmp_pin=vsync)
        if first is None or second is None:
            self.stop(1)
            raise OSError(f"{NAME}: locking to VSYNC needs a free state machine, and room, in two PIO blocks")
        self._function = _FUNCTION_PIO0 + (first >> 2)
        self._machines = pulse, meter = StateMachine(first), StateMachine(second)
        meter.put(_METER_START)
        meter.exec(_PULL)
        meter.irq(self._measured, hard=True)
        # Each half is less the cycles of the instructions around its loop.
        pulse.put(max(2 * self._delay_us - 5, 0) | 2 * self._width_us - 2 << 16)
        pulse.exec(_PULL)
        pulse.exec(_MOV_ISR_OSR)
        self._fire_after(pulse, self.period_us)
        pulse.irq(self._pulsed, hard=True)
        meter.active(1)
        pulse.active(1)
        self._clock = freq()

    def intact(self) -> bool:
        machines = self._machines
        if not machines or self._ending:
            return True
        running = machines[0].active() and machines[1].active()
        return running and self._clock == freq() and mem32[self._ctrl] == self._function

    def repair_steps(self) -> Iterator[int]:
        """Start afresh at the present clock, after the next pulse and the shortest frame's wait.

        Yields the milliseconds to let pass.
        """
        if self.intact():
            return
        for level in 1, 0:
            began = ticks_us()
            while self._pad.value() != level and ticks_diff(ticks_us(), began) < _LONGEST_US:
                yield 1
        self._machines[0].active(0)
        if self._pad.value():  # Another pulse has begun.
            yield from _wait(self._width_us)
        self.stop()
        yield from _wait(max(_SHORTEST_US - self._width_us, _LEAST_GAP_US))
        self.start()

    def clash(self) -> str | None:
        return None

    def _fire_after(self, pulse: StateMachine, us: int) -> None:
        """Have the next pulse begin this long after the present one, whatever VSYNC does."""
        pulse.put(2 * (min(max(us, self._soonest_us), _LATEST_US) - self._width_us) - 14)

    def _await_edge(self, pulse: StateMachine, due_us: int) -> None:
        """Have an edge start the next pulse. If none has when it is due, fire a little later."""
        blind = 2 * (self._least_us - max(self._delay_us, 2) - self._width_us) - 10
        pulse.put(blind | (min(due_us + _SLACK_US, _LATEST_US) - self._least_us) * 2 // 3 << 16)

    def _measured(self, meter: StateMachine) -> None:
        """A hard interrupt at each VSYNC edge."""
        try:
            self._edge_us = ticks_us()  # type: ignore[assignment]
            while meter.rx_fifo():
                frame_us = _METER_START - meter.get() + _METER_BLIND_US
                if not self._least_us < frame_us < _LONGEST_US - 5:
                    frame_us = 0
                elif abs(frame_us - self._frame_us) < _SLACK_US:
                    self.period_us = self._frame_us  # The last frame before a loss may be an odd one.
                self._frame_us = frame_us
        except KeyboardInterrupt:
            pass  # Uncaught, it would switch this handler off.

    def _pulsed(self, pulse: StateMachine) -> None:
        """A hard interrupt as each pulse begins."""
        try:
            if not self._ending:
                self._steer(pulse)
            elif self._pad.value():
                pulse.active(0)
                if not self._pad.value():  # That came too late, so leave it to the next pulse.
                    pulse.active(1)
        except KeyboardInterrupt:
            pass

    def _steer(self, pulse: StateMachine) -> None:
        on_edge = not (pulse.rx_fifo() or self._guessing)
        self._guessing = False
        while pulse.rx_fifo():
            pulse.get()
        frame_us = self._frame_us
        age_us = ticks_diff(ticks_us(), self._edge_us) - self._delay_us
        if not on_edge and age_us > frame_us + (-_SLACK_US if self.locked else _SLACK_US) // 2:
            self._frame_us = frame_us = 0
        self.locked = on_edge and frame_us > 0
        self._missed = self._missed and not on_edge
        if pulse.tx_fifo():
            return
        if not frame_us:
            self._fire_after(pulse, self.period_us)
        elif on_edge:
            self._await_edge(pulse, frame_us)
        else:
            self._approach(pulse, frame_us, age_us)

    def _approach(self, pulse: StateMachine, frame_us: int, age_us: int) -> None:
        """Get into phase. A locked pulse would have begun `age_us` ago."""
        least_us, soonest_us = self._least_us, self._soonest_us
        margin_us = min(_SLACK_US, (_LATEST_US - least_us) // 4)
        due_us = least_us + margin_us + (-age_us - least_us - margin_us) % frame_us
        if due_us + margin_us < _LATEST_US:
            # A late interrupt makes the edge seem due sooner than it is. After a miss, wait all it may.
            self._await_edge(pulse, _LATEST_US if self._missed else due_us)
            self._missed = True
            return
        # No edge comes within reach of this pulse. Place the next so that one is well within its reach.
        next_us = soonest_us + (due_us - (least_us + _LATEST_US) // 2 - soonest_us) % frame_us
        if next_us > _LATEST_US:
            # That takes several frames. Go whichever way round is quicker.
            slip_us = next_us % frame_us
            if slip_us * (frame_us - soonest_us) > (frame_us - slip_us) * (_LATEST_US - frame_us):
                next_us = soonest_us
        self._fire_after(pulse, next_us)

    def hold(self, _: float) -> None:
        """Stop in the next pulse, and stay high. Full duty is the only one that can be held."""
        self._ending_since = ticks_us()
        self._ending = True

    def sync(self) -> None:
        while self.sync_in_ms():
            sleep_ms(1)

    def sync_in_ms(self) -> int:
        pulsing = self._machines and self._ending and self._machines[0].active()
        return 1 if pulsing and 0 <= ticks_diff(ticks_us(), self._ending_since) < 2 * _LONGEST_US else 0

    def stop(self, level: int = 0) -> None:
        write(self._blink, level)
        for machine in self._machines:
            machine.irq(None)
            machine.active(0)
        self._machines = ()
        self._clock = 0
        self.locked = False
        if self in _running:
            _running.remove(self)
        if not _running:
            for number in range(0, MACHINES, 4):
                unload(_meter, number)
                unload(_pulse, number)
