"""PIO on its own clock. rp2040py's state machines still execute the instructions.

| rp2040py | Silicon |
|---|---|
| A machine takes one step per CPU instruction or wake-up, so edges bunch | It runs on its divided clock |
| FJOIN does nothing | It joins the FIFOs, and a change empties them: the SDK clears them that way |
| A forced jump leaves a machine stalled, and a stopped one still pulls | The jump is taken; it does nothing |
| A forced instruction's pins wait for the next step | They change at once |

A loop of jumps does nothing but count, so its turns are worked out instead of run.
"""

from typing import Any

from rp2040py.peripherals import pio_registers as reg
from rp2040py.peripherals.peripheral import BasePeripheral
from rp2040py.utils.fifo import FIFO

from .core import CYCLE_NS
from .pads import Pad

_TICKS_PER_NS = 256 // CYCLE_NS  # rp2040py times a machine in 1/256 of a cycle
_STRIDE = reg.SM1_CLKDIV - reg.SM0_CLKDIV
_JOIN_TX, _JOIN_RX, _SIDE_OPTIONAL, _SIDE_PINDIR = 1 << 30, 1 << 31, 1 << 30, 1 << 29
_NOP = 0xA042
_MANY = 1 << 32
_RETRIED_WAITS = (reg.WaitType.PIN, reg.WaitType.TX_FIFO, reg.WaitType.IRQ)

_Loop = tuple[int, int, int, int]
"""The turns that are sure to come, the ticks in each, and what each takes from X and from Y."""


