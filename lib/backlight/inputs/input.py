"""What every input does unless it says otherwise."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section


class Input:
    """A constructor checks its options and claims its pins, and touches no hardware.

    An input moves the light only through the backlight's public calls, and knows no chip.
    """

    OPTIONS: tuple[str, ...] = ()
    """Every key of its section, pins too."""
    LEADS = False
    """Whether its first reading, and not `restore`, gives the light at power-up."""

    poll_ms = 20
    fault: str | None = None
    """A fault that the input itself reports."""
    raised: str | None = None
    """What the last poll raised."""

    def __init__(self, section: Section, backlight: Backlight) -> None:
        self.backlight = backlight
        self.port = section.port
        self.pins = section.pins
        self.polled = 0
        self._polling = False
        self._tick_every = self.port.ticker(self.tick)

    def open(self) -> None:
        """Take the hardware, and move no light."""

    def start(self, resumed: bool) -> None:
        """Begin to act. `resumed` says that the level has just come back after a soft reset."""

    def poll(self) -> None:
        """Runs every `poll_ms`: from a soft timer, or on CircuitPython from the backlight's `poll`."""

    def reading(self) -> dict[str, Any]:
        """For the status."""
        return {}

    def close(self) -> None:
        """Give the hardware back. Safe to repeat, and after `open` has failed."""

    def poll_every(self, ms: int) -> None:
        """0 stops the polls."""
        if ms != self.poll_ms:
            self.poll_ms = ms
            if self._polling:
                self._tick_every(ms)

    def set_polling(self, polling: bool) -> None:
        self._polling = polling
        self._tick_every(self.poll_ms * polling)

    def tick(self, _: object) -> None:
        """Whatever goes wrong in one input leaves the light and the others as they are."""
        if self._polling:
            with self:  # `except ... as` would make this frame so large that each tick searches the heap.
                self.poll()

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: Any, _: object) -> bool:
        self.raised = kind and (str(error)[:80] or kind.__name__)
        return isinstance(error, Exception)
