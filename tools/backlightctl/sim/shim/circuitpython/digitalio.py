"""Pins, who owns them, and `digitalio`."""

import enum
from typing import TYPE_CHECKING, Any, Self

from ..pads import Pad

if TYPE_CHECKING:
    from .port import CircuitPython

Direction = enum.Enum("Direction", "INPUT OUTPUT")
DriveMode = enum.Enum("DriveMode", "PUSH_PULL OPEN_DRAIN")
Pull = enum.Enum("Pull", "UP DOWN")


class Pin:
    def __init__(self, label: str, pad: Pad) -> None:
        self.label, self.pad = label, pad

    def __repr__(self) -> str:
        return f"microcontroller.pin.{self.label}"


class Resource:
    """An object that owns pins until `deinit`."""

    _port: "CircuitPython"
    _pins: tuple[Pin, ...] = ()

    def _check_free(self, *pins: Pin) -> None:
        self._port.cpu.touch()
        for pin in pins:
            if not isinstance(pin, Pin):
                raise TypeError(f"pin must be of type Pin, not {type(pin).__name__}")
            if pin in self._port.owners:
                raise ValueError(f"{pin.label} in use")

    def _claim(self, *pins: Pin) -> None:
        self._pins = pins
        self._port.owners.update(dict.fromkeys(pins, self))

    def _use(self) -> None:
        self._port.cpu.touch()
        if not self._pins:
            raise ValueError("Object has been deinitialized and can no longer be used. Create a new object.")

    def _release(self) -> None:
        pins, self._pins = self._pins, ()
        for pin in pins:
            del self._port.owners[pin]
            pin.pad.i2c = False
            pin.pad.configure(None)

    def deinit(self) -> None:
        self._port.cpu.touch()
        if self._pins:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()


class DigitalInOut(Resource):
    def __init__(self, pin: Pin) -> None:
        self._check_free(pin)
        self._claim(pin)
        self._set(Direction.INPUT)

    def _set(
        self,
        direction: Direction,
        value: Any = 0,
        mode: DriveMode = DriveMode.PUSH_PULL,
        pull: Pull | None = None,
    ) -> None:
        self._direction, self._value, self._mode, self._pull = direction, bool(value), mode, pull
        driven = direction is Direction.OUTPUT and not (value and mode is DriveMode.OPEN_DRAIN)
        self._pins[0].pad.configure(int(self._value) if driven else None, pull and int(pull is Pull.UP))

    def switch_to_output(self, value: Any = False, drive_mode: DriveMode = DriveMode.PUSH_PULL) -> None:
        self._use()
        self._set(Direction.OUTPUT, value, drive_mode)

    def switch_to_input(self, pull: Pull | None = None) -> None:
        self._use()
        self._set(Direction.INPUT, pull=pull)

    @property
    def direction(self) -> Direction:
        return self._direction

    @direction.setter
    def direction(self, direction: Direction) -> None:
        self._use()
        self._set(Direction(direction))

    @property
    def value(self) -> bool:
        self._use()
        return bool(self._pins[0].pad.read())

    @value.setter
    def value(self, value: Any) -> None:
        self._require(Direction.OUTPUT, "Cannot set value when direction is input.")
        self._set(Direction.OUTPUT, value, self._mode)

    @property
    def drive_mode(self) -> DriveMode:
        return self._mode

    @drive_mode.setter
    def drive_mode(self, mode: DriveMode) -> None:
        self._require(Direction.OUTPUT, "Drive mode not used when direction is input.")
        self._set(Direction.OUTPUT, self._value, mode)

    @property
    def pull(self) -> Pull | None:
        return self._pull

    @pull.setter
    def pull(self, pull: Pull | None) -> None:
        self._require(Direction.INPUT, "Pull not used when direction is output.")
        self._set(Direction.INPUT, pull=pull)

    def _require(self, direction: Direction, complaint: str) -> None:
        self._use()
        if self._direction is not direction:
            raise AttributeError(complaint)
