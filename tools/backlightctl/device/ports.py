"""Finding a board's serial port by mpremote's names, and opening it."""

import errno
import os
import re
from typing import Any

import serial

from backlightctl.errors import UserError

_ALIASES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}
_USUAL_BAUD = 115_200
_LEAST_BAUD = 2400  # Opening a board's own USB port at 1200 can send it to its boot loader.
_MOST_BAUD = 1_000_000


def default_device() -> str | None:
    return os.environ.get("BACKLIGHTCTL_DEVICE") or None


def choose_baud(given: int | str | None) -> int:
    """A board's own USB port has no rate, so this matters only on a UART."""
    text = str((os.environ.get("BACKLIGHTCTL_BAUD") or _USUAL_BAUD) if given is None else given)
    if not (re.fullmatch(r"[0-9]{4,7}", text) and _LEAST_BAUD <= int(text) <= _MOST_BAUD):
        raise UserError(f"baud must be a whole number from {_LEAST_BAUD} to {_MOST_BAUD}, not {text!r}")
    return int(text)


def usb_ports() -> list[Any]:
    """The ports that mpremote would try, as pyserial describes them."""
    from serial.tools import list_ports

    return sorted((port for port in list_ports.comports() if port.vid is not None), key=lambda p: p.device)


def find_port(device: str | None) -> str:
    """The port that one of mpremote's names stands for. Nothing is opened."""
    if device is None or device == "auto":
        ports = [str(port.device) for port in usb_ports()]
        if not ports:
            raise UserError("no board found: plug one in with a data cable, or name its port with --device")
        if ports[1:]:
            raise UserError(f"more than one board ({', '.join(ports)}): choose one with --device")
        return ports[0]
    if device.startswith("id:"):
        for port in usb_ports():
            if port.serial_number == device[3:]:
                return str(port.device)
        raise UserError(f"no board has the serial number {device[3:]}: see `mpremote connect list`")
    if re.fullmatch(r"[auc]\d+", device):
        return _ALIASES[device[0]] + device[1:]
    return device.removeprefix("port:")


class PortBusy(UserError):
    """Another program has the port."""


def open_port(port: str, read_s: float, write_s: float, baud: int = _USUAL_BAUD) -> Any:
    """A pyserial port with these time limits, locked as mpremote locks it."""
    try:
        return serial.serial_for_url(port, baud, exclusive=True, timeout=read_s, write_timeout=write_s)
    except ValueError as error:
        raise UserError(f"{port}: {error}") from None
    except OSError as error:
        raise _refusal(port, error) from None


def _refusal(port: str, error: OSError) -> UserError:
    if "://" in port:
        return UserError(f"nothing answers at {port}: is `backlightctl emulate` running?")
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return UserError(f"there is no port {port}: see `mpremote connect list`")
    if error.errno == errno.EACCES:
        return UserError(f"no permission to open {port}: join the group that owns it, often dialout")
    if error.errno in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
        return PortBusy(f"{port} is busy: close the terminal, editor or mpremote that has it open")
    return UserError(f"{port} is not a usable serial port: see `mpremote connect list`")
