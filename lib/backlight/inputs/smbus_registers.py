"""The registers of an LP8556, as far as Linux uses them: bytes in, bytes out. It moves no light.

A hard interrupt calls every method but the constructor, so they allocate nothing.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

_LEVEL = const(0x00)
_STATUS = const(0x02)
_BEYOND = const(0x100)  # A block of bytes stops here, and never wraps round to the level.

# The status's bits
_FAULT = const(0x01)
_LIT = const(0x08)

_COUNTS = const(0xFFFFF)  # Counts wrap while they are still small integers.


class Registers:
    """The host's last level is in `wanted`. While `asked` equals `done`, it has been obeyed.

    Only the interrupt writes `asked` and only its user writes `done`, so neither needs a lock.
    """

    FRAMED = False

    def __init__(self, backlight: Backlight) -> None:
        # Every name is stored here first, since a new one needs memory.
        self.wanted = self.asked = self.done = 0
        self.level = 0
        """The one that anyone last asked for. The user keeps this and `faulty` up to date."""
        self.faulty = False
        self._backlight = backlight
        self._chosen = self._next = 0  # The register that a write last named, and that of the next byte.
        self._named = self._written = True

    def begin(self) -> None:
        self._named = self._written = False

    def receive(self, byte: int) -> None:
        if not self._named:
            self._chosen = self._next = byte
            self._named = True
            return
        self._written = True
        if self._step() == _LEVEL:
            self.wanted = byte
            self.asked = self.asked + 1 & _COUNTS

    def is_midway(self) -> bool:
        """Whether the write under way has yet to bring a register its byte."""
        return not self._written

    def end(self) -> None:
        """Each byte has been taken as it came."""

    def begin_read(self, unsent: bool) -> None:
        self._next = self._chosen

    def send(self) -> int:
        register = self._step()
        if register == _LEVEL:
            return self.level if self.asked == self.done else self.wanted
        if register == _STATUS:
            return (_FAULT if self.faulty else 0) | (_LIT if self._backlight.controller.is_lit() else 0)
        return 0

    def _step(self) -> int:
        register = self._next
        if register < _BEYOND:
            self._next = register + 1
        return register
