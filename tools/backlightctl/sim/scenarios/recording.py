"""A run of lines, recorded for `backlightctl trace`."""

from collections.abc import Sequence
from dataclasses import dataclass

from backlightctl.errors import UserError
from backlightctl.sim.scenarios import script, signals
from backlightctl.sim.scenarios.display import MS, SETTLE_MS, Display
from backlightctl.waveforms import Signal

LONGEST_MS = 30_000
LEAD_MS = 10


@dataclass(frozen=True)
class Recording:
    t0_ns: int
    t1_ns: int
    lines: list[tuple[int, str, str]]
    """When each was typed, the line, and its reply."""
    pins: dict[str, Signal]
    currents: dict[str, Signal]
    levels: dict[str, Signal]


def record(display: Display, lines: Sequence[str]) -> Recording:
    """A line that no `wait` follows gets until every fade has ended, and SETTLE_MS more.

    A refused line raises UserError, unless a fault is present: the refusal may then be what is to be seen.
    """
    t0_ns = display.now_ns
    display.run(LEAD_MS)

    def left_ms() -> float:
        return max(LONGEST_MS - (display.now_ns - t0_ns) / MS, 0)

    done = []
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        t_ns = display.now_ns
        try:
            reply = script.obey(display, line, left_ms())
            if reply.startswith("error:") and not any(
                panel.model.faults for panel in display.panels.values()
            ):
                raise UserError(reply.removeprefix("error: "))
            if not script.is_wait(line) and not script.is_wait(following):
                script.wait(display, None, left_ms())
                script.wait(display, SETTLE_MS, left_ms())
        except UserError as error:
            raise UserError(f"{line[:40]!r}: {error}") from None
        done.append((t_ns, line, reply))
    currents = signals.currents(display, t0_ns)
    return Recording(t0_ns, display.now_ns, done, signals.pins(display), currents, signals.levels(display))
