"""Output to a pipe whose reader has gone, as in `backlightctl selftest | head -1`.

It is dropped, and the command runs to its end, so that no board or file is left half done. A command that has
no end is stopped as Ctrl-C would stop it.
"""

import errno
import io
import sys
from typing import Any, TextIO


class Output:
    def __init__(self, stop: bool) -> None:
        self.stop = stop
        """Whether losing the reader is to interrupt the command."""
        self.stopped = False


class _Pipe(io.FileIO):
    def __init__(self, descriptor: int, output: Output) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._output = output

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is how Windows says it.
                raise
        if self._output.stop and not self._output.stopped:
            self._output.stopped = True
            raise KeyboardInterrupt
        return len(data)


def guard(stop: bool) -> Output:
    """Replace the process's own stdout and stderr, unless they are terminals."""
    output = Output(stop)
    sys.stdout = _guarded(sys.stdout, sys.__stdout__, output)
    sys.stderr = _guarded(sys.stderr, sys.__stderr__, Output(stop=False))
    return output


def _guarded(stream: TextIO, own: io.TextIOWrapper | None, output: Output) -> TextIO:
    if own is None or stream is not own or own.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(own.fileno(), output))
    return io.TextIOWrapper(pipe, own.encoding, own.errors, line_buffering=True)
