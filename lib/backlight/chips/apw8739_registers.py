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
        self._pair = bytearray(2)
        self.forget()

    def forget(self) -> None:
        self.written = [_UNKNOWN] * 5

    def transfer(self, register: int, value: int | None = None) -> int:
        """Write a value, or without one, read. A chip that fails to answer may have been reset."""
        try:
            if value is None:
                byte = bytearray(1)
                self.bus.receive(ADDRESS, byte, register)
                return byte[0]
            pair = self._pair
            pair[0], pair[1] = register, value
            self.written[register] = _UNKNOWN
            self.bus.send(ADDRESS, pair)
            self.written[register] = value
            return value
        except OSError:
            self.forget()
            self.fault = NO_ANSWER
        raise OSError(f"apw8739: {NO_ANSWER}. Check its power, EN, SDA, SCL and their pull-ups")

    def blank(self) -> None:
        """Set no current, once sure of whom that goes to."""
        if self.transfer(IDENTITY) & _VENDOR_MASK != _VENDOR:
            raise OSError("apw8739: the device at 0x31 is something else. Check the wiring")
        self.transfer(CURRENT, 0)

    def flush(self) -> None:
        """Write what differs. A current that falls goes first and one that rises last, so nothing flashes."""
        wanted = self.wanted
        if wanted[CURRENT] != self.written[CURRENT]:
            code = self.transfer(CURRENT)
            if not code:
                # That is also the sign of a reset, after which a current alone lights full duty at 65 V.
                self.forget()
            self.written[CURRENT] = code
            if code > wanted[CURRENT]:
                self.transfer(CURRENT, wanted[CURRENT])
        written = self.written
        for register in DIMMING, BOOST, FAULTS, DUTY, CURRENT:
            if wanted[register] != written[register]:
                self.transfer(register, wanted[register])
        if self.fault == NO_ANSWER:
            self.fault = None

    def send(self) -> None:
        """Flush, with a second try for after the port has freed the bus."""
        try:
            self.flush()
        except OSError:
            self.flush()

    def check(self) -> None:
        """Read everything back. If anything has changed, the next flush writes it all."""
        for register in range(5):
            value = self.transfer(register)
            if (value ^ self.written[register]) & _SETTINGS[register]:
                self.forget()
            if register == FAULTS:
                self.fault = FLAGGED if value & FAULT_FLAG else None
