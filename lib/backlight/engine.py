"""Runs whatever is due: controllers, inputs and saves. Its timer, every call and `poll` all go this way."""

from micropython import const

from backlight.guard import Guard
from backlight.ports.choice import port

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

_TICKS_MASK = const((1 << 29) - 1)  # Every port's ticks have this many bits at least.
_RETRY_MS = const(20)  # After an exception has cut a task short.
_WOKEN_MS = const(5)  # The timer serves a woken task by then, if no call does.
_TICK_MS = const(1)  # After this long, a tick leaves the other tasks to the next.
_DUE = const(-1)


class Task:
    """Something with work to do from time to time. It never sleeps, and is safe to run early or again."""

    def __init__(self) -> None:
        self.woken = False
        self.ran_at = self.wait_ms = 0

    def run(self) -> int:
        """Returns the milliseconds until it wants to run again, or 0 to wait for `wake`."""
        raise NotImplementedError

    def failed(self, error: BaseException) -> int:
        """`run` has raised this. Returns as `run` does, or raises it on to whoever is running the engine."""
        raise error

    def left_ms(self, now: int) -> int:
        """The time until it is due; _DUE if it is, and 0 if only `wake` will make it so."""
        if self.woken:
            return _DUE
        if not self.wait_ms:
            return 0
        left_ms = self.wait_ms - (now - self.ran_at & _TICKS_MASK)
        return left_ms if left_ms > 0 else _DUE

    def wake(self) -> None:
        """Make it due."""
        ENGINE.wake(self)


class Engine(Guard):
    """`run()` runs what is due. It is False if the caller is a task, or has interrupted one."""

    def __init__(self) -> None:
        super().__init__()
        self._tasks: list[Task] = []
        self._woken = False
        self._began = self._most_ms = 0
        self._tick_ms: int | None = 0
        self.tick = self._tick  # Bound now, since a hard interrupt has no memory to do it with.
        self._tick_every = port.ticker(self.tick)

    def add(self, task: Task) -> None:
        """Tasks that are due together run in the order in which they were added."""
        if not self.has(task):
            self._tasks = self._tasks + [task]

    def has(self, task: Task) -> bool:
        return task in self._tasks

    def remove(self, task: Task) -> None:
        task.woken, task.wait_ms = False, 0
        self._tasks = [each for each in self._tasks if each is not task]

    def wake(self, task: Task) -> None:
        task.woken = self._woken = True
        self._set_timer(_WOKEN_MS)

    def wake_from_interrupt(self, task: Task) -> None:
        """An idle interpreter runs one queued callback at each interrupt, so any older tick must serve."""
        task.woken = self._woken = True
        port.soon(self.tick)

    def together(self, action: Callable[[], object]) -> None:
        """No task runs during this action, so the calls in it only post their requests."""
        if not self.run(action):
            action()

    def has_time(self) -> bool:
        """Whether the run under way may take on more work."""
        return not self._most_ms or port.since(self._began) < self._most_ms

    def _tick(self, _: object) -> None:
        self.run(_TICK_MS)

    def work(self) -> Generator[None, Any, None]:
        """Each order is an action, or a number: run what is due, for so many ms at most. 0 is no limit."""
        while True:
            order = yield
            if order is None:
                continue
            if callable(order):
                order()
                continue
            now, next_ms = port.ticks_ms(), _RETRY_MS
            self._began, self._most_ms = now, order
            try:
                in_time = self._woken = True
                while self._woken and in_time:  # One task may wake another.
                    self._woken, soonest_ms = False, 0
                    for task in self._tasks:
                        left_ms = task.left_ms(now)
                        if left_ms == _DUE and in_time:
                            task.woken, task.ran_at, task.wait_ms = False, now, _RETRY_MS
                            try:
                                task.wait_ms = left_ms = task.run()
                            except BaseException as error:
                                task.wait_ms = left_ms = task.failed(error)
                            in_time = self.has_time()
                        if left_ms and (left_ms < soonest_ms or not soonest_ms):
                            soonest_ms = left_ms
                next_ms = 1 if soonest_ms == _DUE else soonest_ms
            finally:
                self._set_timer(next_ms)
                if self._woken:
                    self._set_timer(1)

    def _set_timer(self, ms: int) -> None:
        """The timer repeats, so a tick that is lost or cut short is followed by another."""
        if ms != self._tick_ms:
            self._tick_ms = None  # Unknown, should the next line be cut short.
            self._tick_every(ms)
            self._tick_ms = ms


ENGINE = Engine()
