"""The serial line, and what the firmware sees of it: stdin, stdout, `select` and `os.dupterm`."""

import contextlib
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from .clock import MS, NEVER
from .cpu import Cpu
from .errors import NotModelled, format_exception

CTRL_C = 3
POLLIN, POLLOUT = 1, 4
_IOCTL_POLL = 3
_USB_BUFFER = 256
_USB_TIMEOUT_NS = 500 * MS

USB = object()
"""Stands for the USB serial port in a dupterm slot."""


class IOBase:
    """The base of streams written in Python."""


class Terminal:
    def __init__(self, cpu: Cpu) -> None:
        self.cpu = cpu
        self.typed = bytearray()
        self.output = bytearray()
        self.held: bytearray | None = None
        """While the host has the port open and does not read: what waits in the board's USB buffer."""
        self.interrupt_char = CTRL_C
        self._slots: list[Any] = []
        self._needs_usb = self._systick = False
        self.stdin = _stream(
            read=self._read_text,
            readinto=self._read_into,
            readline=self._readline,
            buffer=_stream(read=self.read),
        )
        self.stdout = _stream(write=self.write, buffer=_stream(write=self.write_bytes))
        cpu.report = self.write

    def reset(self, slots: list[Any], *, systick: bool) -> None:
        """With `systick` (STM32) waits end each millisecond, and streams are read with the scheduler free."""
        self._slots, self._needs_usb, self._systick = slots, USB in slots, systick
        self.interrupt_char = CTRL_C

    def send(self, data: bytes) -> None:
        for byte in data:
            if byte == self.interrupt_char:
                self.typed.clear()
                self.cpu.interrupt()
            else:
                self.typed.append(byte)
        self.cpu.clock.wake()

    def kbd_intr(self, char: int) -> None:
        self.interrupt_char = char

    def set_reading(self, reading: bool) -> None:
        if reading:
            self.output += self.held or b""
        self.held = None if reading else self.held or bytearray()

    def usb_has_room(self) -> bool:
        self.cpu.touch()
        return len(self.held or b"") < _USB_BUFFER

    def writable(self) -> bool:
        """As `select` asks. On an STM32 it is enough that the UART is."""
        return self.usb_has_room() or self._systick

    def write(self, text: str | bytes, start: int = 0, count: int | None = None) -> int:
        data = (text.encode() if isinstance(text, str) else bytes(text))[start:][:count]
        self.write_bytes(data.replace(b"\n", b"\r\n"))
        return len(data)

    def write_bytes(self, data: bytes, start: int = 0, count: int | None = None) -> int:
        data = data[start:][:count]
        self.cpu.require_power()
        if USB in self._slots or not self._needs_usb:
            self._transmit(data)
        for index, stream in self._streams():
            try:
                stream.write(bytearray(data))
            except Exception as error:
                self._drop(index, "write", error)
        return len(data)

    def _transmit(self, data: bytes) -> None:
        """What does not fit is lost after a wait. That is the least harm that any port does."""
        if self.held is None:
            self.output += data
            return
        room = _USB_BUFFER - len(self.held)
        self.held += data[:room]
        if len(data) > room:
            self.cpu.sleep(_USB_TIMEOUT_NS)

    def dupterm(self, stream: Any, index: int = 0) -> Any:
        if not 0 <= index < len(self._slots):
            raise ValueError("invalid dupterm index")
        if not (stream is None or stream is USB or isinstance(stream, IOBase)):
            raise OSError("stream operation not supported")
        previous, self._slots[index] = self._slots[index], stream
        return previous

    def _streams(self) -> list[tuple[int, Any]]:
        return [(index, stream) for index, stream in enumerate(self._slots) if isinstance(stream, IOBase)]

    def _drop(self, index: int, method: str, error: BaseException) -> None:
        self._slots[index] = None
        self.cpu.errors.append(error)
        self.write(f"dupterm: Exception in {method}() method, deactivating: {format_exception(error)}")

    def poll_streams(self) -> None:
        cpu = self.cpu
        for index, stream in self._streams():
            byte = bytearray(1)
            locked, cpu.locked = cpu.locked, cpu.locked or not self._systick
            try:
                count = stream.readinto(byte)
                if count == 0:
                    self._slots[index] = None
                    self.write("dupterm: EOF received, deactivating\n")
                elif count is not None:
                    self.send(bytes(byte))
            except (Exception, KeyboardInterrupt) as error:
                self._drop(index, "read", error)
            finally:
                cpu.locked = locked

    def await_input(self, most_ns: int = NEVER) -> None:
        """One turn of the port's wait for a character."""
        end = self.cpu.clock.now + most_ns
        self.poll_streams()
        if not self.typed:
            left = end - self.cpu.clock.now
            self.cpu.wait(min(left, MS) if self._systick and self._streams() else left)

    def available(self) -> int:
        if not self.typed:
            self.cpu.found_no_input()
        self.cpu.touch()
        return len(self.typed)

    def readable(self) -> bool:
        """As `select` asks: the streams' `ioctl` counts too, and its errors are ignored."""
        ready = False
        for _, stream in self._streams():
            with contextlib.suppress(Exception):
                flags = stream.ioctl(_IOCTL_POLL, POLLIN)
                ready |= flags > 0 and bool(flags & POLLIN)
        return self.available() > 0 or ready

    def _read_into(self, buffer: bytearray) -> int:
        """The text stream's bytes, undecoded: a carriage return arrives as a newline."""
        buffer[:] = self.read(len(buffer)).replace(b"\r", b"\n")
        return len(buffer)

    def read(self, count: int) -> bytes:
        data = bytearray()
        self.cpu.touch()
        while len(data) < count:
            if self.typed:
                data.append(self.typed.pop(0))
            else:
                self.cpu.found_no_input()
                self.await_input()
        return bytes(data)

    def _read_text(self, count: int) -> str:
        """Counts characters: a UTF-8 lead byte waits for its followers. CR becomes LF."""
        data = b""
        for _ in range(count):
            data += self.read(1)
            data += self.read(sum(data[-1] >= lead for lead in (0xC0, 0xE0, 0xF0)))
        return data.replace(b"\r", b"\n").decode()

    def _readline(self) -> str:
        line = ""
        while not line.endswith("\n"):
            line += self._read_text(1)
        return line


