"""A backlight's inputs, opened, started and closed together."""

from micropython import const

from backlight.engine import ENGINE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.inputs.input import Input


class InputSet:
    def __init__(self, members: dict[str, Input]) -> None:
        self.members = members
        self._started = False
        self._count()

    def _count(self) -> None:
        acting = [each for each in self.members.values() if each.enabled]
        self.leads = sum([each.leads for each in acting])
        """How many give a level of their own at power-up."""
        self.gated = any([each.gates for each in acting])

    def open(self) -> None:
        for each in self.members.values():
            each.open()

    def start(self, resumed: bool) -> None:
        is_first, self._started = not self._started, True
        for kind in sorted(self.members):
            if is_first:
                self.members[kind].start(resumed)
                self._run(self.members[kind])
            else:
                self.members[kind].restored(resumed)

    def _run(self, each: Input) -> None:
        each.backlight.controller.listeners.append(each)
        ENGINE.add(each)
        each.wake()

    def replace(self, kind: str, new: Input) -> None:
        """Call this inside the engine, so that the light shows nothing of the moment between the two."""
        old = self.members[kind]
        self._close(kind, old)
        self.members[kind] = new
        self._count()
        new.open()
        if self._started:
            new.take_over(old)
            self._run(new)

    def retuned(self) -> None:
        for each in self.members.values() if self._started else ():
            each.retuned()

    def status(self) -> dict[str, Any]:
        readings = {}
        for kind, each in self.members.items():
            readings[kind] = reading = each.reading()
            reading["fault"] = each.raised or each.fault
        return readings

    def close(self) -> None:
        for kind, each in self.members.items():
            self._close(kind, each)

    def _close(self, kind: str, each: Input) -> None:
        """Its hold and its cap end too."""
        ENGINE.remove(each)
        each.backlight.controller.forget(kind, each)
        each.close()
