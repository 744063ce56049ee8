"""Keeps a callback out of code that it has interrupted."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any


class Guard:
    """Carries out one order at a time, inside the generator `work`.

    A flag could be left set by Ctrl-C. A generator cannot be left running, and refuses to be entered twice.
    """

    def __init__(self) -> None:
        self._worker = self.work()

    def work(self) -> Generator[None, Any, None]:
        """Takes orders for ever, and ignores None."""
        raise NotImplementedError

    def is_busy(self) -> bool:
        """Whether the caller is part of an order, or has interrupted one."""
        try:
            next(self._worker)
        except ValueError:
            return True
        except StopIteration:  # The last order raised.
            self._worker = self.work()
            next(self._worker)
        return False

    def run(self, order: object = 0) -> bool:
        """False if it is busy, and so has not taken the order."""
        if self.is_busy():
            return False
        self._worker.send(order)
        return True
