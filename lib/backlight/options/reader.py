"""Reads a set of options with checks, and notes the value that each then has."""

from micropython import const

from backlight.options.checks import choice, number, unknown

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

TRANSIENT = True


class Reader:
    """None stands for an option's default."""

    def __init__(self, owner: str, options: dict[str, Any], known: tuple[str, ...]) -> None:
        self.owner = owner
        self.options = options
        self.in_force: dict[str, Any] = {key: options.get(key) for key in known}
        for key in sorted(options, key=str):
            if key not in known:
                raise unknown(owner + " option", key, known)

    def get(self, name: str, default: Any = None) -> Any:
        value = self.options.get(name)
        return default if value is None else value

    def note(self, name: str, value: Any) -> Any:
        self.in_force[name] = value
        return value

    def number(self, name: str, default: float | None, low: float, high: float) -> Any:
        value = self.get(name, default)
        return self.note(name, None if value is None else number(name, value, low, high))

    def choice(self, name: str, default: Any, allowed: tuple[Any, ...]) -> Any:
        return self.note(name, choice(name, self.get(name, default), allowed))

    def flag(self, name: str) -> bool:
        return self.choice(name, False, (False, True))
