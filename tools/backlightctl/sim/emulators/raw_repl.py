"""The serial half of `Board`, over any byte stream that loses nothing: the raw REPL, as mpremote uses it."""

import re
from abc import ABC, abstractmethod

from backlightctl.sim.board import BoardError

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PROMPT = b"\r\n>>> "
_WINDOW_TITLE = re.compile(rb"\x1b\]0;.*?\x1b\\")  # CircuitPython's status bar
_EXCEPTION = re.compile(r"^(\w+)(?:: ?(.*)|$)", re.MULTILINE | re.DOTALL)
_KNOCK_NS = 20_000_000
_KNOCKS_PER_INTERRUPT = 25


class RawRepl(ABC):
    """Gives `exec`, `soft_reset`, `send` and `receive`.

    A board supplies `now_ns`, `_transmit` and `_await_serial`. It calls `_received` with each byte that the
    interpreter sends, and `_restarted` when the processor is reset.
    """

    def __init__(self) -> None:
        self._unread = bytearray()  # for `receive`
        self._reply: bytearray | None = None  # takes what arrives during `exec` and `soft_reset`
        self._greeting: bytearray | None = None  # takes the banner that follows leaving the raw REPL
        self._at_raw_prompt = False
        self._restarts = 0

    @property
    @abstractmethod
    def now_ns(self) -> int: ...

    @abstractmethod
    def _transmit(self, data: bytes) -> None:
        """Queue any number of bytes for the interpreter. No time passes."""

    @abstractmethod
    def _await_serial(self, deadline_ns: int) -> None:
        """Let some time pass: at most until the deadline, and ideally only until a byte arrives."""

    def _received(self, data: bytes) -> None:
        if self._greeting is not None:
            self._greeting += data
            _, prompt, rest = self._greeting.partition(_PROMPT)
            if not prompt:
                return
            self._greeting, data = None, bytes(rest)
        (self._unread if self._reply is None else self._reply).extend(data)

    def _restarted(self) -> None:
        self._at_raw_prompt = False
        self._greeting = None
        self._restarts += 1

    def send(self, data: bytes) -> None:
        """Type on the serial line. After `exec`, this goes back to the normal prompt first.

        CircuitPython drops its variables and releases its pins whenever it leaves either kind of prompt.
        """
        if data and self._at_raw_prompt:
            self._at_raw_prompt = False
            self._greeting = bytearray()
            self._transmit(b"\x02")
        self._transmit(data)

    def receive(self) -> bytes:
        data = bytes(self._unread)
        self._unread.clear()
        return data

    def exec(self, code: str, timeout_ms: float = 10_000) -> str:
        """Run code and return what it printed. A running program gets Ctrl-C first.

        Raises BoardError, or TimeoutError with the code still running.
        """
        if re.search("[\x01-\x04]", code):
            raise ValueError("code cannot hold the raw REPL's control characters, 0x01 to 0x04")
        output, error = self._converse(code.encode() + b"\n\x04", [b"\x04", b"\x04", b">"], timeout_ms)[:2]
        if error:
            traceback = _text(error)
            found = _EXCEPTION.search(traceback.rstrip("\n"))
            kind, message = found.groups("") if found else ("Exception", traceback)
            raise BoardError(kind, message, traceback)
        return _text(output)

    def soft_reset(self) -> None:
        """Reset from the raw REPL. What boot.py prints is left for `receive`."""
        self._unread += self._converse(b"\x04", [b"soft reboot\r\n", _RAW_BANNER], 10_000)[1]

    def _converse(self, request: bytes, marks: list[bytes], timeout_ms: float) -> list[bytes]:
        """Send a request at the raw prompt, and return the reply's parts, each ended by its mark."""
        if self._reply is not None:
            raise RuntimeError("the board is already running a command")
        deadline_ns = self.now_ns + round(timeout_ms * 1e6)
        self._reply = reply = bytearray()
        try:
            if not self._at_raw_prompt:
                self._enter_raw_repl(reply, deadline_ns)
            self._at_raw_prompt = False
            self._transmit(request)
            parts = []
            for mark in [b"OK", *marks]:
                part = self._read_until(reply, mark, deadline_ns)
                if part is None:
                    raise TimeoutError(f"no reply in {timeout_ms:g} ms; last heard {bytes(reply[-200:])!r}")
                parts.append(part)
            self._at_raw_prompt = True
            self._unread += parts[0].replace(b"\r\n" + _RAW_BANNER, b"").replace(_RAW_BANNER, b"")
            return parts[1:]
        finally:
            self._unread += reply
            self._reply = None

    def _enter_raw_repl(self, reply: bytearray, deadline_ns: int) -> None:
        # Ctrl-A is repeated because a program that is ending may swallow it. Ctrl-C is repeated only
        # seldom, so as not to interrupt the program's clean-up.
        knocks = 0
        while self.now_ns < deadline_ns:
            self._transmit(b"\x01" if knocks % _KNOCKS_PER_INTERRUPT else b"\x03\x01")
            knocks += 1
            if self._read_until(reply, _RAW_BANNER, min(deadline_ns, self.now_ns + _KNOCK_NS)) is not None:
                return
        raise TimeoutError(f"no raw REPL prompt; last heard {bytes(reply[-200:])!r}")

    def _read_until(self, reply: bytearray, mark: bytes, deadline_ns: int) -> bytes | None:
        restarts = self._restarts
        while (end := reply.find(mark)) < 0:
            if self._restarts != restarts:
                raise BoardError("Reset", "the board restarted before it replied")
            if self.now_ns >= deadline_ns:
                return None
            self._await_serial(deadline_ns)
        part = bytes(reply[:end])
        del reply[: end + len(mark)]
        return part


def _text(data: bytes) -> str:
    return _WINDOW_TITLE.sub(b"", data).decode(errors="replace").replace("\r\n", "\n")
