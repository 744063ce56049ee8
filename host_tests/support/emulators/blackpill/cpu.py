"""A Cortex-M4 under Unicorn, at one instruction per cycle, with the exceptions that Unicorn leaves out."""

import ctypes
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import unicorn
from unicorn import arm_const as arm
from unicorn.unicorn_py3.unicorn import Uc, UcError  # the annotated binding

from backlightctl.sim.emulators.errors import Crash, EmulationError

from .clock import Clock
from .nvic import THREAD_PRIORITY, VTOR, Nvic
from .peripheral import Peripheral

FLASH, FLASH_SIZE = 0x0800_0000, 512 * 1024
RAM, RAM_SIZE = 0x2000_0000, 128 * 1024
SYSTEM_MEMORY = 0x1FFF_0000
PERIPHERALS, BIT_BAND, USB, PRIVATE = 0x4000_0000, 0x4200_0000, 0x5000_0000, 0xE000_0000
SYSTEM_CONTROL = 0xE000_E000

# Handlers return to a WFI here, which hands control back to Python.
HANDLER_EXIT = SYSTEM_MEMORY
WFI = b"\x30\xbf"
FRAME_BYTES = 104  # with the floating-point registers
IT_STATE = 0x0600_FC00
MASK_POLL = (
    12  # the fewest instructions between looks at PRIMASK and BASEPRI while they hold an interrupt off
)


class Frame(NamedTuple):
    exception: int
    priority: int
    resume_pc: int


