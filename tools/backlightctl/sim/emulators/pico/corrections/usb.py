"""The USB controller, and the host at the other end of the serial line.

| rp2040py | Silicon and a real host |
|---|---|
| The host sends empty packets without end, so the core never sleeps | It sends only when it has data |
| The host drops what is typed beyond 512 bytes | It waits until the device takes it |
| The host takes all that the device sends | It may stop, and the transfer then stays unfinished |
| There is no start-of-frame, which MicroPython counts before it flushes | One each millisecond |
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

_FRAME_NS = 1_000_000


class Usb(usb.RPUSBController):
    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu, "USB")
        self._clock = mcu.clock
        self._frame_alarm = mcu.clock.create_alarm(self._start_frame)
        self._ignored: int | None = None
        self._unfinished = False

    def ignore(self, endpoint: int | None) -> None:
        """The IN endpoint that the host does not read."""
        before, self._ignored = self._ignored, endpoint
        if self._unfinished and before is not None:
            self._unfinished = False
            self._indicate_buffer_ready(before, False)

    def _indicate_buffer_ready(self, endpoint: int, out: bool) -> None:
        if endpoint == self._ignored and not out:
            self._unfinished = True
        else:
            super()._indicate_buffer_ready(endpoint, out)

    def read_uint32(self, offset: int) -> int:
        if offset == usb.SOF_RD:
            self._int_raw &= ~usb.INTR_DEV_SOF
            self.check_interrupts()
            return int(self._clock.nanos // _FRAME_NS) & 0x7FF
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset == usb.INTE:
            self._await_frame()

    def _await_frame(self) -> None:
        if self._int_enable & usb.INTR_DEV_SOF:
            self._frame_alarm.schedule(_FRAME_NS - self._clock.nanos % _FRAME_NS)

    def _start_frame(self) -> None:
        self._int_raw |= usb.INTR_DEV_SOF
        self.check_interrupts()
        self._await_frame()


class SerialHost(USBCDC):
    def __init__(self, controller: Usb, on_data: Callable[[bytes], None]) -> None:
        super().__init__(controller)
        self.on_serial_data = lambda data: on_data(bytes(data))
        self._controller = controller
        self._typed = bytearray()
        self._room = 0
        self._other_read = controller.on_endpoint_read
        controller.on_endpoint_read = self._read

    def send(self, data: bytes) -> None:
        self._typed += data
        if self._typed and self._room:
            packet, self._room = self._typed[: self._room], 0
            del self._typed[: len(packet)]
            self.usb.endpoint_read_done(self._out_endpoint, packet)

    def set_reading(self, reading: bool) -> None:
        """After it stops, one more packet arrives, as if it had filled the host's buffer."""
        self._controller.ignore(None if reading else self._in_endpoint)

    def _read(self, endpoint: int, size: int) -> None:
        if endpoint == self._out_endpoint:
            self._room = size
            self.send(b"")
        elif self._other_read:
            self._other_read(endpoint, size)
