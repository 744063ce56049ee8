"""CircuitPython never calls a class's `__setattr__`, so there each option's name is watched by a property."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    Check = Callable[[Any, str], None]


def _watcher(name: str, check: Check) -> property:
    def assign(backlight: Any, value: Any) -> None:
        check(backlight, name)
        setattr(backlight, "own_" + name, value)

    return property(lambda backlight: getattr(backlight, "own_" + name), assign)


def watch(kind: type, names: Iterable[str], check: Check) -> None:
    for name in names:
        if not hasattr(kind, name):
            setattr(kind, name, _watcher(name, check))
