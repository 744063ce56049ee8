"""Tells Linux how the `smbus` input is wired to it: a device-tree overlay for its driver lp855x_bl."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import NAME, Configuration
from backlightctl.sim.panel import Panel

_FULL = 255

_OVERLAY = """\
// Written by backlightctl overlay. Compile it with: dtc -@ -I dts -O dtb -o backlight.dtbo THIS_FILE
/dts-v1/;
/plugin/;

&{bus} {{
	#address-cells = <1>;
	#size-cells = <0>;
	status = "okay";
{nodes}}};
"""
_NODE = """
	backlight@{address:x} {{
		compatible = "ti,lp8556";
		reg = <{address:#04x}>;
		bl-name = "{name}";
		// The binding requires this, and the board ignores it.
		dev-ctrl = /bits/ 8 <0>;
		// Out of 255. Without it the driver would start by switching the light off.
		init-brt = /bits/ 8 <{level}>;
	}};
"""


class Device(NamedTuple):
    name: str
    address: int
    percent: float
    """Where a new board starts."""


def devices(found: Configuration) -> list[Device]:
    """The backlights that have `smbus`, as the firmware starts them in the simulator."""
    with dry_run.shim(found.board, found.runtime, {NAME: found.data}) as board:
        for plan in found.plans:
            Panel(board, plan, record=False)
        board.boot()
        board.exec("from backlight.startup import backlights")
        return [
            Device(
                f"backlight-{name}" if len(found.plans) > 1 else each.name or "backlight",
                int(each.status()["inputs"]["smbus"]["address"], 16),
                each.last_lit,
            )
            for (name, each), plan in zip(board.globals["backlights"].items(), found.plans, strict=True)
            if "smbus" in plan.inputs
        ]


def source(devices: Sequence[Device], bus: str, percent: float | None = None) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", bus, re.ASCII):
        raise UserError(f"--bus must be a label in the device tree, such as i2c_arm or i2c1, not {bus!r}")
    if len({each.address for each in devices}) < len(devices):
        raise UserError("two backlights have the same smbus address: give one another, such as 0x2d")
    nodes = [
        _NODE.format(
            name=each.name, address=each.address, level=max(round((percent or each.percent) * _FULL / 100), 1)
        )
        for each in devices
    ]
    return _OVERLAY.format(bus=bus, nodes="".join(nodes))


def compiled(text: str) -> bytes:
    if not shutil.which("dtc"):
        raise UserError("a .dtbo needs dtc: install device-tree-compiler, or write a .dts")
    done = subprocess.run(["dtc", "-@", "-I", "dts", "-O", "dtb"], input=text.encode(), capture_output=True)
    if done.returncode:
        raise UserError(f"dtc failed: {done.stderr.decode(errors='replace')}")
    return done.stdout
