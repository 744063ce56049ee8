"""The interpreter's side of time: what calls cost, sleeps, callbacks and Ctrl-C."""

from collections import deque
from collections.abc import Callable
from typing import Any

from .clock import MS, NEVER, US, Clock
from .errors import Overrun, PowerCut, format_exception

Callback = Callable[[Any], object]

QUEUE_DEPTH = 8


class Cpu:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.access_ns = US
        self.ticks_offset = 0  # from pin time to the firmware's time, in ns
        self.errors: list[BaseException] = []
        self.report: Callable[[str], object] = len  # prints on the serial line
        self.queue: deque[tuple[Callback, Any]] = deque()
        self.in_soft = False
        self.locked = False  # the scheduler's lock
        self.interrupted = False
        self.last_interrupt: KeyboardInterrupt | None = None
        self.halted = True
        self.overrun_at = NEVER
        # Set only while a program's thread runs: how and when it hands control back to the host.
        self.pause: Callable[[], None] | None = None
        self.pause_at = NEVER
        self.pause_on_input = False
        self.pause_on_wait = False

    def reset(self) -> None:
        self.queue.clear()
        self.interrupted = self.locked = self.clock.masked = False

    @property
    def uptime_ns(self) -> int:
        return self.clock.now + self.ticks_offset

    @property
    def in_callback(self) -> bool:
        return self.in_soft or self.clock.serving

    def require_power(self) -> None:
        if self.halted:
            raise PowerCut("the board has no power: boot() it")

    def touch(self) -> None:
        """Pay for one hardware access, then do what the interpreter does between bytecodes."""
        clock = self.clock
        t = clock.now + self.access_ns
        if t < clock.next and not clock.requests:
            clock.now = t
        else:
            clock.advance(t)
        if self.queue or self.interrupted or self.halted or t >= self.pause_at or t >= self.overrun_at:
            self.attend()

    def attend(self) -> None:
        clock = self.clock
        self.require_power()
        self._check_overrun()
        if self.in_callback or clock.masked:
            return
        self.run_soft()
        if self.pause and clock.now >= self.pause_at:
            self.pause()
        if self.interrupted:
            self.interrupted = False
            self.last_interrupt = KeyboardInterrupt()
            raise self.last_interrupt

    def _check_overrun(self) -> None:
        if self.clock.now >= self.overrun_at:
            self.overrun_at = self.clock.now + 1000 * MS  # time for `finally` clauses
            raise Overrun("the code did not end in time")

    def busy(self, ns: int) -> None:
        """A call into the runtime: only hard callbacks run."""
        self.clock.advance(self.clock.now + ns)

    def stall(self, ns: int) -> None:
        """Interrupts off."""
        clock = self.clock
        masked, clock.masked = clock.masked, True
        try:
            clock.advance(clock.now + ns)
        finally:
            clock.masked = masked
        clock.advance(clock.now)

    def wait(self, most_ns: int = NEVER) -> None:
        """Wait for an interrupt. It may return early, so callers loop."""
        clock = self.clock
        end = min(clock.now + most_ns, self.overrun_at)
        if not (self.in_callback or clock.masked):
            if self.interrupted or (self.queue and not self.locked):
                end = clock.now
            elif self.pause and self.pause_on_wait:
                self.pause()
                end = clock.now
            end = min(end, self.pause_at)
        if end >= NEVER:
            end = clock.now + 1000 * MS
        clock.advance(end, until_interrupt=True)
        self.attend()

    def sleep(self, ns: int) -> None:
        end = self.uptime_ns + ns
        self.touch()
        while (left := end - self.uptime_ns) > 0:
            self.wait(left)

    def found_no_input(self) -> None:
        if self.pause_on_input:
            self.pause_at = self.clock.now

    def interrupt(self) -> None:
        self.interrupted = True
        self.clock.wake()

    def schedule(self, callback: Callback, argument: Any) -> bool:
        """Queue a soft callback. A full queue loses it."""
        if len(self.queue) >= QUEUE_DEPTH:
            return False
        self.queue.append((callback, argument))
        return True

    def run_soft(self) -> None:
        """Run what is queued now. Later arrivals wait, so that slow callbacks cannot starve the host."""
        if self.in_callback or self.locked or self.clock.masked:
            return
        self.in_soft = True
        try:
            for _ in range(len(self.queue)):
                self.call(*self.queue.popleft())
        finally:
            self.in_soft = False

    def call(self, callback: Callback, argument: Any, heading: str = "") -> bool:
        """Run a callback. If it raises, record and print the error and return False."""
        try:
            callback(argument)
        except (Exception, SystemExit) as error:
            self.errors.append(error)
            self.report(heading + format_exception(error))
            return False
        return True


class Irq:
    """A peripheral's Python handler. A hard one that raises is turned off for good."""

    def __init__(self, cpu: Cpu, parent: object, handler: Callback | None, hard: bool) -> None:
        self._cpu, self._parent, self._handler, self._hard = cpu, parent, handler, hard

    def fire(self) -> None:
        if self._handler is None:
            return
        if not self._hard:
            self._cpu.schedule(self._handler, self._parent)
        elif not self._cpu.call(self._handler, self._parent, "Uncaught exception in IRQ callback handler\n"):
            self._handler = None
