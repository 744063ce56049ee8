"""The shim's own failures, and errors in the form that the boards give them."""

import traceback

from backlightctl.sim.board import BoardError

ERRNO = {
    "EPERM": 1,
    "ENOENT": 2,
    "EIO": 5,
    "EBADF": 9,
    "EAGAIN": 11,
    "ENOMEM": 12,
    "EACCES": 13,
    "EEXIST": 17,
    "ENODEV": 19,
    "EISDIR": 21,
    "EINVAL": 22,
    "ETIMEDOUT": 110,
}
"""What the `errno` module holds. The ports raise a few more codes that it does not name."""

_UNNAMED = {"EBUSY": 16, "EROFS": 30}


class ShimStop(BaseException):
    """Ends whatever the board is doing. No `except Exception` in the firmware can hide it."""


class NotModelled(ShimStop):
    """The firmware used a register or a feature that the shim does not have."""

    def __init__(self, what: str) -> None:
        super().__init__(f"the shim does not model {what}")


class PowerCut(ShimStop):
    """The board has no power. `boot()` brings it back."""


class Overrun(ShimStop):
    """Code on the board went on past the time that the host gave it."""


def os_error(name: str, number: int | None = None) -> OSError:
    """A plain OSError with the code as its only argument; CPython would pick a subclass."""
    error = OSError(number or ERRNO.get(name) or _UNNAMED[name])
    error.errno, error.strerror = error.args[0], name
    return error


def format_exception(error: BaseException) -> str:
    """A traceback in the boards' layout, with the host's frames left out."""
    lines = ["Traceback (most recent call last):"]
    for frame, line in traceback.walk_tb(error.__traceback__):
        if "const" in frame.f_builtins:
            lines.append(f'  File "{frame.f_code.co_filename}", line {line}, in {frame.f_code.co_name}')
    return "\n".join([*lines, f"{type(error).__name__}: {error}", ""])


def board_error(error: BaseException) -> BoardError:
    return BoardError(type(error).__name__, str(error), format_exception(error))
