"""Opens one of a file's backlights. This stands apart from the parser, which is freed first to make room."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight

TRANSIENT = True


def make(kind: type[Backlight], path: str, options: dict[str, Any]) -> Backlight:
    try:
        if "self" in options:  # It would collide with the constructor's first argument.
            raise ValueError("unknown key 'self'")
        return kind(**options)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
