"""An STM32F4's UART (RM0090, 30.3.3). It holds one byte, so a flash write overruns it.

The driver's interrupt clears the flag that says so. Only a handler that sees each byte can tell.
"""

from machine import UART
from micropython import const

from backlight.ports.micropy.uart import Uart

_OVERRUN = const(0x08)


class Stm32Uart(Uart):
    MOST_BAUD = 115_200  # The handler must end within a byte.

    def open(self, baud: int) -> None:
        # Stored here first, since a new name needs memory, which the handler lacks.
        self._overran = False
        self.uart = UART(self.block, baud, rxbuf=self.BUFFER_BYTES)
        self._irq = self.uart.irq()
        self.uart.irq(self._on_byte, UART.IRQ_RX, True)

    def _on_byte(self, _: object) -> None:
        if self._irq.flags() & _OVERRUN:
            self._overran = True
        self.heard(None)

    def overran(self) -> bool:
        if not self._overran:
            return False
        self._overran = False
        return True
