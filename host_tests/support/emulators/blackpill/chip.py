"""The STM32F411 and the parts around it on the Black Pill, wired together."""

from collections.abc import Callable
from pathlib import Path

from .clock import Clock
from .cpu import FLASH, FLASH_SIZE, RAM, RAM_SIZE, USB, Cpu
from .gpio import Pins
from .i2c import BUSES, I2c
from .nvic import Nvic
from .peripheral import Peripheral
from .storage import DMA2, SPI1, Dma, NorFlash, Spi
from .system import Rcc, Rtc, Usart, UsbCore
from .timer import TIMERS, Timer
from .usart2 import USART2, Usart2

RTC, PWR, USART1, GPIOA, RCC = 0x4000_2800, 0x4000_7000, 0x4001_1000, 0x4002_0000, 0x4002_3800
FLASH_CHIP_SELECT = "A4"


def read_hex(path: Path) -> bytes:
    """The contents of the internal flash, from an Intel HEX file."""
    flash, segment = bytearray(b"\xff" * FLASH_SIZE), 0
    for line in path.read_text().split():
        record = bytes.fromhex(line[1:])
        kind, data = record[3], record[4:-1]
        if kind == 4:
            segment = int.from_bytes(data, "big") << 16
        elif kind == 0:
            start = segment + int.from_bytes(record[1:3], "big") - FLASH
            flash[start : start + len(data)] = data
    return bytes(flash)


class Chip:
    def __init__(self, firmware: Path, drive: bytes, on_reset: Callable[[], None]) -> None:
        self._on_reset = on_reset
        self.clock = clock = Clock()
        self.nvic = nvic = Nvic(clock)
        self.cpu = cpu = Cpu(read_hex(firmware), clock, nvic)
        self.pins = pins = Pins(clock)
        self.usart = Usart(nvic)
        self.nor_flash = NorFlash(drive)
        self.rcc = rcc = Rcc()
        self.buses = [I2c(spec, clock, rcc, nvic, pins, cpu.wait_for_event) for spec in BUSES]

        pwr, dma = Peripheral(), Dma(nvic)
        blocks = cpu.peripherals
        blocks.update({RCC: rcc, PWR: pwr, RTC: Rtc(pwr), USART1: self.usart, USB: UsbCore()})
        blocks[USART2] = self.usart2 = Usart2(clock, rcc, nvic, pins)
        blocks.update({DMA2: dma, SPI1: Spi(self.nor_flash, dma, cpu.uc)})
        for index, port in enumerate(pins.ports.values()):
            blocks[GPIOA + 0x400 * index] = port
        for number, spec in TIMERS.items():
            blocks[spec.base] = timer = Timer(number, clock, rcc, nvic, pins.report)
            pins.connect(timer)
        for bus in self.buses:
            blocks[bus.spec.base] = rcc.apb1_resets[bus.spec.rcc_bit] = bus
        pins.watch(FLASH_CHIP_SELECT, self.nor_flash.on_chip_select)

    def power_on(self) -> None:
        """There is no backup battery, so only the flash keeps its contents."""
        self.cpu.uc.mem_write(RAM, bytes(RAM_SIZE))
        self.cpu.peripherals[RTC].reset()
        self.usart.incoming.clear()
        self._reset()

    def run(self, until: int, done: Callable[[], bool]) -> None:
        self.cpu.run(until, done)
        while self.nvic.reset_requested:
            backup_control = self.rcc.regs[Rcc.BDCR]
            self._reset()
            self.rcc.regs.update({Rcc.BDCR: backup_control, Rcc.CSR: Rcc.SOFTWARE_RESET_FLAGS})
            self.cpu.run(until, done)

    def _reset(self) -> None:
        for base, peripheral in self.cpu.peripherals.items():
            if base != RTC:
                peripheral.reset()
        self.nvic.reset()
        self.cpu.reset()
        self.pins.report()
        self._on_reset()
