"""The APW8739's registers: what each should hold, what it is known to hold, and a safe way between."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.ports.contract import Bus

# Table 12
ADDRESS = const(0x31)
DIMMING = const(0x00)
BOOST = const(0x01)
CURRENT = const(0x02)
FAULTS = const(0x03)
DUTY = const(0x04)
IDENTITY = const(0x06)

BY_REGISTER = const(0x04)  # in DIMMING
FAULT_FLAG = const(0x01)  # in FAULTS
FAULT_CLEAR = const(0x08)
_VENDOR_MASK = const(0x70)  # in IDENTITY
_VENDOR = const(0x60)
_SETTINGS = b"\x17\x7f\xff\x86\xff"  # In each register, the bits that must read back as written.

MODES = ("pwm", "dc", "mixed")
BOOST_KHZ = (200, 300, 400, 500, 600, 700, 800, 900)
LIMIT_A = (2.2, 3.3)
OVP_V = (35, 50, 60, 65)
STEP_MA = 180 / 255
LEAST_CODE = const(0x20)  # Lower codes, but 0, give the same current.
LEAST_MA = const(2)

_UNKNOWN = const(-1)
NO_ANSWER = "no answer at 0x31"
FLAGGED = "fault flag: the switch pin or the diode is shorted"


class Registers:
    def __init__(self, bus: Bus, wanted: bytearray) -> None:
        self.bus = bus
        self.wanted = wanted
        self.fault: str | None = None
        self._byte, self._pair = bytearray(1), bytearray(2)
        self._turn = DUTY
        self.forget()

    def forget(self) -> None:
        self.written = [_UNKNOWN] * 5

    def _lost(self) -> OSError:
        """A chip that fails to answer may have been reset."""
        self.forget()
        self.fault = NO_ANSWER
        return OSError(f"apw8739: {NO_ANSWER}. Check its power, EN, SDA, SCL and their pull-ups")

    def read(self, register: int) -> int:
        try:
            self.bus.receive(ADDRESS, self._byte, register)
        except OSError:
            raise self._lost() from None
        return self._byte[0]

    def write(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register, value
        self.written[register] = _UNKNOWN
        try:
            self.bus.send(ADDRESS, self._pair)
        except OSError:
            raise self._lost() from None
        self.written[register] = value

    def blank(self) -> None:
        """Set no current, once sure of whom that goes to."""
        if self.read(IDENTITY) & _VENDOR_MASK != _VENDOR:
            raise OSError("apw8739: the device at 0x31 is something else. Check the wiring")
        self.write(CURRENT, 0)

    def flush(self) -> None:
        """Write what differs. A current that falls goes first and one that rises last, so nothing flashes."""
        wanted = self.wanted
        if wanted[CURRENT] != self.written[CURRENT]:
            code = self.read(CURRENT)
            if not code:
                # That is also the sign of a reset, after which a current alone lights full duty at 65 V.
                self.forget()
            self.written[CURRENT] = code
            if code > wanted[CURRENT]:
                self.write(CURRENT, wanted[CURRENT])
        written = self.written
        for register in DIMMING, BOOST, FAULTS, DUTY, CURRENT:
            if wanted[register] != written[register]:
                self.write(register, wanted[register])
        if self.fault == NO_ANSWER:
            self.fault = None

    def send(self) -> None:
        """Flush, with a second try for after the port has freed the bus."""
        try:
            self.flush()
        except OSError:
            self.flush()

    def send_level(self) -> None:
        """As `send`, where only the level has changed since the last. Most steps need just a new duty."""
        if self.wanted[CURRENT] != self.written[CURRENT] or self.written[DUTY] == _UNKNOWN:
            self.send()
        elif self.wanted[DUTY] != self.written[DUTY]:
            try:
                self.write(DUTY, self.wanted[DUTY])
            except OSError:
                self.flush()

    def check(self) -> bool:
        """Read the chip back. True if it needs a flush, which writes everything if anything has changed."""
        self._turn = BOOST + DUTY - self._turn  # Each read keeps the processor waiting, so these take turns.
        code, flags = self.read(CURRENT), self.read(FAULTS)
        self._compare(DIMMING, self.read(DIMMING))
        self._compare(self._turn, self.read(self._turn))
        self._compare(FAULTS, flags)
        self._compare(CURRENT, code)
        self.written[CURRENT] = code
        self.fault = FLAGGED if flags & FAULT_FLAG else None
        return _UNKNOWN in self.written

    def _compare(self, register: int, value: int) -> None:
        if (value ^ self.written[register]) & _SETTINGS[register]:
            self.forget()
