"""`rp2pio.StateMachine`, for a program that drives one pin and is fed through its TX FIFO."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import NotModelled, os_error
from .digitalio import Pin, Resource
from .pio_laps import Program, is_push

if TYPE_CHECKING:
    from .flavours import CircuitPythonRp2

_SECOND_NS = 10**9


class Pools:
    """What is left of each PIO block, and of the DMA channels."""

    def __init__(self, blocks: int, channels: int) -> None:
        self.machines = [4] * blocks
        self.words = [32] * blocks
        self.channels = channels

    def take(self, words: int) -> int:
        """Returns the block."""
        for block, free in enumerate(self.machines):
            if free and self.words[block] >= words:
                self.machines[block] -= 1
                self.words[block] -= words
                return block
        raise RuntimeError("All state machines in use")

    def give_back(self, block: int, words: int) -> None:
        self.machines[block] += 1
        self.words[block] += words


@dataclass(eq=False)
class _Source:
    """The machine as the clock sees it. Its own `run` is rp2pio's."""

    due: int
    run: Callable[[], None]


class StateMachine(Resource):
    """Each lap of the program is worked out as it starts. A forced instruction takes effect at the next."""

    _port: "CircuitPythonRp2"

    def __init__(
        self,
        program: Sequence[int],
        frequency: int,
        *,
        init: Sequence[int] = (),
        may_exec: Sequence[int] = (),
        wrap: int = -1,
        first_set_pin: Pin,
        first_out_pin: Pin | None = None,
        initial_set_pin_state: int = 0,
        initial_out_pin_state: int = 0,
        wait_for_txstall: bool = True,
        user_interruptible: bool = True,
    ) -> None:
        port = self._port
        self._check_free(first_set_pin)
        if first_out_pin not in (None, first_set_pin) or wait_for_txstall or user_interruptible:
            raise NotModelled("a state machine with two pins, or whose writes await a stall or Ctrl-C")
        if first_out_pin and initial_out_pin_state != initial_set_pin_state:
            raise ValueError("Initial set pin state conflicts with initial out pin state")
        self._block, self._words = port.pools.take(len(program)), len(program)
        self._claim(first_set_pin)
        self._pad, self._clock = first_set_pin.pad, port.clock
        self._pad.configure(initial_set_pin_state & 1)
        self._divider = port.cpu_hz * 256 // frequency
        self._divider += port.cpu_hz * 256 % self._divider > 0
        self._depth = 4 if any(map(is_push, (*program, *init, *may_exec))) else 8
        self._fifo: deque[int] = deque()
        self._program = Program(program, wrap % len(program), self._fifo)
        for word in init:
            self._program.force(word)
        self._edges: list[tuple[int, int]] = []  # Of this lap, the latest first.
        self._has_channel = self._pending = self._switching = False
        self._current: deque[int] = deque()
        self._next: Sequence[int] | None = None
        self._origin_ns, self._position, self._hz = port.clock.now, 0, port.cpu_hz
        self._source = _Source(port.clock.now, self._advance)
        port.clock.sources.append(self._source)
        port.clock.expect(port.clock.now)

    # The hardware

    def _time(self, position: int) -> int:
        """A position is in 256ths of a system cycle."""
        return self._origin_ns + (position >> 8) * _SECOND_NS // self._hz

    def _advance(self) -> None:
        clock, edges, pad, source = self._clock, self._edges, self._pad, self._source
        while (t_ns := source.due) <= clock.limit:
            clock.now = t_ns
            if edges:
                pad.set(edges.pop()[1])
            else:
                self._start_lap(t_ns)
            source.due = edges[-1][0] if edges else self._time(self._position)

    def _start_lap(self, t_ns: int) -> None:
        if self._hz != self._port.cpu_hz:
            self._origin_ns, self._position, self._hz = t_ns, 0, self._port.cpu_hz
        lap = self._program.next_lap()
        start, divider = self._position, self._divider
        self._edges += [(self._time(start + cycle * divider), level) for cycle, level in lap.edges]
        self._position += lap.cycles * divider
        if lap.pulls and self._has_channel:
            self._feed()

    def _feed(self) -> None:
        while self._current and len(self._fifo) < self._depth:
            self._fifo.append(self._current.popleft())
            if not self._current:
                self._switching = True
                self._clock.request(self._buffer_ended)

    def _buffer_ended(self) -> None:
        """An interrupt starts the next buffer."""
        if self._switching:
            self._current, self._next = deque(self._next or ()), None
            self._pending = self._switching = False
            self._feed()

    # The calls

    def _wait_a_lap(self) -> None:
        self._port.cpu.busy(max(self._time(self._position) - self._clock.now, 1))

    def write(self, buffer: Sequence[int]) -> None:
        """Returns once the FIFO is empty."""
        self._use()
        if self._current or len(buffer) >= self._depth:
            raise NotModelled("a write by DMA, or beside a background write")
        for word in buffer:
            while len(self._fifo) == self._depth:
                self._wait_a_lap()
            self._fifo.append(word)
        while self._fifo:
            self._wait_a_lap()
        self._port.cpu.touch()

    def background_write(self, once: Sequence[int]) -> None:
        """A buffer waits until the one before has begun. The very first counts as pending until it ends."""
        self._use()
        if not self._has_channel:
            if not self._port.pools.channels:
                raise os_error("EIO")
            self._port.pools.channels -= 1
            self._has_channel = self._pending = True
            self._current = deque(once)
        else:
            while self._pending:
                self._wait_a_lap()
            if self._current or self._switching:
                self._next, self._pending = once, True
            else:
                self._current = deque(once)
        self._feed()

    @property
    def pending_write(self) -> int:
        return int(self._pending)

    def stop_background_write(self) -> None:
        self._use()
        self._free_channel()

    def _free_channel(self) -> None:
        self._port.pools.channels += self._has_channel
        self._current, self._next = deque(), None
        self._has_channel = self._pending = self._switching = False

    def run(self, instructions: Sequence[int]) -> None:
        self._use()
        for word in instructions:
            self._program.force(word)

    def _release(self) -> None:
        self._free_channel()
        self._port.pools.give_back(self._block, self._words)
        self._clock.sources[:] = [each for each in self._clock.sources if each is not self._source]
        super()._release()
