"""Finding a board's serial port by mpremote's names, and opening it."""

import errno
import os
import re
from typing import Any

import serial

from backlightctl.errors import UserError

_ALIASES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}


def default_device() -> str | None:
    return os.environ.get("BACKLIGHTCTL_DEVICE") or None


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


def open_port(port: str, read_s: float, write_s: float) -> Any:
    """A pyserial port with these time limits, locked as mpremote locks it."""
    try:
        return serial.serial_for_url(port, 115200, exclusive=True, timeout=read_s, write_timeout=write_s)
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
