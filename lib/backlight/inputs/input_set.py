"""A backlight's inputs, opened, polled and closed together."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.inputs.input import Input


class InputSet:
    def __init__(self, members: dict[str, Input]) -> None:
        self.members = members
        self.leads = any(each.LEADS for each in members.values())
        self._started = False

    def open(self) -> None:
        for each in self.members.values():
            each.open()

    def start(self, resumed: bool) -> None:
        if not self._started:
            self._started = True
            for kind in sorted(self.members):
                each = self.members[kind]
                try:
                    each.start(resumed)
                except OSError as error:  # A chip that does not answer may come back.
                    each.raised = str(error)
                each.set_polling(True)

    def poll(self) -> None:
        """Where no timer does it."""
        for each in self.members.values():
            port = each.port
            if not port.BACKGROUND and each.poll_ms and port.since(each.polled) >= each.poll_ms:
                each.polled = port.ticks_ms()
                each.tick(None)

    def status(self) -> dict[str, Any]:
        readings = {}
        for kind, each in self.members.items():
            readings[kind] = reading = each.reading()
            reading["fault"] = each.raised or each.fault
        return readings

    def close(self) -> None:
        for each in self.members.values():
            each.set_polling(False)
            each.close()
