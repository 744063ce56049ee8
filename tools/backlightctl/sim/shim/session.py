"""Who has the foreground: the start-up scripts, a program, or the prompt."""

import contextlib
from collections.abc import Callable

from .clock import MS
from .errors import NotModelled, format_exception
from .interpreter import compile_source
from .machine import MicroPython
from .port import Port
from .program import Program
from .terminal import CTRL_C

_STOP_NS = 2_000 * MS
_SETTLE_NS = 2 * MS
_MODE_KEYS = b"\x01\x04\x05"


class Session:
    def __init__(self, port: Port) -> None:
        self._port, self._cpu, self._clock = port, port.cpu, port.clock
        self._terminal, self._files = port.parts.terminal, port.parts.drive.files
        self._program: Program | None = None
        self._line = bytearray()
        self.interpreter = port.interpreter()

    @property
    def running(self) -> bool:
        return self._program is not None and not self._program.ended

    def _launch(self, body: Callable[[], object], timeout_ns: int) -> None:
        def main() -> None:
            body()

        self._program = Program(self._cpu, main)
        self._program.resume(self._clock.now + timeout_ns, on_input=True)

    def _attempt(self, call: Callable[[], object]) -> bool:
        """Run code as the prompt does: an error is printed."""
        self._terminal.kbd_intr(CTRL_C)
        try:
            call()
        except SystemExit:
            pass
        except (Exception, KeyboardInterrupt) as error:
            self._terminal.write(format_exception(error))
            return False
        finally:
            self._terminal.kbd_intr(CTRL_C)
        return True

    def _script(self, name: str) -> bool:
        return name not in self._files or self._attempt(lambda: self.interpreter.run(self._files[name], name))

    def _renew(self) -> None:
        self._line.clear()
        self.interpreter = self._port.interpreter()

    def power_up(self, timeout_ns: int) -> None:
        self._renew()
        if not self._files.keys().isdisjoint(("boot.py", "main.py", "code.py")):
            self._launch(self._start_up, timeout_ns)

    def _start_up(self) -> None:
        port = self._port
        if isinstance(port, MicroPython):
            booted = self._script("boot.py")
            port.boot_script_ended()
            if booted or port.main_after_failed_boot:
                self._script("main.py")
            return
        for name in ("boot.py", "code.py" if "code.py" in self._files else "main.py"):
            self._script(name)
            port.soft_reset()
            self._renew()

    def restart(self, timeout_ns: int) -> None:
        """After a soft reset. CircuitPython runs boot.py only at power-up."""
        self._renew()
        if isinstance(self._port, MicroPython) and "boot.py" in self._files:
            self._launch(lambda: self._script("boot.py"), timeout_ns)

    def start(self, source: bytes, timeout_ns: int) -> None:
        self._launch(lambda: self._attempt(lambda: self.interpreter.run(source)), timeout_ns)

    def stop(self) -> None:
        """Get to the prompt with Ctrl-C, twice if need be. A program that will not end is killed."""
        for _ in range(2):
            if self._program and self.running:
                self._cpu.interrupt()
                self._program.resume(self._clock.now + _STOP_NS)
        self.kill()
        self._cpu.interrupted = False
        self._terminal.kbd_intr(CTRL_C)

    def kill(self) -> None:
        if self._program:
            self._program.kill()
            self._program = None

    def run(self, end_ns: int) -> None:
        while True:
            if self._cpu.halted:
                self._clock.advance(end_ns)
            elif self._program and self.running:
                self._program.resume(end_ns)
            else:
                self._prompt(end_ns - self._clock.now)
            if self._clock.now >= end_ns:
                return

    def settle(self) -> None:
        """Run what is due, until the foreground waits again."""
        self._clock.advance(self._clock.now)
        self._cpu.run_soft()
        if self._program and self.running:
            self._program.resume(self._clock.now + _SETTLE_NS, on_wait=True)
        else:
            self._prompt(0)

    def _prompt(self, most_ns: int) -> None:
        """One turn of the prompt, which takes single lines and has no editing."""
        terminal = self._terminal
        try:
            self._cpu.attend()
            if not terminal.typed:
                terminal.await_input(most_ns)
                return
        except KeyboardInterrupt as error:
            if error is not self._cpu.last_interrupt:  # someone pressed Ctrl-C on the host
                raise
            self._line.clear()
            return
        key = terminal.typed.pop(0)
        if key == ord("\r"):
            line, self._line = bytes(self._line), bytearray()
            terminal.write("\n")
            self._launch(lambda: self._enter(line), most_ns)
        elif key in _MODE_KEYS and not self._line:
            raise NotModelled("the raw REPL, paste mode or Ctrl-D: use exec() and soft_reset()")
        elif key >= ord(" "):
            self._line.append(key)
            terminal.write_bytes(bytes([key]))

    def _enter(self, line: bytes) -> None:
        def execute() -> None:
            source = line
            with contextlib.suppress(SyntaxError):
                compile_source(line, "<stdin>", "eval")
                source = b"if (_ := (" + line + b"\n)) is not None: print(repr(_))"
            self.interpreter.run(source)

        self._attempt(execute)
        self._terminal.write(">>> ")
