"""The PIO blocks (RP2040 datasheet, chapter 3). Countdown and polling loops are skipped in closed form."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from backlightctl.sim.board import Level

from ..clock import NEVER, Clock
from ..errors import NotModelled
from ..memory import WORD
from ..pads import Pad
from . import gpio

JMP, WAIT, IN, OUT, PUSH_PULL, MOV, IRQ, SET = range(8)
PINS, X, Y, NULL, PINDIRS, PC, ISR, OSR = range(8)
NOP = MOV << 13 | Y << 5 | Y
FIFO_DEPTH = 4
_SECOND_NS = 10**9
_LONGEST_LOOP = 6
_EXECCTRLS = range(0xCC, 0x12C, 0x18)
_INSTRS = range(0xD8, 0x138, 0x18)


@dataclass
class Config:
    divider: int = 256  # in 256ths
    wrap_bottom: int = 0
    wrap_top: int = 31
    side_count: int = 0  # without the enable bit
    side_optional: bool = False
    side_base: int = 0
    set_count: int = 0
    set_base: int = 0
    in_base: int = 0
    jmp_pin: int = 0
    shift_right: bool = False


class Machine:
    """`_position` is when the next instruction runs, in 256ths of a system cycle."""

    def __init__(self, block: "Pio", number: int) -> None:
        self._block, self._clock, self._number = block, block.clock, number
        self.config = Config()
        self.enabled = False
        self.due = NEVER
        self.pc = self._position = 0
        self.registers = dict.fromkeys((X, Y, ISR, OSR), 0)
        self.tx: deque[int] = deque()
        self.rx: deque[int] = deque()
        self._shifted = 0
        self._loop: tuple[int, int, int] | None = None  # while skipping: cycles, X and Y steps per turn
        self._levels: dict[int, int] = {}  # of the inputs, as last sensed

    def configure(self, config: Config, pc: int) -> None:
        self.enable(False)
        self.config, self.pc, self._shifted = config, pc, 0
        self.registers[ISR] = 0
        self.tx.clear()
        self.rx.clear()

    def enable(self, on: bool) -> None:
        self.sync()
        if on and not self.enabled:
            self._position = self._after_now()
            if self not in self._clock.sources:
                self._clock.sources.append(self)
        self.enabled = on
        self.sync()

    def execctrl(self) -> int:
        config = self.config
        fields = config.side_optional << 30 | config.jmp_pin << 24
        return fields | config.wrap_top << 12 | config.wrap_bottom << 7

    def rescale(self, old_hz: int) -> None:
        """Keep the next instruction as many cycles away, now that the system clock has changed."""
        before = ((self._clock.now + 1) * old_hz - 1) // _SECOND_NS + 1 << 8
        self._position += self._after_now() - before

    def _after_now(self) -> int:
        return ((self._clock.now + 1) * self._block.system_hz - 1) // _SECOND_NS + 1 << 8

    def sync(self) -> None:
        """Leave a skipped loop or a stall at the present cycle, and look at the inputs again."""
        if self.enabled:
            now, divider = self._after_now(), self.config.divider
            if self._loop:
                self._skip(max(0, now - self._position) // (self._loop[0] * divider))
                while self._position < now and self._time() < self.due:
                    self._step()
            elif self.due == NEVER and self._position < now:
                self._position += -((self._position - now) // divider) * divider
        self._levels.clear()
        self.due = self._time() if self.enabled else NEVER
        self._clock.expect(self.due)

    def _time(self) -> int:
        return (self._position >> 8) * _SECOND_NS // self._block.system_hz

    def _skip(self, turns: int) -> None:
        assert self._loop
        cycles, x_step, y_step = self._loop
        self._loop = None
        self._position += turns * cycles * self.config.divider
        self.registers[X] -= turns * x_step
        self.registers[Y] -= turns * y_step

    def run(self) -> None:
        clock = self._clock
        while self.due <= clock.limit:
            clock.now = self.due
            if self._loop:
                self._skip(self._turns(self._loop))
            elif (loop := self._find_loop()) and (turns := self._turns(loop)) > 1:
                self._loop = loop
                end = self._position + turns * loop[0] * self.config.divider
                self.due = min((end >> 8) * _SECOND_NS // self._block.system_hz, NEVER)
                continue
            self.due = self._time() if self._step() else NEVER

    def _turns(self, loop: tuple[int, int, int]) -> int:
        """How often it certainly goes round, if no input changes."""
        limits = [(self.registers[r] - 1) // step for r, step in ((X, loop[1]), (Y, loop[2])) if step]
        return min(limits, default=NEVER)

    def _find_loop(self) -> tuple[int, int, int] | None:
        """A way back to here through nothing but jumps and nops, which changes no pin."""
        pc, cycles, steps = self.pc, 0, {X: 0, Y: 0}
        for _ in range(_LONGEST_LOOP):
            word = self._block.memory[pc]
            side, delay = self._side_and_delay(word)
            condition = word >> 5 & 7
            if side is not None and side != self._block.pins(self.config.side_base, self.config.side_count):
                return None
            if word & 0xE0FF == NOP:
                pc = self._next(pc)
            elif word >> 13 != JMP or condition == 5:
                return None
            else:
                if condition in (2, 4):
                    steps[condition >> 1] += 1
                pc = word & 31 if self._holds(condition) else self._next(pc)
            cycles += 1 + delay
            if pc == self.pc:
                return cycles, steps[X], steps[Y]
        return None

    def _next(self, pc: int) -> int:
        return self.config.wrap_bottom if pc == self.config.wrap_top else pc + 1 & 31

    def _side_and_delay(self, word: int) -> tuple[int | None, int]:
        config = self.config
        delay_bits = 5 - config.side_count - config.side_optional
        present = config.side_count and (word & 0x1000 or not config.side_optional)
        side = word >> 8 + delay_bits & (1 << config.side_count) - 1
        return (side if present else None), word >> 8 & (1 << delay_bits) - 1

    def _input(self, pin: int) -> int:
        if pin not in self._levels:
            self._levels[pin] = self._block.sense(pin)
        return self._levels[pin]

    def _holds(self, condition: int) -> bool:
        x, y = self.registers[X], self.registers[Y]
        if condition == 6:
            return bool(self._input(self.config.jmp_pin))
        return bool((True, not x, x, not y, y, x != y, None, self._shifted < 32)[condition])

    def _step(self) -> bool:
        """Run the next instruction. Returns False if it stalls."""
        word = self._block.memory[self.pc]
        pc = self._execute(word, self._next(self.pc))
        self._position += (1 if pc is None else 1 + self._side_and_delay(word)[1]) * self.config.divider
        if pc is not None:
            self.pc = pc
        return pc is not None

    def force(self, word: int) -> None:
        """An instruction from the processor. It takes no time here."""
        self.sync()
        pc = self._execute(word, self.pc)
        if pc is None:
            raise NotModelled("an exec() whose instruction stalls")
        self.pc = pc

    def _execute(self, word: int, following: int) -> int | None:
        """Returns the next address, or None for a stall."""
        config, registers = self.config, self.registers
        operation, field, operand = word >> 13, word >> 5 & 7, word & 31
        pc: int | None = following
        if operation == JMP:
            pc = operand if self._holds(field) else following
            if field in (2, 4):
                registers[field >> 1] = registers[field >> 1] - 1 & WORD
        elif operation == WAIT and field & 3 < 2:
            pin = config.in_base + operand & 31 if field & 1 else operand
            pc = following if self._input(pin) == field >> 2 else None
        elif operation == OUT and field in (X, Y, NULL, ISR):
            self._store(field, self._shift_out(operand or 32))
        elif operation == PUSH_PULL and not field & 2:
            done = self._pull(bool(field & 1)) if field & 4 else self._push(bool(field & 1))
            pc = following if done else None
        elif operation == MOV and field in registers and operand < 16 and operand & 7 in (*registers, NULL):
            self._store(field, registers.get(operand & 7, 0) ^ (WORD if operand & 8 else 0))
        elif operation == IRQ and not field:
            index = operand & 4 | operand + self._number & 3 if operand & 16 else operand & 7
            self._block.flag(index)
        elif operation == SET and field in (X, Y):
            registers[field] = operand
        elif operation == SET and field in (PINS, PINDIRS):
            self._block.put(config.set_base, config.set_count, operand, directions=field == PINDIRS)
        else:
            raise NotModelled(f"the PIO instruction {word:#06x}")
        if (side := self._side_and_delay(word)[0]) is not None:
            self._block.put(config.side_base, config.side_count, side)
        return pc

    def _store(self, register: int, value: int) -> None:
        if register != NULL:
            self.registers[register] = value
        if register == OSR:
            self._shifted = 0

    def _shift_out(self, count: int) -> int:
        osr, self._shifted = self.registers[OSR], self._shifted + count
        if self.config.shift_right:
            self.registers[OSR] = osr >> count
            return osr & (1 << count) - 1
        self.registers[OSR] = osr << count & WORD
        return osr >> 32 - count

    def _pull(self, block: bool) -> bool:
        if block and not self.tx:
            return False
        self._store(OSR, self.tx.popleft() if self.tx else self.registers[X])
        return True

    def _push(self, block: bool) -> bool:
        if len(self.rx) < FIFO_DEPTH:
            self.rx.append(self.registers[ISR])
        elif block:
            return False
        self.registers[ISR] = 0
        return True


class Pio:
    """A block. Of its registers, only CTRL's enable bits are modelled, reading EXECCTRL and writing INSTR."""

    strobes = ()

    def __init__(self, clock: Clock, pins: gpio.Gpio, number: int) -> None:
        self.clock, self.gpio, self.function = clock, pins, gpio.PIO0 + number
        self.system_hz = pins.layout.system_hz
        self.memory = [0] * 32
        self.used = 0  # a bit for each word of memory
        self.machines = [Machine(self, n) for n in range(4)]
        self.handlers: dict[int, Callable[[], None]] = {}
        self.on_input: Callable[[], None] = self.sync
        self._flags = 0
        self._watched: set[Pad] = set()

    def sync(self) -> None:
        for machine in self.machines:
            if machine.enabled:
                machine.sync()

    def set_clock(self, hz: int) -> None:
        self.sync()
        old_hz, self.system_hz = self.system_hz, hz
        for machine in self.machines:
            machine.rescale(old_hz)
        self.sync()

    def sense(self, pin: int) -> int:
        """The input sees the pad, whichever block drives it."""
        if pin >= gpio.PINS:
            raise NotModelled(f"PIO reading GP{pin}")
        pad = self.gpio.pads[pin]
        pad.sensor = self.on_input
        if self.gpio.functions[pin] == gpio.PWM and pad not in self._watched:
            self._watch(pad)
        return self.gpio.read_pin(pin)

    def _watch(self, pad: Pad) -> None:
        """A slice tells only a pad's listeners of its edges. This one stays for a single edge."""

        def on_edge(t_ns: int, level: Level) -> None:
            self._watched.remove(pad)
            pad.listeners = [each for each in pad.listeners if each is not on_edge]
            self.sync()

        self._watched.add(pad)
        pad.listeners = [*pad.listeners, on_edge]

    def pins(self, base: int, count: int) -> int:
        return self.gpio.out[self.function] >> base & (1 << count) - 1

    def put(self, base: int, count: int, bits: int, *, directions: bool = False) -> None:
        mask = (1 << count) - 1 << base
        words = [self.gpio.out[self.function], self.gpio.enable[self.function]]
        words[directions] = words[directions] & ~mask | bits << base & mask
        self.gpio.drive(self.function, *words)

    def flag(self, index: int) -> None:
        self._flags |= 1 << index
        self.check_interrupts()

    def check_interrupts(self) -> None:
        if any(self._flags >> n & 1 for n in self.handlers):
            self.clock.request(self._interrupt)

    def _interrupt(self) -> None:
        for number, handler in sorted(self.handlers.items()):
            if self._flags >> number & 1:
                self._flags &= ~(1 << number)
                handler()

    def read(self, offset: int) -> int:
        if offset in _EXECCTRLS:
            return self.machines[_EXECCTRLS.index(offset)].execctrl()
        if offset:
            raise NotModelled(f"the PIO register at offset {offset:#x}")
        return sum(machine.enabled << n for n, machine in enumerate(self.machines))

    def write(self, offset: int, value: int) -> None:
        if offset in _INSTRS:
            self.machines[_INSTRS.index(offset)].force(value)
            return
        if offset or value >> 4:
            raise NotModelled(f"writing {value:#x} to the PIO register at offset {offset:#x}")
        for n, machine in enumerate(self.machines):
            machine.enable(bool(value >> n & 1))
