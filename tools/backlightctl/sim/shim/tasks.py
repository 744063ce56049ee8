"""A small `asyncio` on the virtual clock."""

import heapq
import itertools
import types
from collections.abc import Coroutine, Generator
from typing import Any

from .clock import MS
from .cpu import Cpu
from .errors import format_exception
from .interpreter import module

Job = Coroutine[Any, Any, Any]


class CancelledError(BaseException):
    pass


class Task:
    def __init__(self, loop: "Loop", job: Job) -> None:
        self.loop, self.job = loop, job
        self.ended = self.cancelled = False
        self.result: Any = None
        self.error: BaseException | None = None
        self.waiters: list[Task] = []
        self.turn = -1  # its latest entry in the loop's queue

    def done(self) -> bool:
        return self.ended

    def cancel(self) -> bool:
        if not self.ended:
            self.cancelled = True
            self.loop.ready(self)
        return not self.ended

    def __await__(self) -> Generator[Any, None, Any]:
        while not self.ended:
            yield [self]
        if self.error:
            raise self.error
        return self.result


class Loop:
    """A job yields the nanoseconds that it sleeps for, or a list of tasks whose end wakes it."""

    def __init__(self, cpu: Cpu) -> None:
        self._cpu = cpu
        self._queue: list[tuple[int, int, Task]] = []
        self._turns = itertools.count()

    def ready(self, task: Task, delay_ns: int = 0) -> None:
        task.turn = next(self._turns)
        heapq.heappush(self._queue, (self._cpu.uptime_ns + delay_ns, task.turn, task))

    def create_task(self, job: Job) -> Task:
        task = Task(self, job)
        self.ready(task)
        return task

    @types.coroutine
    def gather(self, *jobs: Job | Task) -> Generator[Any, None, list[Any]]:
        tasks = [job if isinstance(job, Task) else self.create_task(job) for job in jobs]
        while True:
            for task in tasks:
                if task.error:
                    raise task.error
            if all(task.ended for task in tasks):
                return [task.result for task in tasks]
            yield [task for task in tasks if not task.ended]

    def run(self, job: Job) -> Any:
        main = self.create_task(job)
        while self._queue and not main.ended:
            due, turn, task = heapq.heappop(self._queue)
            if turn == task.turn and not task.ended:
                self._cpu.sleep(due - self._cpu.uptime_ns)
                self._step(task, main)
        if main.error:
            raise main.error
        return main.result

    def _step(self, task: Task, main: Task) -> None:
        cancelled, task.cancelled = task.cancelled, False
        try:
            wanted = task.job.throw(CancelledError()) if cancelled else task.job.send(None)
        except StopIteration as stop:
            task.result = stop.value
        except (Exception, CancelledError) as error:
            task.error = error
            if isinstance(error, Exception) and task is not main and not task.waiters:
                self._cpu.errors.append(error)
                self._cpu.report("Task exception wasn't retrieved\n" + format_exception(error))
        else:
            if isinstance(wanted, int):
                self.ready(task, wanted)
            else:
                for other in wanted:
                    other.waiters.append(task)
            return
        task.ended = True
        for waiter in task.waiters:
            if not any(entry[1] == waiter.turn for entry in self._queue):
                self.ready(waiter)


@types.coroutine
def _sleep_ms(ms: int) -> Generator[int, None, None]:
    yield max(0, ms) * MS


def asyncio_module(cpu: Cpu) -> Any:
    loop = Loop(cpu)
    return module(
        "asyncio",
        run=loop.run,
        create_task=loop.create_task,
        gather=loop.gather,
        sleep=lambda seconds: _sleep_ms(int(seconds * 1000)),
        sleep_ms=_sleep_ms,
        CancelledError=CancelledError,
    )
