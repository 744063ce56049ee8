"""SDA and SCL, drawn from a byte-level log of the bus."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from backlightctl.waveforms import Signal


@dataclass(frozen=True)
class BusEvent:
    """One call of a `BusTarget`."""

    t_ns: int
    kind: Literal["start", "write", "read", "stop"]
    byte: int = 0
    """For a start, the byte on the wire: address << 1 | read."""
    ack: bool | None = None
    """None acknowledges, except for the last byte of a read, which a controller never does."""
    clock_hz: float | None = None
    """None keeps the clock of the event before."""


def smbus_lines(events: Iterable[BusEvent]) -> tuple[Signal, Signal]:
    """SDA and SCL, high from time 0.

    A transfer begins at its start's time, or once the one before has ended. Its bytes follow back to back, or
    at their own times where those are later, with SCL held low in between.
    """
    log = list(events)
    sda: Signal = [(0, 1)]
    scl: Signal = [(0, 1)]
    now, quarter, busy = 0, 2500, False

    def move(line: Signal, level: int, quarters_later: int) -> None:
        nonlocal now
        now += quarters_later * quarter
        if line[-1][1] != level:
            line.append((now, level))

    def clock_up(level: int) -> None:
        move(sda, level, 1)
        move(scl, 1, 1)

    for index, event in enumerate(log):
        if event.kind not in ("start", "write", "read", "stop") or not 0 <= event.byte <= 0xFF:
            raise ValueError(f"not a bus event: {event}")
        if event.clock_hz:
            quarter = max(1, round(250e6 / event.clock_hz))
        if event.kind == "start" and not busy:
            now = max(now + 2 * quarter, event.t_ns)
            move(sda, 0, 0)
            move(scl, 0, 2)
            busy = True
        elif not busy:
            if event.kind == "stop":
                continue
            raise ValueError(f"a {event.kind} at {event.t_ns} ns has no start before it")
        else:
            now = max(now, event.t_ns)
            if event.kind == "stop":
                clock_up(0)
                move(sda, 1, 2)
                busy = False
                continue
            if event.kind == "start":
                clock_up(1)
                move(sda, 0, 2)
                move(scl, 0, 2)
        more_to_read = index + 1 < len(log) and log[index + 1].kind == "read"
        ack = (event.kind != "read" or more_to_read) if event.ack is None else event.ack
        for bit in (*(event.byte >> shift & 1 for shift in range(7, -1, -1)), int(not ack)):
            clock_up(bit)
            move(scl, 0, 2)
    return sda, scl
