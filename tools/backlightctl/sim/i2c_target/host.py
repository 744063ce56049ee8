"""An I2C controller outside the board, such as a graphics card. It moves whole bytes, in bus time."""

from collections.abc import Callable, Generator
from typing import Any, Protocol, TypeVar

from backlightctl.sim.board import Level, PinListener

T = TypeVar("T")
Script = Generator[float, None, T]
"""Yields the nanoseconds to wait before each next step."""
Message = tuple[int, bytes | int]
"""An address, and the bytes to write or the number to read."""

_HOLD_CHECK_NS = 5_000
_STRIDE_MS = 0.25


class NoAcknowledge(Exception):
    """Nothing answered to the address or to a byte."""


class LineHeld(Exception):
    """The board held a line low for longer than the controller waits."""


class Block(Protocol):
    """A processor's I2C block in target mode, from the wires' side."""

    @property
    def holds_scl(self) -> bool: ...

    @property
    def holds_sda(self) -> bool: ...

    def start(self) -> None:
        """A START, or a repeated one."""

    def address(self, address: int, read: bool) -> bool:
        """Returns the acknowledge."""

    def receive(self, byte: int) -> bool:
        """A byte from the controller. Returns the acknowledge."""

    def begin_byte(self) -> None:
        """The controller wants a byte. The block holds SCL until it has one."""

    def end_byte(self, more: bool) -> int:
        """That byte, once it is clocked out. `more` is the controller's acknowledge."""

    def stop(self) -> None: ...


class TargetBoard(Protocol):
    @property
    def now_ns(self) -> int: ...

    def watch(self, pin: str, listener: PinListener) -> None: ...

    def drive(self, pin: str, level: Level) -> None: ...

    def pull_up(self, pin: str) -> None: ...

    def call_at(self, t_ns: int, callback: Callable[[], None]) -> None: ...

    def run(self, ms: float) -> None: ...

    def i2c_target(self, sda: str, scl: str) -> Block | None:
        """The block that both these pins are switched to, if any."""


class Host:
    """By default it waits for a held SCL as long as Linux's bit-banged graphics buses do."""

    def __init__(
        self, board: TargetBoard, sda: str, scl: str, hz: float = 100_000, patience_ms: float = 2.2
    ) -> None:
        self.board, self.hz, self.patience_ms = board, hz, patience_ms
        self.longest_hold_ns = 0
        """Of SCL, by the board. It is measured in steps of 5 us, rounded up."""
        self.pins = sda, scl
        self._levels: dict[str, Level] = {}
        for pin in self.pins:
            board.pull_up(pin)
            self._watch(pin)

    def _watch(self, pin: str) -> None:
        self.board.watch(pin, lambda _, level: self._levels.update({pin: level}))

    @property
    def _block(self) -> Block | None:
        return self.board.i2c_target(*self.pins)

    @property
    def held(self) -> list[str]:
        """The pins that the board now drives or pulls low."""
        block = self._block
        holds = (block.holds_sda, block.holds_scl) if block else (False, False)
        return [pin for pin, hold in zip(self.pins, holds, strict=True) if hold or self._levels[pin] == 0]

    def write(self, address: int, data: bytes) -> None:
        self.finish(self.transfer((address, data)))

    def read(self, address: int, count: int) -> bytes:
        return self.finish(self.transfer((address, count)))

    def play(self, script: Script[Any]) -> None:
        """Run a script beside whatever the board does next. It must catch its own errors."""

        def step() -> None:
            if (wait_ns := next(script, None)) is not None:
                self.board.call_at(self.board.now_ns + round(wait_ns), step)

        self.board.call_at(self.board.now_ns, step)

    def finish(self, script: Script[T]) -> T:
        """Run the board until a script has ended, and return its result."""
        results: list[T] = []
        errors: list[Exception] = []

        def guarded() -> Script[None]:
            try:
                results.append((yield from script))
            except Exception as error:
                errors.append(error)

        self.play(guarded())
        while not (results or errors):
            self.board.run(_STRIDE_MS)
        if errors:
            raise errors[0]
        return results[0]

    def transfer(self, *messages: Message) -> Script[bytes]:
        """From START to STOP, with a repeated START between messages. Returns all that was read."""
        data = bytearray()
        try:
            for address, content in messages:
                yield from self._address(address, isinstance(content, int))
                if isinstance(content, int):
                    for left in reversed(range(content)):
                        data.append((yield from self._read_byte(left > 0)))
                else:
                    for byte in content:
                        yield from self._clocks(9)
                        if not ((block := self._block) and block.receive(byte)):
                            raise NoAcknowledge(f"the byte {byte:#04x} was refused")
        except NoAcknowledge:
            yield from self._stop()
            raise
        yield from self._stop()
        return bytes(data)

    def _clocks(self, count: int) -> Script[None]:
        held_ns = 0
        while (block := self._block) and block.holds_scl:
            if held_ns > self.patience_ms * 1e6:
                self.play(self._show_holds())
                raise LineHeld(f"SCL was held for over {self.patience_ms:g} ms")
            yield _HOLD_CHECK_NS
            held_ns += _HOLD_CHECK_NS
            self.longest_hold_ns = max(self.longest_hold_ns, held_ns)
        yield count * 1e9 / self.hz

    def _show_holds(self) -> Script[None]:
        """With the controller gone, nothing else moves the lines, so the board's pins read what it holds."""
        while True:
            held = self.held
            for pin in self.pins:
                self.board.drive(pin, 0 if pin in held else None)
            if not held:
                return
            yield 1e6

    def _address(self, address: int, read: bool) -> Script[None]:
        yield from self._clocks(1)
        if block := self._block:
            if block.holds_sda:
                raise LineHeld("SDA is held")
            block.start()
        yield from self._clocks(9)
        if not ((block := self._block) and block.address(address, read)):
            raise NoAcknowledge(f"nothing answers at {address:#04x}")

    def _read_byte(self, more: bool) -> Script[int]:
        if block := self._block:
            block.begin_byte()
        yield from self._clocks(9)
        return block.end_byte(more) if (block := self._block) else 0xFF

    def _stop(self) -> Script[None]:
        yield from self._clocks(1)
        if block := self._block:
            block.stop()
