"""A time in which the host may change a backlight, after which the board puts everything back.

The board does that by itself if it hears nothing for 10 s, so a lost cable or a killed program ends it too.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any, Self

from backlightctl.device import live_options
from backlightctl.device.remote import Remote
from backlightctl.errors import UserError

_RENEW_S = 2


class Trial:
    def __init__(self, remote: Remote) -> None:
        self.remote = remote

    def __enter__(self) -> Self:
        try:
            live_options.ask_newer(self.remote, "trial begin")
        except KeyboardInterrupt:
            self.__exit__(KeyboardInterrupt)
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.remote.command("trial end")
        except UserError:
            if kind is None:  # Otherwise the first trouble is the one to tell.
                raise

    def now_ms(self) -> int:
        """The board's time since the trial began. Asking keeps it going, and fails once it is over."""
        return int(self.remote.command("trial renew"))

    def wait(self, ms: float) -> None:
        """By the board's clock, since an emulated one is slow."""
        self.wait_until(self.now_ms() + ms)

    def wait_until(self, end_ms: float) -> None:
        while (left_ms := end_ms - self.now_ms()) > 0:
            time.sleep(min(left_ms / 1000, _RENEW_S))

    def command(self, line: str) -> str:
        self.now_ms()
        return self.remote.command(line)

    def configure(self, **options: Any) -> None:
        self.now_ms()
        live_options.apply(self.remote, options)

    @contextlib.contextmanager
    def kept_going(self) -> Iterator[None]:
        """While the program waits for a person, and leaves the board alone."""
        answered = threading.Event()

        def renew() -> None:
            with contextlib.suppress(UserError):  # The next command meets it again.
                while not answered.wait(_RENEW_S):
                    self.now_ms()

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        finally:
            answered.set()
            thread.join()
