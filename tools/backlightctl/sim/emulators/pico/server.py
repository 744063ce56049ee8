"""A board's serial line on a TCP port of this machine, for `mpremote connect socket://127.0.0.1:PORT`.

On Linux and macOS, mpremote's `repl` command fails on any socket, since it wants a device's file descriptor.
`python -m rp2040py mpremote connect URL repl` runs the same mpremote with that one line mended.
"""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from backlightctl.sim.board import Board

_HOST = "127.0.0.1"  # whoever connects can run code, so never another interface
_SLICE_MS = 1
_BACKLOG_BYTES = 1 << 20  # the most that is kept for a client that does not read


class SerialServer:
    """Serves one client after another, and keeps the board running at no more than real time.

    `with` serves from a background thread, and `serve_forever` from this one. As with a closed serial port,
    what the board prints while there is no client is lost.
    """

    def __init__(self, board: Board, port: int = 0) -> None:
        if not 0 <= port <= 0xFFFF:
            raise ValueError(f"a port is 0 to 65535, not {port}")
        self._board = board
        self._listener = socket.create_server((_HOST, port))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.url = f"socket://{_HOST}:{self.port}"
        self._client: socket.socket | None = None
        self._outgoing = bytearray()
        self._turn = threading.Lock()  # taken on the way to the lock, so that nobody is starved of it
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self._serve_in_thread, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def paused(self) -> Iterator[Board]:
        """Hold the board still, to look at it or use it from another thread."""
        with self._turn:
            self._lock.acquire()
        try:
            yield self._board
        finally:
            self._lock.release()

    def serve_forever(self) -> None:
        """Serve until `close` or an exception, such as KeyboardInterrupt."""
        try:
            while not self._closing.is_set():
                due = time.monotonic() + _SLICE_MS / 1000
                with self.paused():
                    self._take_input()
                    self._board.run(_SLICE_MS)
                    self._give_output()
                time.sleep(max(0, due - time.monotonic()))
        finally:
            self._hang_up()
            self._listener.close()

    def close(self) -> None:
        """Stop serving. Raises whatever ended the background thread, such as a listener's exception."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        with self.paused():
            self._listener.close()
        error, self._error = self._error, None
        if error:
            raise error

    def _serve_in_thread(self) -> None:
        try:
            self.serve_forever()
        except Exception as error:
            self._error = error

    def _take_input(self) -> None:
        if self._client is None:
            with suppress(OSError):
                self._client = self._listener.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return
        try:
            data = self._client.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._board.send(data)
        else:
            self._hang_up()

    def _give_output(self) -> None:
        data = self._board.receive()
        if self._client is None:
            return
        self._outgoing += data
        del self._outgoing[:-_BACKLOG_BYTES]
        if self._outgoing:
            with suppress(OSError):  # a client that has gone is noticed once its last input has been read
                del self._outgoing[: self._client.send(self._outgoing)]

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
        self._outgoing.clear()


def serve(board: Board, port: int = 0) -> SerialServer:
    """Listen for clients of a board that has been booted. Port 0 picks a free one."""
    return SerialServer(board, port)
