"""What `ddc` and `smbus` share: the board as a target on a computer's I2C bus, which it never leaves held."""

from micropython import const

from backlight.inputs.input import Input

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.ports.micropy.target import Device, Target

NEEDS = ("target",)

_QUIET_MS = const(500)  # Longer than the pauses within a host's run of requests.
_WATCH_MS = const(100)  # Between polls, just after traffic.
_STUCK_POLLS = const(2)


class BusInput(Input):
    """A subclass's constructor sets `address` and `device`, which the bus's interrupt talks to."""

    POLL_MS = 250  # Each request also brings a poll at once.

    address: int
    device: Device

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        self.target: Target | None = None
        self.restarts = self._watching = 0
        self._kind = self.port.bus_target()
        if not self._kind:
            raise ValueError(f"{section.owner} needs machine.I2CTarget, in MicroPython 1.26 or later")
        for role in "sda", "scl":
            section.pin(role, needed=True)
        self._block = section.board.i2c(self.pins["sda"], self.pins["scl"])
        section.claim(f"I2C{self._block}", "sda")  # A target cannot be a controller too.

    def open(self) -> None:
        sda, scl = self.pins["sda"], self.pins["scl"]
        self.target = target = self._kind(self._block, self.address, sda, scl, self.device, self.poll_soon)
        target.open()

    def poll(self) -> None:
        if self.target:
            self.target.queued = self.target.watched = False
            self._keep_bus(self.target)
            self.poll_ms = _WATCH_MS if self._watching else self.POLL_MS
            self.obey(self.target)

    def obey(self, target: Target) -> None:
        """Do what the host has asked of the device."""
        raise NotImplementedError

    def _keep_bus(self, target: Target) -> None:
        restart = target.error is not None
        if restart:
            self.fault = repr(target.error)
        if target.busy:
            target.busy, target.watched = False, True
            self._watching = _STUCK_POLLS
            self.fault = self.fault if restart else None
            self.backlight.put_off_saves(_QUIET_MS)
        elif self._watching:
            # A host that gave up in mid-read has left the block sending a zero, which blocks the whole bus.
            self._watching -= 1
            if not target.is_stuck():
                self._watching = 0
                target.follow_clock()
            elif not self._watching:
                restart = True
        if restart:
            self.restarts += 1
            target.open()

    def close(self) -> None:
        target, self.target = self.target, None
        if target:
            target.close()