class Cpu:
    def __init__(self, flash: bytes, clock: Clock, nvic: Nvic) -> None:
        self.instructions = 0
        self.handler_instructions: Counter[int] = Counter()
        self.handler_calls: Counter[int] = Counter()
        self.peripherals: defaultdict[int, Peripheral] = defaultdict(Peripheral)
        """By base address."""
        self._clock = clock
        self._nvic = nvic

        # UC_MODE_MCLASS would override the model with a Cortex-M33.
        self.uc: Any = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.uc.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.uc.mem_map(FLASH, FLASH_SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.uc.mem_write(FLASH, flash)
        self.uc.mem_map(RAM, RAM_SIZE)
        self.uc.mem_map(SYSTEM_MEMORY, 0x8000, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.uc.mem_write(HANDLER_EXIT, WFI)
        for base in (PERIPHERALS, USB, PRIVATE):
            self.uc.mmio_map(base, 0x8_0000, self._read, base, self._write, base)
        self.uc.mmio_map(BIT_BAND, 0x100_0000, self._read_bit, None, self._write_bit, None)
        self._count, self._limit = self._find_counter()
        self._at_reset = self.uc.context_save()
        self._contexts = [self.uc.context_save() for _ in range(16)]  # one for each priority
        self.reset()

    def _find_counter(self) -> tuple[ctypes.c_size_t, ctypes.c_size_t]:
        """Locate the instruction counter behind `emu_start(count=)`, and the limit that follows it.

        Unicorn has no call for either. Reading the counter gives register models the exact time in the middle
        of a run, without the cost of a Python hook on every block.
        """
        probe = 12_345
        self.uc.mem_write(HANDLER_EXIT + 4, b"\xfe\xe7")  # b .
        self.uc.emu_start(HANDLER_EXIT + 5, 0, count=probe)
        size = ctypes.sizeof(ctypes.c_size_t)
        for address in range(self.uc._uch.value, self.uc._uch.value + 4096, size):
            count, limit = (ctypes.c_size_t.from_address(at) for at in (address, address + size))
            if (count.value, limit.value) == (probe + 1, probe):
                return count, limit
        raise EmulationError("the instruction counter was not found: install unicorn 2.1.4")

    def reset(self) -> None:
        self.uc.context_restore(self._at_reset)
        self.uc.reg_write(arm.UC_ARM_REG_SP, self._word(FLASH))
        self._pc = self._word(FLASH + 4)
        self._frames: list[Frame] = []
        self._masked_for = 0
        self._origin = self._deadline = 0
        self._asleep = False
        self._cause: str | None = None  # of a crash

    def run(self, until: int, done: Callable[[], bool]) -> None:
        """Run up to a cycle, or until `done()`, which is asked at least after each event and interrupt."""
        if self._cause:
            raise Crash(self._cause)
        clock, nvic = self._clock, self._nvic
        while clock.now < until and not nvic.reset_requested and not done():
            masked = nvic.ready and self._take_interrupt()
            cycles = min(until, clock.due) - clock.now
            if self._asleep or not cycles:
                clock.advance(clock.now + cycles)
            elif masked:
                self._masked_for += self._execute(min(cycles, MASK_POLL + self._masked_for // 8))
            else:
                self._masked_for = 0
                self._execute(cycles)

    def wait_for_event(self) -> None:
        """From a polled register: jump to the next event, as if the loop had spun until then."""
        self._origin += min(self._clock.due, self._deadline) - self._clock.now
        self._deadline = self._origin + self._count.value
        self._limit.value = 0

    def _execute(self, cycles: int) -> int:
        self._origin = self._clock.now
        self._deadline = self._origin + cycles
        try:
            self.uc.emu_start(self._pc | 1, 0, count=cycles)
        except UcError as error:
            at = self.uc.reg_read(arm.UC_ARM_REG_PC)
            self._cause = f"the processor hit a breakpoint or a fault at {at:#010x}: {error}"
            raise Crash(self._cause) from error
        finally:
            self._pc = self.uc.reg_read(arm.UC_ARM_REG_PC)
        executed = self._count.value
        returned = self._pc == HANDLER_EXIT + 2
        cut_short = executed > self._limit.value
        executed -= returned or cut_short  # the counter includes the instruction that stopped the run
        self.instructions += executed
        if self._frames:
            self.handler_instructions[self._frames[-1].exception] += executed
        if returned:
            exception, _, self._pc = self._frames.pop()
            self.uc.context_restore(self._contexts[len(self._frames)])
            self._nvic.returned(exception)
        else:
            self._asleep = not cut_short  # only WFI ends a run early
        self._clock.advance(max(self._clock.now, self._origin + executed))
        return executed

    def _take_interrupt(self) -> bool:
        """Enter the most urgent handler if it may run. Returns whether only a mask is in its way."""
        uc = self.uc
        priority, exception = self._nvic.most_urgent()
        if priority >= (self._frames[-1].priority if self._frames else THREAD_PRIORITY):
            return False
        if priority >= (uc.reg_read(arm.UC_ARM_REG_BASEPRI) or THREAD_PRIORITY):
            return True
        self._asleep = False
        if uc.reg_read(arm.UC_ARM_REG_PRIMASK) or uc.reg_read(arm.UC_ARM_REG_CPSR) & IT_STATE:
            return True
        # Saving the whole context is quicker than stacking a frame, and no handler in the image reads one.
        uc.context_update(self._contexts[len(self._frames)])
        self._frames.append(Frame(exception, priority, self._pc))
        uc.reg_write(arm.UC_ARM_REG_SP, uc.reg_read(arm.UC_ARM_REG_SP) - FRAME_BYTES & ~7)
        uc.reg_write(arm.UC_ARM_REG_LR, HANDLER_EXIT | 1)
        self._pc = self._word(self._nvic.regs[VTOR] + 4 * exception)
        self._nvic.entered(exception)
        self.handler_calls[exception] += 1
        return False

    def _word(self, address: int) -> int:
        return int.from_bytes(self.uc.mem_read(address, 4), "little")

    def _locate(self, address: int) -> tuple[Peripheral, int]:
        """Bring time up to the instruction in progress, and find the register that it addresses."""
        self._clock.advance(max(self._clock.now, self._origin + self._count.value))
        if address >> 12 == SYSTEM_CONTROL >> 12:
            return self._nvic, address & 0xFFC
        return self.peripherals[address & ~0x3FF], address & 0x3FC

    def _read(self, _uc: object, offset: int, size: int, base: int) -> int:
        ready = self._nvic.ready
        peripheral, register = self._locate(base + offset)
        value = peripheral.read(register) >> offset % 4 * 8 & (1 << size * 8) - 1
        self._stop_if_needed(ready)
        return value

    def _write(self, _uc: object, offset: int, size: int, value: int, base: int) -> None:
        ready = self._nvic.ready
        peripheral, register = self._locate(base + offset)
        if size < 4:
            shift, mask = offset % 4 * 8, (1 << size * 8) - 1
            value = peripheral.regs[register] & ~(mask << shift) | (value & mask) << shift
        peripheral.write(register, value & 0xFFFF_FFFF)
        self._stop_if_needed(ready)

    def _stop_if_needed(self, ready_before: int) -> None:
        """End the run after this instruction if it raised an interrupt or set an earlier event."""
        if self._nvic.ready & ~ready_before or self._clock.due < self._deadline:
            self._limit.value = 0

    def _read_bit(self, uc: object, offset: int, _size: int, _data: None) -> int:
        return self._read(uc, offset >> 5, 1, PERIPHERALS) >> (offset >> 2 & 7) & 1

    def _write_bit(self, uc: object, offset: int, _size: int, value: int, _data: None) -> None:
        bit = offset >> 2 & 7
        byte = self._read(uc, offset >> 5, 1, PERIPHERALS) & ~(1 << bit) | (value & 1) << bit
        self._write(uc, offset >> 5, 1, byte, PERIPHERALS)
