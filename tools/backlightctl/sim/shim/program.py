"""A program that may never return, in a thread that runs only while the host waits for it."""

import threading
from collections.abc import Callable

from .clock import NEVER
from .cpu import Cpu
from .errors import PowerCut


class Program:
    def __init__(self, cpu: Cpu, body: Callable[[], None]) -> None:
        self._cpu, self._body = cpu, body
        self.ended = False
        self._failure: BaseException | None = None
        self._go, self._back = threading.Semaphore(0), threading.Semaphore(0)
        self._thread = threading.Thread(target=self._main, name="shim program", daemon=True)
        self._thread.start()

    def _main(self) -> None:
        self._go.acquire()
        try:
            self._cpu.require_power()
            self._body()
        except BaseException as error:
            self._failure = error
        self.ended = True
        self._back.release()

    def _pause(self) -> None:
        self._back.release()
        self._go.acquire()
        self._cpu.require_power()

    def resume(self, until_ns: int, *, on_input: bool = False, on_wait: bool = False) -> None:
        """Run to the end or to that time; if asked, only until it finds no input, or starts to wait."""
        cpu = self._cpu
        cpu.pause, cpu.pause_at = self._pause, until_ns
        cpu.pause_on_input, cpu.pause_on_wait = on_input, on_wait
        self._go.release()
        self._back.acquire()
        cpu.pause, cpu.pause_at = None, NEVER
        cpu.pause_on_input = cpu.pause_on_wait = False
        if self.ended:
            self._thread.join()
        if failure := self._failure:
            self._failure = None
            raise failure

    def kill(self) -> None:
        """End it as a power cut would: its `finally` clauses reach no hardware."""
        halted, self._cpu.halted = self._cpu.halted, True
        try:
            if not self.ended:
                self.resume(NEVER)
        except PowerCut:
            pass
        finally:
            self._cpu.halted = halted
