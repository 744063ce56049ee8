"""A set of options, read with checks."""

from micropython import const

from backlight.options.checks import choice, number
from backlight.options.spelling import unknown

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True


class Settings:
    """None stands for an option's default."""

    def __init__(self, owner: str, options: dict[str, Any], known: tuple[str, ...]) -> None:
        self.owner = owner
        self.options = options
        for key in sorted(options, key=str):
            if key not in known:
                raise unknown(owner + " option", key, known)

    def get(self, name: str, default: Any = None) -> Any:
        value = self.options.get(name)
        return default if value is None else value

    def number(self, name: str, default: float | None, low: float, high: float) -> Any:
        value = self.get(name, default)
        return None if value is None else number(name, value, low, high)

    def choice(self, name: str, default: Any, allowed: tuple[Any, ...]) -> Any:
        return choice(name, self.get(name, default), allowed)

    def flag(self, name: str) -> bool:
        return self.choice(name, False, (False, True))
