"""An RP2040's or RP2350's UART (RP2040 datasheet, 4.2)."""

from machine import UART, Pin, mem32
from micropython import const

from backlight.ports.micropy.uart import Uart
from backlight.ports.rp2.registers import RP2350

# UARTRSR of each block
_ERRORS = (0x40070004, 0x40078004) if RP2350 else (0x40034004, 0x40038004)
_OVERRUN = const(0x08)
_LEAST_BUFFER = const(32)


class Rp2Uart(Uart):
    def open(self, baud: int) -> None:
        rx = Pin(self.rx, Pin.IN, Pin.PULL_UP)  # An unplugged line is then idle.
        self.uart = UART(
            self.block, baud, tx=Pin(self.tx), rx=rx, rxbuf=self.BUFFER_BYTES, txbuf=_LEAST_BUFFER
        )
        self.uart.irq(self.heard, UART.IRQ_RXIDLE, True)

    def overran(self) -> bool:
        if not mem32[_ERRORS[self.block]] & _OVERRUN:
            return False
        mem32[_ERRORS[self.block]] = 0
        return True