def _stream(**methods: Any) -> Any:
    return SimpleNamespace(**methods)


class UsbVcp:
    """`pyb.USB_VCP()`, as far as asking about it goes."""

    def isconnected(self) -> bool:
        return True


class Poll:
    """`select.poll()`, for one end of the serial line."""

    def __init__(self, terminal: Terminal) -> None:
        self._terminal = terminal
        self._is_ready: Callable[[], bool] = lambda: False

    def register(self, stream: Any, mask: int = POLLIN | POLLOUT) -> None:
        terminal = self._terminal
        if mask == POLLIN and (stream is terminal.stdin or stream is terminal.stdin.buffer):
            self._is_ready = terminal.readable
        elif mask == POLLOUT and stream is terminal.stdout:
            self._is_ready = terminal.writable
        elif mask == POLLOUT and isinstance(stream, UsbVcp):
            self._is_ready = terminal.usb_has_room
        else:
            raise NotModelled("polling anything but stdin for POLLIN, or stdout or USB_VCP for POLLOUT")
        self._event = stream, mask

    def unregister(self, stream: Any) -> None:
        self._is_ready = lambda: False

    def poll(self, timeout: int = -1) -> list[tuple[Any, int]]:
        cpu = self._terminal.cpu
        end = NEVER if timeout < 0 else cpu.uptime_ns + timeout * MS
        while not self._is_ready():
            if cpu.uptime_ns >= end:
                return []
            cpu.wait(end - cpu.uptime_ns)
        return [self._event]

    def ipoll(self, timeout: int = -1, flags: int = 0) -> Iterator[tuple[Any, int]]:
        return iter(self.poll(timeout))
