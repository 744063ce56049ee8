"""The input `uart`: the console on a UART, served in the background."""

import gc
import sys

from micropython import const

from backlight.inputs.input import Input
from backlight.loading import free_transient

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.api import Backlight
    from backlight.inputs.input_section import Section
    from backlight.inputs.uart_console import UartConsole

NEEDS = ("uart",)

_USUAL_BAUD = const(115_200)
_LEAST_BAUD = const(2400)  # An STM32 waits while a byte goes, which is then 4 ms.
_CONSOLE_BYTES = const(28_000)  # Its code, and room to work in.


class UartInput(Input):
    OPTIONS = ("tx", "rx", "baud", "echo")

    def __init__(self, section: Section, backlight: Backlight) -> None:
        super().__init__(section, backlight)
        for role in "tx", "rx":
            section.pin(role, needed=True)
        tx, rx = self.pins["tx"], self.pins["rx"]
        block = section.board.uart(tx, rx)
        section.claim(f"UART{block}", "tx")
        self._uart = self.port.uart()(block, tx, rx, self._heard)
        self._baud = round(section.number("baud", _USUAL_BAUD, _LEAST_BAUD, self._uart.MOST_BAUD))
        self._echo = section.choice("echo", False, (False, True))
        self._console: UartConsole | None = None
        self._resting = False

    def open(self) -> None:
        self._uart.open(self._baud)

    def start(self, resumed: bool) -> None:
        if self.backlight.starting:
            free_transient()  # A small heap cannot hold the console beside what has checked the options.
        try:
            if getattr(sys, "platform", "") == "pyboard":  # It might load, and leave the light nothing.
                gc.collect()
                if gc.mem_free() < _CONSOLE_BYTES:
                    raise MemoryError
            from backlight.inputs.uart_console import UartConsole

            self._console = UartConsole(
                self.backlight, self.port, self._uart, self._baud, self._echo, self.enabled
            )
        except MemoryError:
            self.fault = "the board has too little memory for its console: use a frozen build"

    def take_over(self, old: Any) -> None:
        """The line that has changed the options still gets its reply."""
        super().take_over(old)
        if self._console and old._console:
            self._console.steps = old._console.steps

    def _heard(self, _: object) -> None:
        if self._resting:
            self._resting = False
            self.poll_soon()

    def poll(self) -> None:
        console = self._console
        if console:
            self._resting, self.poll_ms = False, self.POLL_MS
            self.poll_ms = console.serve()
            if not self.poll_ms:
                self._resting = True  # Before the next look, so that no byte comes unnoticed between the two.
                self.poll_ms = min(console.rest_ms(), self._uart.REST_MS)

    def reading(self) -> dict[str, Any]:
        console = self._console
        return {"lines": console.lines, "overruns": console.overruns} if console else {}

    def close(self) -> None:
        self._resting = False
        self._uart.close()


INPUT = UartInput
