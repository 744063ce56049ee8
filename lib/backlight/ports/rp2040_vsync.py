"""A pulse locked to a VSYNC input, on two PIO state machines.

One measures each frame. The other makes the pulses, and keeps them legal by itself: after a pulse it ignores
the input until the shortest frame is over, then waits for a rising edge, and fires anyway if none comes in
time. An interrupt at each pulse sets those two times for the frame that has just begun.
"""

# mypy: disable-error-code="name-defined"
# ruff: noqa: F821
# PIO instructions and registers are names that only the assembler knows.

from time import sleep_ms, ticks_diff, ticks_us

from machine import Pin
from micropython import const
from rp2 import PIO, StateMachine, asm_pio

from backlight.ports.micropy import write

_PIO_HZ = const(2_000_000)

# 48-240 Hz, with under 0.1 % to spare for two clocks that differ.
_SHORTEST_US = const(4163)
_LONGEST_US = const(20850)
_FIRST_GUESS_US = const(16667)
_SLACK_US = const(300)  # How late an edge may be, and an interrupt's view of it.

_METER_START = const(22000)  # Microseconds after which the meter gives a frame up.
_METER_BLIND_US = const(516)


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
    # Wait for the input to be low, then high. Both loops take three cycles.
    label("high")
    jmp(pin, "still_high")
    label("low")
    jmp(pin, "frame")
    jmp(y_dec, "low")[1]
    jmp("missed")
    label("still_high")
    jmp(y_dec, "high")[1]
    # Report the missed edge with an empty word.
    label("missed")
    mov(osr, isr)
    mov(isr, null)
    push(noblock)
    mov(isr, osr)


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


def _free_machine(first: int) -> StateMachine:
    for number in range(first, first + 4):
        try:
            machine = StateMachine(number)
        except ValueError:  # The Wi-Fi driver has it.
            continue
        if not machine.active():
            return machine
    raise OSError(f"rp2040: locking to VSYNC needs a free state machine in PIO{first // 4}")


class LockedPulse:
    def __init__(self, blink: int, vsync: int, width_us: int, delay_us: int) -> None:
        self._blink = blink
        self._vsync = vsync
        self._width_us = width_us
        self._delay_us = delay_us
        self._least_us = max(_SHORTEST_US, delay_us + width_us + 20)
        self._machines: tuple[StateMachine, ...] = ()
        self.period_us = max(_FIRST_GUESS_US, self._least_us)
        """The last steady frame, which is kept up while there is no lock."""
        self.locked = False

    def start(self) -> None:
        if self._machines:
            return
        pulse, meter = _free_machine(0), _free_machine(4)
        self._frame_us = self._edge_us = 0
        self._guessing = True
        self._ending = False
        vsync = Pin(self._vsync, Pin.IN, Pin.PULL_DOWN)
        meter.init(_meter, freq=_PIO_HZ, in_base=vsync, jmp_pin=vsync)
        meter.put(_METER_START)
        meter.exec("pull()")
        meter.irq(self._measured, hard=True)
        pulse.init(_pulse, freq=_PIO_HZ, sideset_base=Pin(self._blink), jmp_pin=vsync)
        # Each half is less the cycles of the instructions around its loop.
        pulse.put(max(2 * self._delay_us - 5, 0) | 2 * self._width_us - 2 << 16)
        pulse.exec("pull()")
        pulse.exec("mov(isr, osr)")
        self._plan(pulse, self.period_us, self.period_us)
        pulse.irq(self._pulsed, hard=True)
        self._machines = pulse, meter
        meter.active(1)
        pulse.active(1)

    def _plan(self, pulse: StateMachine, open_us: int, close_us: int) -> None:
        """Accept an edge between these times from the frame's start, and fire at the second without one."""
        blind = 2 * (open_us - max(self._delay_us, 2) - self._width_us) - 9
        pulse.put(blind | (close_us - open_us) * 2 // 3 << 16)

    def _measured(self, meter: StateMachine) -> None:
        """A hard interrupt at each VSYNC edge."""
        self._edge_us = ticks_us()
        while meter.rx_fifo():
            frame_us = _METER_START - meter.get() + _METER_BLIND_US
            if not self._least_us < frame_us < _LONGEST_US - 5:
                frame_us = 0
            elif abs(frame_us - self._frame_us) < _SLACK_US:
                self.period_us = frame_us
            self._frame_us = frame_us

    def _pulsed(self, pulse: StateMachine) -> None:
        """A hard interrupt as each pulse begins."""
        if self._ending:
            pulse.active(0)
            return
        on_edge = not (pulse.rx_fifo() or self._guessing)
        self._guessing = False
        while pulse.rx_fifo():
            pulse.get()
        frame_us = self._frame_us
        age_us = ticks_diff(ticks_us(), self._edge_us) - self._delay_us
        if not on_edge and age_us > frame_us + _SLACK_US // 2:
            self._frame_us = frame_us = 0
        self.locked = on_edge and frame_us > 0
        if pulse.tx_fifo():
            return

        least_us = self._least_us
        if not frame_us:
            frame_us = min(max(self.period_us, least_us + 4), _LONGEST_US - 24)
            self._plan(pulse, frame_us, frame_us)
            return
        due_us = frame_us if on_edge else least_us + _SLACK_US + (-age_us - least_us - _SLACK_US) % frame_us
        if on_edge or due_us + _SLACK_US < _LONGEST_US:
            self._plan(pulse, least_us, min(due_us + _SLACK_US, _LONGEST_US - 4))
        else:
            # The next usable edge is more than a frame away: get there in two.
            frame_us = max(due_us // 2, least_us)
            self._plan(pulse, frame_us, frame_us)

    def end_high(self) -> None:
        """Stop in the next pulse, and stay high."""
        self._ending = True
        sleep_ms(_LONGEST_US // 1000 + 2)

    def stop(self, level: int = 0) -> None:
        write(self._blink, level)
        for machine in self._machines:
            machine.irq(None)
            machine.active(0)
        self._machines = ()
        self.locked = False
