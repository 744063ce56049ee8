"""The APW8739's register map (Table 12)."""

from .violations import Report

RESET = {0x00: 0x01, 0x01: 0x74, 0x02: 0x00, 0x03: 0x80, 0x04: 0x00}
WRITABLE = {0x00: 0x97, 0x01: 0x7F, 0x02: 0xFF, 0x03: 0x8E, 0x04: 0xFF}
STATUS = 0x06
VENDOR_ID = 0b110 << 4

REGISTER_RULES = {
    "read_only_register": "A write to 06h",
    "undefined_register": "A read or write of a register that the map does not list",
}


def code_ma(code: int) -> float:
    """The current for a value of 02h (Note 7)."""
    if code == 0:
        return 0.0
    return 22.58 if code <= 0x20 else code * 180 / 255


class Registers:
    """Bits that the map leaves out read as 0. 00h[1:0] resets to b01, and behaves as DC mode.

    03h[3] acts when it is written, and reads back as written. 00h[7], "OVP Reset", is only stored.
    """

    def __init__(self, report: Report) -> None:
        self._report = report
        self._values = dict(RESET)
        self.fault_flag = False
        self.fault_latch: str | None = None
        """Why the fault function has tripped."""

    def reset(self) -> None:
        self._values.update(RESET)
        self.fault_flag = False

    def snapshot(self) -> dict[int, int]:
        values = dict(self._values)
        values[0x03] |= self.fault_flag
        values[STATUS] = VENDOR_ID | (0 if values[0x02] else 0x80)
        return values

    def read(self, t_ns: int, register: int) -> int:
        values = self.snapshot()
        if register not in values:
            self._report(t_ns, "undefined_register", f"read of {register:02X}h")
        return values.get(register, 0xFF)

    def write(self, t_ns: int, register: int, value: int) -> None:
        if register not in WRITABLE:
            rule = "read_only_register" if register == STATUS else "undefined_register"
            self._report(t_ns, rule, f"write of 0x{value:02X} to {register:02X}h")
            return
        self._values[register] = value & WRITABLE[register]
        if register == 0x03 and value & 0x08:
            self.fault_flag = False
            self.fault_latch = None

    @property
    def mode(self) -> str:
        return ("pwm", "dc", "mixed", "mixed")[self._values[0x00] & 0x03]

    @property
    def duty(self) -> float | None:
        """04h as a fraction, or None where the pin dims (Notes 5 and 8)."""
        return self._values[0x04] / 255 if self._values[0x00] & 0x04 and self.mode != "pwm" else None

    @property
    def over_current_trips(self) -> bool:
        return bool(self._values[0x00] & 0x10)

    @property
    def boost_khz(self) -> int:
        return 100 * min(max(self._values[0x01] & 0x0F, 2), 9)

    @property
    def limit_a(self) -> float:
        return 3.3 if self._values[0x01] & 0x10 else 2.2

    @property
    def ovp_v(self) -> int:
        return (35, 50, 60, 65)[self._values[0x01] >> 5]

    @property
    def set_ma(self) -> float:
        return code_ma(self._values[0x02])

    @property
    def shorts_latch(self) -> bool:
        return bool(self._values[0x03] & 0x02)

    @property
    def shorts_protected(self) -> bool:
        return not self._values[0x03] & 0x04

    @property
    def fault_function(self) -> bool:
        return bool(self._values[0x03] & 0x80)
