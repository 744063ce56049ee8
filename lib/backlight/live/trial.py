"""A time in which a host may try levels and options, which ends with everything as it was.

Loaded on first use. It ends by itself once the host falls silent, since the cable may have come out.
"""

from micropython import const

from backlight.engine import ENGINE, Task
from backlight.loading import free_transient, load_extra
from backlight.ports.choice import port
from backlight.request import Request
from backlight.storage.choice import store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from backlight.api import Backlight

_SILENCE_MS = const(10_000)
_LOOK_MS = const(250)
_PROTECTIVE = ("thermal",)  # The inputs that go on working.


class Trial(Task):
    """The task only watches the time. Ending loads modules, so that waits for the prompt, or for `poll`."""

    def __init__(self, backlight: Backlight) -> None:
        super().__init__()
        self._backlight = backlight
        self._changes = dict(backlight.settings.changes)
        self._request = backlight.controller.latest()
        self._last_lit = backlight.controller.intent.last_lit
        self._began = self._heard = port.ticks_ms()

    def begin(self) -> None:
        backlight = self._backlight
        changing, changes = load_extra("live.changing"), dict(self._changes)
        for kind in backlight.inputs.members if backlight.inputs else ():
            if kind not in _PROTECTIVE:
                changes[kind + ".enabled"] = False
        backlight.trial = self
        ENGINE.add(self)
        self.wake()
        self._carry_out(lambda: changing.put_in_force(backlight, changes))

    def _carry_out(self, change: Callable[[], None]) -> None:
        try:
            ENGINE.together(change)
            self._backlight.controller.obey(True)
        except OSError:
            pass  # The change stands though the chip does not answer, which the status tells.
        finally:
            free_transient()

    def renew(self) -> int:
        """Returns the milliseconds since it began."""
        self._heard = port.ticks_ms()
        self._backlight.put_off_saves(_SILENCE_MS + 4 * _LOOK_MS)
        return port.since(self._began)

    def _is_abandoned(self) -> bool:
        return self._backlight.trial is self and port.since(self._heard) > _SILENCE_MS

    def run(self) -> int:
        if self._is_abandoned():
            store.at_prompt(self.poll)
        return _LOOK_MS

    def poll(self) -> None:
        if self._is_abandoned():
            self.end()

    def end(self) -> None:
        """The level and the options go back in one step, since either alone could be a flash."""
        backlight = self._backlight
        if not backlight.closed:
            self._carry_out(self._put_back)
        backlight.trial = None
        ENGINE.remove(self)

    def _put_back(self) -> None:
        controller, request = self._backlight.controller, self._request
        controller.accept_now(Request(request.end, 0, request.source, request.sequence))
        controller.intent.last_lit = self._last_lit
        load_extra("live.changing").put_in_force(self._backlight, self._changes)


def command(backlight: Backlight, word: str) -> int:
    """The console's `trial`. Returns the milliseconds since it began."""
    if word not in ("begin", "renew", "end"):
        raise ValueError("usage: trial begin|renew|end")
    backlight.controller.check_idle()
    if word == "begin":
        if backlight.trial:
            backlight.trial.end()
        Trial(backlight).begin()
    trial = backlight.trial
    if not trial:
        raise ValueError("the board heard nothing for 10 s, or was reset, and has put everything back")
    ms = trial.renew()
    if word == "end":
        trial.end()
    return ms
