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
        self.leads = sum([each.leads for each in members.values()])
        """How many give a level of their own at power-up."""
        self.gated = any([each.gates for each in members.values()])
        self._started = False

    def open(self) -> None:
        for each in self.members.values():
            each.open()

    def start(self, resumed: bool) -> None:
        if not self._started:
            self._started = True
            for kind in sorted(self.members):
                each = self.members[kind]
                each.start(resumed)
                each.backlight.controller.listeners.append(each)
                ENGINE.add(each)
                each.wake()

    def status(self) -> dict[str, Any]:
        readings = {}
        for kind, each in self.members.items():
            readings[kind] = reading = each.reading()
            reading["fault"] = each.raised or each.fault
        return readings

    def close(self) -> None:
        """Their holds and caps end too."""
        for kind, each in self.members.items():
            ENGINE.remove(each)
            each.backlight.controller.forget(kind, each)
            each.close()