class Pio(BasePeripheral):
    def __init__(self, mcu: Any, block: Any) -> None:
        super().__init__(mcu, block.name)
        self._block = block
        self._clock = mcu.clock
        self._pads: list[Pad] = mcu.gpio
        self._alarm = mcu.clock.create_alarm(self._advance)
        self._running: list[Any] = []
        self._loops: dict[int, _Loop] = {}  # by machine, for those at the top of a loop
        self._shown = (0, 0)
        self.sensed = 0
        """The pins that a machine waits or loops on."""

    def reset(self) -> None:
        self._block.reset()
        for machine in self._block.machines:
            machine.tx_fifo, machine.rx_fifo = FIFO(4), FIFO(4)
        self._running = []
        self._plan()

    def before_input(self) -> None:
        """Run up to now on a pin's old level, and look again once it has changed."""
        self._catch_up()
        self._alarm.schedule(0)

    def read_uint32(self, offset: int) -> int:
        self._catch_up()
        value: int = self._block.read_uint32(offset & 0xFFF)
        self._plan()
        return value

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self._catch_up()
        block = self._block
        index, register = divmod(offset - reg.SM0_CLKDIV, _STRIDE)
        machine = block.machines[index] if 0 <= index < 4 else None
        register += reg.SM0_CLKDIV
        if machine and register == reg.SM0_INSTR:
            self._force(machine, value & 0xFFFF)
        elif machine and register == reg.SM0_SHIFTCTRL:
            before = machine.shift_ctrl
            block.write_uint32_atomic(offset, value, atomic_type)
            if (before ^ machine.shift_ctrl) & (_JOIN_TX | _JOIN_RX):
                extra = 4 * (bool(machine.shift_ctrl & _JOIN_TX) - bool(machine.shift_ctrl & _JOIN_RX))
                machine.tx_fifo, machine.rx_fifo = FIFO(4 + extra), FIFO(4 - extra)
                block.check_interrupts()
        else:
            block.write_uint32_atomic(offset, value, atomic_type)
        for machine in self._running:
            if not machine.enabled and machine.wait_type in _RETRIED_WAITS:
                machine.waiting = False
        self._running = [machine for machine in block.machines if machine.enabled]
        self._plan()

    def _force(self, machine: Any, opcode: int) -> None:
        pc = machine.pc
        if machine.waiting:  # the stalled instruction is tried again, unless this one jumps
            machine.waiting = False
            machine.next_due_fp = self._block.cycle_fp + machine.div_fp
        machine.execute_instruction(opcode)
        if opcode >> 13 == 1:  # a WAIT that is met moves rp2040py's program counter
            machine.pc = pc

    def _advance(self) -> None:
        self._catch_up()
        self._plan()

    def _catch_up(self) -> None:
        block, now = self._block, int(self._clock.nanos * _TICKS_PER_NS)
        for machine in self._running:
            loop = self._loops.pop(machine.index, None)
            if loop:
                turns, ticks, from_x, from_y = loop
                turns = max(0, min(turns, (now - machine.next_due_fp) // ticks))
                machine.next_due_fp += turns * ticks
                machine.x -= turns * from_x
                machine.y -= turns * from_y
            while not machine.waiting and machine.next_due_fp <= now:
                block.cycle_fp = machine.next_due_fp
                machine.step()
        block.cycle_fp = now

    def _plan(self) -> None:
        """Set the alarm for the next instruction that does more than count, and show the pins."""
        block = self._block
        self._loops.clear()
        self.sensed = 0
        dues = []
        for machine in self._running:
            machine.check_wait()
            if machine.waiting:
                if machine.wait_type == reg.WaitType.PIN:
                    self.sensed |= 1 << machine.wait_index
            elif loop := self._loop(machine):
                self._loops[machine.index] = loop
                dues.append(machine.next_due_fp + loop[0] * loop[1])
            else:
                dues.append(machine.next_due_fp)
        if dues:
            self._alarm.schedule(max(0, min(dues) / _TICKS_PER_NS - self._clock.nanos))
        else:
            self._alarm.cancel()
        changed = self._shown[0] ^ block.pin_values | self._shown[1] ^ block.pin_directions
        if changed:
            self._shown = (block.pin_values, block.pin_directions)
            for pad in self._pads:
                if changed >> pad.index & 1:
                    pad.check_for_updates()

    def _loop(self, machine: Any) -> _Loop | None:
        """The loop of jumps and no-ops that leads back to the machine's next instruction, if there is one."""
        pc, cycles, sensed = machine.pc, 0, 0
        scratch, taken = (machine.x, machine.y), [0, 0]
        for _ in range(32):
            opcode = self._block.instructions[pc]
            is_jump = opcode >> 13 == 0
            if not (is_jump or opcode & 0xE0FF == _NOP) or self._moves_a_pin(machine, opcode):
                return None
            cycles += 1 + (opcode >> 8 & 0x1F >> machine.sideset_count)
            condition = opcode >> 5 & 7
            if not is_jump or condition == 0:
                jumps = is_jump
            elif condition in (1, 3):
                jumps = scratch[condition >> 1] == 0
            elif condition in (2, 4):
                jumps = True
                taken[condition >> 2] += 1
            elif condition == 6 and machine.jmp_pin < len(self._pads):
                jumps = bool(self._pads[machine.jmp_pin].input_value)
                sensed = 1 << machine.jmp_pin
            else:
                return None
            following = machine.wrap_bottom if pc == machine.wrap_top else pc + 1 & 0x1F
            pc = opcode & 0x1F if jumps else following
            if pc == machine.pc:
                # Stop short of zero, so that every condition on X and Y holds for every turn.
                turns = min([(left - 1) // n for left, n in zip(scratch, taken, strict=True) if n] + [_MANY])
                if turns < 1:
                    return None
                self.sensed |= sensed
                return turns, cycles * machine.div_fp, taken[0], taken[1]
        return None

    def _moves_a_pin(self, machine: Any, opcode: int) -> bool:
        count = machine.sideset_count
        value = (opcode >> 8 & 0x1F) >> 5 - count
        if machine.exec_ctrl & _SIDE_OPTIONAL and count:
            count -= 1
            if not value >> count:
                return False
        pins = self._block.pin_directions if machine.exec_ctrl & _SIDE_PINDIR else self._block.pin_values
        return bool((pins >> machine.sideset_base ^ value) & (1 << count) - 1)
