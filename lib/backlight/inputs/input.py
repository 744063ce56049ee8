"""What every input does unless it says otherwise."""

from micropython import const

from backlight.engine import ENGINE, Task
from backlight.request import CALL, HAND, Request, Source

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section


class Input(Task):
    """A constructor checks its options and claims its pins, and touches no hardware. An input knows no chip.

    It has four ways to act on the light. A knob makes public calls, through `by_hand`. What gives a level of
    its own uses `steer`. A rule uses `cap`, or `hold` after `add_hold`. None acts while it is disabled.

    Its module's name is its kind. `NEEDS` in that module names the ports' optional modules that it uses, for
    the build to install.
    """

    OPTIONS: tuple[str, ...] = ()
    """Every key of its section, pins too."""
    KIND = HAND
    """Who its requests come from. That matters only if it makes any."""
    SAVED = True
    """Whether its levels are saved automatically."""
    CLICKS = False
    """Whether its first move, on a panel that `idle` holds dark, only wakes that."""
    POLL_MS = 20

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__()
        self.backlight = backlight
        self.port = section.port
        self.pins = section.pins
        self.name = section.owner
        self.roles = section.roles
        self.options = section.in_force
        self.enabled: bool = section.choice("enabled", True, (False, True))
        """A disabled input keeps its pins and its reading, and does nothing to the light."""
        self.source = Source(self.KIND, self.SAVED)
        self.poll_ms = self.POLL_MS
        """How long after one poll the next comes. With 0, only `wake` or `poll_soon` brings one."""
        self.leads = False
        """Whether its first reading, and not `restore`, gives the light at power-up."""
        self.gates = False
        """Whether the panel must go dark while nothing runs it, as in a soft reset."""
        self.fault: str | None = None
        """A fault that the input itself reports."""
        self.raised: str | None = None
        """What the last poll raised."""

    def open(self) -> None:
        """Take the hardware, and move no light."""

    def start(self, resumed: bool) -> None:
        """This runs before the first light, and the first poll after it. So a rule must first act here.

        `resumed` says that the level came through a soft reset.
        """

    def restored(self, resumed: bool) -> None:
        """A program has called `restore`, some time after `start`."""

    def take_over(self, old: Any) -> None:
        """In place of `start`, where this replaces an input of its kind whose options have changed."""
        self.source = old.source
        self.start(True)

    def retuned(self) -> None:
        """The backlight's curve or limits have changed. The light follows once this returns."""

    def poll(self) -> None:
        """The engine runs this. It never sleeps."""

    def notice(self, request: Request) -> None:
        """A new request is in force: its own, or another's."""

    def reading(self) -> dict[str, Any]:
        """For the status."""
        return {}

    def close(self) -> None:
        """Give the hardware back. Safe to repeat, and after `open` has failed."""

    def saved_level(self) -> Any:
        """The backlight's, which it has from `start` on."""
        return self.backlight.saved

    def by_hand(self, call: Callable[..., None], *arguments: Any) -> None:
        """Make one of the backlight's public calls, in this input's name."""
        controller = self.backlight.controller
        if not self.enabled or (self.CLICKS and controller.stir(True)):
            return
        controller.hand = self.source
        try:
            call(*arguments)
        finally:
            controller.hand = CALL

    def steer(self, percent: float, ms: int) -> None:
        if self.enabled:
            self.backlight.controller.accept_now(Request(percent, ms, self.source))

    def cap(self, percent: float, ms: int = 0) -> None:
        """As the controller's `cap`. Call it only with a change."""
        if self.enabled:
            self.backlight.controller.cap(self.name, percent, ms)

    def add_hold(self) -> None:
        """From `open`."""
        self.own_hold = self.backlight.controller.add_hold(self.name)

    def hold(self, on: bool) -> None:
        """Keep the panel dark, or no longer."""
        self.backlight.controller.set_hold(self.own_hold, on and self.enabled)

    def poll_soon(self) -> None:
        """A hard interrupt may call this."""
        ENGINE.wake_from_interrupt(self)

    def run(self) -> int:
        self.poll()
        self.raised = None
        return self.poll_ms

    def failed(self, error: BaseException) -> int:
        """Whatever goes wrong in one input leaves the light and the others as they are."""
        if not isinstance(error, Exception):
            raise error
        self.raised = "MemoryError" if isinstance(error, MemoryError) else str(error)[:80] or repr(error)
        return self.poll_ms or self.POLL_MS
